package engine

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"hash/fnv"
	"io"
	"os"

	"github.com/cvarbo/cvarbo/internal/atomicfile"
)

// A checkpoint holds evaluations, not the state of a search, so it outlives
// changes to the methods. It is replaced whole each time, so any damage at all
// fails its checksum. docs/checkpoints.md gives the format.
const (
	checkpointFormat   = "cvarbo-checkpoint"
	checkpointVersion  = 1
	maxCheckpointBytes = 256 << 20
)

type checkpointFile struct {
	Format   string          `json:"format"`
	Version  int             `json:"version"`
	Checksum string          `json:"checksum"` // of Body, byte for byte
	Body     json.RawMessage `json:"body"`
}

type checkpointBody struct {
	Problem     string   `json:"problem"` // see fingerprint
	Evaluator   string   `json:"evaluator,omitempty"`
	Evaluations []record `json:"evaluations"`
}

// record is one evaluation.
type record struct {
	Want    Quantity  `json:"want"`
	Weights []float64 `json:"weights"`
	Value   float64   `json:"value"`
	StdErr  float64   `json:"stderr,omitempty"`
	Error   string    `json:"error,omitempty"`
}

// checkpoint is an open checkpoint file.
type checkpoint struct {
	path     string
	body     checkpointBody
	encoded  [][]byte // body.Evaluations, each as JSON
	warnings []string
}

// digest is FNV-1a in 128 bits. It guards against accidents, not forgery.
func digest(data []byte) string {
	hash := fnv.New128a()
	hash.Write(data)
	return fmt.Sprintf("%x", hash.Sum(nil))
}

// fingerprint identifies a problem apart from its iterations, which a resumed
// run may raise. Fields added to Problem must be left out of its JSON when
// zero, so that old checkpoints keep their fingerprints.
func (pl *plan) fingerprint() (string, error) {
	p := *pl.problem
	p.Confidence, p.UnitCost = pl.confidence, ""
	p.Search.Method, p.Search.Seed, p.Search.Initial, p.Search.Iterations = pl.method, &pl.seed, pl.initial, nil
	p.Search.Band, p.Search.Samples, p.Search.Sampling = pl.band, pl.samples, pl.sampling
	data, err := json.Marshal(struct {
		Problem
		Outside bool `json:"outside"`
	}{p, pl.sim == nil})
	if err != nil {
		return "", location{}.bad("the problem cannot be checkpointed: " + err.Error())
	}
	return digest(data), nil
}

// openCheckpoint reads the file if it exists, and otherwise creates it. A file that is refused is not touched.
func openCheckpoint(path string, pl *plan) (*checkpoint, error) {
	c := &checkpoint{path: path}
	var err error
	if c.body.Problem, err = pl.fingerprint(); err != nil {
		return nil, err
	}
	if named, ok := pl.options.Evaluator.(fmt.Stringer); ok {
		c.body.Evaluator = digest([]byte(named.String()))[24:] // too short to give away a secret in a command line
	}
	if pl.method == exact {
		pl.notes = append(pl.notes, "the method exact makes no evaluations to checkpoint, so it starts again when resumed")
	}
	if info, err := os.Stat(path); err != nil {
		return c, c.write()
	} else if !info.Mode().IsRegular() || info.Size() > maxCheckpointBytes {
		return nil, location{path, 0}.bad(fmt.Sprintf("a checkpoint is a regular file of at most %d MB", maxCheckpointBytes>>20))
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, unreadable(path, err)
	}
	stored, err := decodeCheckpoint(data, len(pl.assets), c.body.Problem)
	if err != nil {
		return nil, location{path, 0}.bad(err.Error() + "; it was left untouched, so remove it or name another file")
	}
	if stored.Evaluator != c.body.Evaluator {
		c.warnings = append(c.warnings, "the checkpoint's values came from a different evaluator command, and are used as they are")
	}
	// Failures at the end are probably why the run stopped, and deserve another try.
	for n := len(stored.Evaluations); n > 0 && stored.Evaluations[n-1].Error != ""; n-- {
		stored.Evaluations = stored.Evaluations[:n-1]
	}
	c.append(stored.Evaluations...)
	if err := atomicfile.Check(path); err != nil {
		return nil, c.unwritable(err)
	}
	return c, nil
}

func decodeCheckpoint(data []byte, assets int, fingerprint string) (body checkpointBody, err error) {
	var file checkpointFile
	switch {
	case json.Unmarshal(data, &file) != nil, file.Format != checkpointFormat, file.Version < 1:
		return body, errors.New("this is not a checkpoint, or it is damaged")
	case file.Version > checkpointVersion:
		return body, fmt.Errorf("this checkpoint has version %d, and needs a newer cvarbo", file.Version)
	case digest(file.Body) != file.Checksum, json.Unmarshal(file.Body, &body) != nil:
		return body, errors.New("this checkpoint is damaged: its checksum does not match")
	case body.Problem != fingerprint:
		return body, errors.New("this checkpoint is from a different problem; only iterations and workers may change")
	}
	for i, r := range body.Evaluations {
		if len(r.Weights) != assets || r.Want != CVaR && r.Want != Return || (Answer{r.Value, r.StdErr}).check() != nil {
			return body, fmt.Errorf("this checkpoint is damaged: evaluation %d is malformed", i+1)
		}
	}
	return body, nil
}

func (c *checkpoint) append(records ...record) {
	for _, r := range records {
		line, _ := json.Marshal(r) // its numbers are finite
		c.body.Evaluations, c.encoded = append(c.body.Evaluations, r), append(c.encoded, line)
	}
}

// add records replies and makes them durable.
func (c *checkpoint) add(replies []reply) error {
	for _, r := range replies {
		entry := record{Want: quantityOf(r.Kind), Weights: r.X, Value: r.value.Mean, StdErr: r.value.StdErr}
		if r.err != nil {
			entry.Value, entry.StdErr, entry.Error = 0, 0, cmp.Or(r.err.Error(), "failed")
		}
		c.append(entry)
	}
	return c.write()
}

func (c *checkpoint) write() error {
	body := fmt.Appendf(nil, "{\"problem\":%q,\"evaluator\":%q,\"evaluations\":[\n%s\n]}", c.body.Problem, c.body.Evaluator, bytes.Join(c.encoded, []byte(",\n")))
	if len(body) > maxCheckpointBytes-1024 {
		return c.unwritable(fmt.Errorf("it would pass the limit of %d MB", maxCheckpointBytes>>20))
	}
	return c.unwritable(atomicfile.Write(c.path, func(w io.Writer) error {
		_, err := fmt.Fprintf(w, "{\"format\":%q,\"version\":%d,\"checksum\":%q,\"body\":%s}\n", checkpointFormat, checkpointVersion, digest(body), body)
		return err
	}))
}

func (c *checkpoint) unwritable(err error) error {
	if err == nil {
		return nil
	}
	return &Error{Kind: Output, Message: "cannot write the checkpoint: " + atomicfile.Cause(err).Error(), File: c.path, cause: err}
}
