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

// Weights is a list as it was given, not yet matched to any assets.
type Weights struct {
	List   spec.Weights
	Places []hidden.Place // of each entry, or nil

	reading table.Reading // if it came from a table
}

// ReadWeights reads a list such as "A=0.6,B=40%", or the table, JSON result or JSON object of weights at a path.
func ReadWeights(source string, format table.Format) (w Weights, err error) {
	if missing := !exists(source, format); missing && strings.Contains(source, "=") {
		w.List, err = parseWeightList(source)
		return w, err
	} else if missing {
		return w, fault.Bad(fmt.Sprintf("weights: %s is not `equal`, a list such as A=0.6,B=0.4, or a file that can be read", text.Quoted(source)))
	}
	rows, reading, data, err := table.ReadWeights(source, format)
	w.reading = reading
	for _, row := range rows {
		w.List, w.Places = append(w.List, spec.Weight{Name: row.Name, Value: row.Value}), append(w.Places, hidden.Place{File: source, Line: row.Line})
	}
	if err != nil || data == nil {
		return w, err
	}
	var result struct{ Schema, Weights json.RawMessage }
	if err = json.Unmarshal(data, &result); err == nil && result.Weights != nil {
		data = result.Weights
	} else if err == nil && result.Schema != nil {
		err = errors.New("this JSON has no \"weights\"; it is not the result of optimize or evaluate")
	}
	if err == nil {
		err = json.Unmarshal(data, &w.List)
	}
	if w.Places = slices.Repeat([]hidden.Place{{File: source}}, max(len(w.List), 1)); err != nil {
		return w, fault.In(source, 0, "weights: "+err.Error())
	}
	return w, nil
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
	number, percent := strings.CutSuffix(strings.TrimSpace(s), "%")
	value, ok := text.Number(strings.TrimSpace(number))
	if percent {
		value /= 100
	}
	return value, ok
}

func exists(path string, format table.Format) bool {
	path, _ = table.SplitSheet(path)
	_, err := os.Stat(path)
	if format.Files != nil {
		_, err = fs.Stat(format.Files, path)
	}
	return err == nil
}

func (f *File) setWeights(key string, w Weights) {
	if f.Origin().Weights[key] = w.Places; key == "holdings" {
		f.Holdings = w.List
	} else {
		f.Benchmark = w.List
	}
}

func (f *File) readWeights(key string, n *yaml.Node) {
	if n.Kind == yaml.ScalarNode {
		f.weights[key] = f.text(key, n)
		return
	}
	var w Weights
	for _, e := range f.entries(key, n) {
		value, ok := share(f.text(key, e.value))
		if !ok {
			f.fail(e.line, key, fmt.Sprintf("the weight of %s is not a number", text.Quoted(e.key)))
		}
		w.List, w.Places = append(w.List, spec.Weight{Name: e.key, Value: value}), append(w.Places, hidden.Place{File: f.file, Line: e.line})
	}
	f.setWeights(key, w)
}

// followWeights reads the file, list or name that a key holds. Equal weights must wait for the market.
func (f *File) followWeights(key string) error {
	source, given := f.weights[key]
	list, notList := parseWeightList(source)
	isAsset := slices.ContainsFunc(f.Assets, func(a spec.Asset) bool { return a.Name == source })
	switch {
	case !given || source == "equal":
	case source != "" && !isAsset && exists(f.relative(source), f.format):
		w, err := ReadWeights(f.tablePath(source), f.format)
		if f.setWeights(key, w); err == nil && len(w.List) == 0 {
			return f.Bad(key, text.Quoted(source)+" holds no weights")
		}
		if w.reading.File != "" {
			f.note(key, w.reading)
		}
		return f.blame(key, err)
	case notList == nil:
		f.setWeights(key, Weights{List: list})
	case key == "benchmark" && source != "" && !strings.HasSuffix(strings.ToLower(source), ".csv") && !strings.Contains(strings.ToLower(source), ".xlsx"):
		f.Benchmark = spec.Weights{{Name: source, Value: 1}}
	default:
		return f.Bad(key, text.Quoted(source)+" is not `equal`, weights such as {A: 0.6, B: 0.4}, or a file that can be read")
	}
	return nil
}

// ShareEqually fills in the keys that say equal, once the assets are known.
func (f *File) ShareEqually(equal func(p *spec.Problem, key string) (spec.Weights, error)) error {
	for _, key := range []string{"holdings", "benchmark"} {
		if f.weights[key] != "equal" {
			continue
		}
		w, err := equal(f.Problem, key)
		if err != nil {
			return err
		}
		f.setWeights(key, Weights{List: w})
	}
	return nil
}
