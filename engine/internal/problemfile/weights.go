package problemfile

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/hidden"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/table"
	"github.com/cvarbo/cvarbo/internal/text"
)

const (
	holdingsKey  = "holdings"
	benchmarkKey = "benchmark"
)

// Weights is a list as it was given, not yet matched to any assets.
type Weights struct {
	List   spec.Weights
	Places []hidden.Place // of each entry, or nil
	Book   *table.Book    // if it came from a table
}

// Source is weights as they were written. Equal weights and a table need the problem to make a list of them.
type Source struct {
	Equal bool
	Book  *table.Book
	List  Weights // otherwise
}

// Weights returns the list of a source that is not Equal. lastPrice values the positions that have only a quantity, and may be nil.
func (s Source) Weights(isAsset func(string) bool, lastPrice func(string) (float64, bool)) (Weights, error) {
	if s.Book == nil {
		return s.List, nil
	}
	book, err := s.Book.For(isAsset)
	if err != nil {
		return Weights{}, err
	}
	rows, err := book.Weights(lastPrice)
	w := Weights{Book: book}
	for _, row := range rows {
		w.List = append(w.List, spec.Weight{Name: row.Name, Value: row.Value})
		w.Places = append(w.Places, hidden.Place{File: book.Reading.File, Line: row.Line})
	}
	return w, err
}

// ReadSource reads "equal", a list such as "A=0.6,B=40%", or the table, JSON result or JSON object of weights at a path.
func ReadSource(written string, format table.Format) (Source, error) {
	switch {
	case written == "equal":
		return Source{Equal: true}, nil
	case exists(written, format):
		return readWeightsFile(written, format)
	case strings.Contains(written, "="):
		list, err := parseWeightList(written)
		return Source{List: Weights{List: list}}, err
	}
	return Source{}, fault.Bad(fmt.Sprintf("weights: %s is not `equal`, a list such as A=0.6,B=0.4, or a file that can be read", text.Quoted(written)))
}

func readWeightsFile(path string, format table.Format) (Source, error) {
	book, err := format.Cache.ReadBook(path, format)
	if err != nil {
		return Source{}, err
	}
	if book.JSON == nil {
		return Source{Book: book}, nil
	}
	list, err := decodeWeights(book.JSON)
	if err != nil {
		return Source{}, fault.In(path, 0, "weights: "+err.Error())
	}
	places := slices.Repeat([]hidden.Place{{File: path}}, max(len(list), 1))
	return Source{List: Weights{List: list, Places: places}}, nil
}

// decodeWeights reads a result, or an object of weights alone.
func decodeWeights(data []byte) (list spec.Weights, err error) {
	var result struct{ Schema, Weights json.RawMessage }
	if err := json.Unmarshal(data, &result); err != nil {
		return nil, err
	}
	switch {
	case result.Weights != nil:
		data = result.Weights
	case result.Schema != nil:
		return nil, errors.New("this JSON has no \"weights\"; it is not the result of optimize or evaluate")
	}
	err = json.Unmarshal(data, &list)
	return list, err
}

func parseWeightList(list string) (spec.Weights, error) {
	var w spec.Weights
	for item := range strings.SplitSeq(strings.TrimRight(list, ", "), ",") {
		split := strings.LastIndexByte(item, '=') // a name such as EURUSD=X may hold one too
		value, ok := share(item[split+1:])
		if split < 0 || !ok {
			return nil, fault.Bad(fmt.Sprintf("weights: %s is not of the form NAME=0.25", text.Quoted(item)))
		}
		w = append(w, spec.Weight{Name: strings.TrimSpace(item[:split]), Value: value})
	}
	return w, nil
}

// share reads a number or a percentage.
func share(s string) (float64, bool) {
	number, isPercent := strings.CutSuffix(strings.TrimSpace(s), "%")
	value, ok := text.Number(strings.TrimSpace(number))
	if isPercent {
		value /= 100
	}
	return value, ok
}

func exists(path string, format table.Format) bool {
	path, _ = table.SplitSheet(path)
	if format.Files != nil {
		_, err := fs.Stat(format.Files, path)
		return err == nil
	}
	_, err := os.Stat(path)
	return err == nil
}

// readNumbers reads a mapping of names to what a message calls noun.
func (f *File) readNumbers(key, noun string, n *yaml.Node, parse func(string) (float64, bool)) Weights {
	var w Weights
	for _, e := range f.entries(key, n) {
		value, ok := parse(f.text(key, e.value))
		if !ok {
			f.fail(e.line, key, fmt.Sprintf("the %s of %s is not a number", noun, text.Quoted(e.key)))
		}
		w.List = append(w.List, spec.Weight{Name: e.key, Value: value})
		w.Places = append(w.Places, hidden.Place{File: f.file, Line: e.line})
	}
	return w
}

func (f *File) readWeights(key string, n *yaml.Node) {
	if n.Kind == yaml.ScalarNode {
		f.readPath(key, n)
		return
	}
	f.setWeights(key, f.readNumbers(key, "weight", n, share))
}

func (f *File) setWeights(key string, w Weights) {
	origin := f.Origin()
	origin.Weights[key] = w.Places
	if w.Book != nil {
		f.note(key, w.Book.Reading)
		origin.Warnings = append(origin.Warnings, w.Book.Warnings...)
	}
	if key == benchmarkKey {
		f.Benchmark = w.List
		return
	}
	f.Holdings = w.List
	origin.Holdings = hidden.Holdings{Book: w.Book, Weights: w.List.Values()}
}

// sourceOf reads the file, list or name that a key holds.
func (f *File) sourceOf(key string) (Source, error) {
	written := f.paths[key]
	isAsset := slices.ContainsFunc(f.Assets, func(a spec.Asset) bool { return a.Name == written })
	if written == "equal" {
		return Source{Equal: true}, nil
	}
	if written != "" && !isAsset && exists(f.relative(written), f.format) {
		source, err := readWeightsFile(f.tablePath(written), f.format)
		return source, f.blame(key, err)
	}
	if list, err := parseWeightList(written); err == nil {
		return Source{List: Weights{List: list}}, nil
	}
	lower := strings.ToLower(written)
	looksLikePath := strings.HasSuffix(lower, ".csv") || strings.HasSuffix(lower, ".parquet") || strings.Contains(lower, ".xlsx")
	if key == benchmarkKey && written != "" && !looksLikePath {
		return Source{List: Weights{List: spec.Weights{{Name: written, Value: 1}}}}, nil
	}
	return Source{}, f.Bad(key, text.Quoted(written)+" is not `equal`, weights such as {A: 0.6, B: 0.4}, or a file that can be read")
}

// follow sets a key from the text that it holds.
func (f *File) follow(key string, weigh func(Source) (Weights, error)) error {
	source, err := f.sourceOf(key)
	if err != nil {
		return err
	}
	w, err := weigh(source)
	if err != nil {
		return f.blame(key, err)
	}
	if len(w.List) == 0 && (w.Book == nil || len(w.Book.Cash) == 0) {
		return f.Bad(key, text.Quoted(f.paths[key])+" holds no weights")
	}
	f.setWeights(key, w)
	delete(f.paths, key)
	return nil
}

// followBenchmark reads a benchmark before the market, as its names may be columns of the history. Equal weights must wait for the assets.
func (f *File) followBenchmark() error {
	if written, given := f.paths[benchmarkKey]; !given || written == "equal" {
		return nil
	}
	return f.follow(benchmarkKey, func(source Source) (Weights, error) {
		return source.Weights(func(string) bool { return true }, nil)
	})
}

// followWeights reads the holdings and any benchmark that is left, once the assets and their prices are known.
func (f *File) followWeights(binder Binder) error {
	for _, key := range []string{holdingsKey, benchmarkKey} {
		if _, given := f.paths[key]; !given {
			continue
		}
		err := f.follow(key, func(source Source) (Weights, error) { return binder.Weigh(f.Problem, key, source) })
		if err != nil {
			return err
		}
	}
	return nil
}
