package engine

import (
	"io"
	"io/fs"
	"os"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/problemfile"
)

// Load reads a problem file and the tables that it names, whose paths are
// relative to it. Faults that only show when the problem is put together, such
// as an unknown column, are reported by the function that runs it; see Check.
func Load(name string) (*Problem, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, fault.Unreadable(name, err)
	}
	defer file.Close()
	return read(file, name, nil)
}

// LoadFS is Load within a file system, such as an embed.FS.
func LoadFS(files fs.FS, name string) (*Problem, error) {
	file, err := files.Open(name)
	if err != nil {
		return nil, fault.Unreadable(name, err)
	}
	defer file.Close()
	return read(file, name, files)
}

// Read is Load from a reader. Messages call it name, and paths are relative to name's directory.
func Read(r io.Reader, name string) (*Problem, error) { return read(r, name, nil) }

func read(r io.Reader, name string, files fs.FS) (*Problem, error) {
	p, err := problemfile.Read(r, name, files, problemfile.Binder{Needed: bind.NeededColumns, Stressed: bind.StressColumns, Weigh: bind.Weigh})
	return p, fault.Classify(err)
}

// ParseWeights reads weights for a problem as the command line takes them:
// "equal", a list such as "A=0.6,B=40%", or the path of a table or of a JSON
// result. Equal weights share the budget. Assets not named get 0.
func ParseWeights(p *Problem, spec string) (Weights, error) {
	w, _, err := ReadWeights(p, spec)
	return w, err
}

// Schema returns a JSON Schema of the problem file, for editors.
func Schema() []byte { return problemfile.Schema(Methods()) }

// ReadWeights is ParseWeights, and also returns a copy of the problem whose results say how the weights' table was read.
func ReadWeights(p *Problem, spec string) (Weights, *Problem, error) {
	w, noted, err := bind.ReadWeights(p, spec)
	return w, noted, fault.Classify(err)
}

// ReadDatedWeights reads a table of dated weights for a problem's assets, as a strategy that is named by its path.
func ReadDatedWeights(p *Problem, path string) (Strategy, error) {
	strategy, err := bind.ReadDatedWeights(p, path)
	return strategy, fault.Classify(err)
}
