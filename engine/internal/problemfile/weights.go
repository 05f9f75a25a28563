package problemfile

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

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
}

// ReadWeights reads a list such as "A=0.6,B=40%", or the table, JSON result or JSON object of weights at a path.
func ReadWeights(source string, format table.Format) (w Weights, err error) {
	if _, missing := os.Stat(source); missing != nil && strings.Contains(source, "=") {
		w.List, err = parseWeightList(source)
		return w, err
	} else if missing != nil {
		return w, fault.Bad(fmt.Sprintf("weights: %s is not `equal`, a list such as A=0.6,B=0.4, or a file that can be read", text.Quoted(source)))
	}
	rows, data, err := table.ReadWeights(source, format)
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
		number, percent := strings.CutSuffix(strings.TrimSpace(item[split+1:]), "%")
		value, ok := text.Number(number)
		if split < 0 || !ok {
			return nil, fault.Bad(fmt.Sprintf("weights: %s is not of the form NAME=0.25", text.Quoted(item)))
		}
		if percent {
			value /= 100
		}
		w = append(w, spec.Weight{Name: strings.TrimSpace(item[:split]), Value: value})
	}
	return w, nil
}
