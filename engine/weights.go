package engine

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/cvarbo/cvarbo/internal/table"
	"github.com/cvarbo/cvarbo/internal/text"
)

// Weight is a number for one named asset.
type Weight struct {
	Name  string
	Value float64
}

// Weights is a list of weights. In JSON it is an object that keeps their order.
type Weights []Weight

// Get returns the weight of a name, or 0.
func (w Weights) Get(name string) float64 {
	for _, weight := range w {
		if weight.Name == name {
			return weight.Value
		}
	}
	return 0
}

// Values returns the numbers alone, in order.
func (w Weights) Values() []float64 {
	x := make([]float64, len(w))
	for i, weight := range w {
		x[i] = weight.Value
	}
	return x
}

// MarshalJSON writes an object.
func (w Weights) MarshalJSON() ([]byte, error) {
	out := []byte{'{'}
	for i, weight := range w {
		name, _ := json.Marshal(weight.Name) // a string cannot fail
		value, err := json.Marshal(weight.Value + 0)
		if err != nil {
			return nil, err
		}
		if i > 0 {
			out = append(out, ',')
		}
		out = append(append(append(out, name...), ':'), value...)
	}
	return append(out, '}'), nil
}

// UnmarshalJSON reads an object of numbers.
func (w *Weights) UnmarshalJSON(data []byte) error {
	d := json.NewDecoder(bytes.NewReader(data))
	if open, err := d.Token(); err != nil || open == nil {
		return err
	} else if open != json.Delim('{') {
		return errors.New("weights must be an object of names and numbers")
	}
	*w = Weights{}
	for d.More() {
		token, err := d.Token()
		if err != nil {
			return err
		}
		name, _ := token.(string)
		var value *float64
		if err := d.Decode(&value); err != nil || value == nil {
			return fmt.Errorf("the weight of %s is not a number", quoted(name))
		}
		*w = append(*w, Weight{name, *value})
	}
	return nil
}

// named labels x. Here and in other figures, adding 0 turns a negative zero into the one that people expect to read.
func (u *universe) named(x []float64) Weights {
	w := make(Weights, len(x))
	for i, v := range x {
		w[i] = Weight{u.assets[i].Name, v + 0}
	}
	return w
}

// arrange puts weights in the assets' order, with 0 for those not named. at says where each was written.
func (u *universe) arrange(w Weights, at func(i int) location) ([]float64, error) {
	x, seen := make([]float64, len(u.assets)), map[string]bool{}
	if len(w) == 0 {
		return nil, at(0).bad("weights: none are given")
	}
	for i, weight := range w {
		asset, ok := u.index[weight.Name]
		switch {
		case !ok:
			return nil, at(i).bad(fmt.Sprintf("weights: there is no asset %s%s", quoted(weight.Name), text.Suggest(weight.Name, u.names())))
		case seen[weight.Name]:
			return nil, at(i).bad("weights: duplicate name " + quoted(weight.Name))
		case !modest(weight.Value):
			return nil, at(i).bad(fmt.Sprintf("weights: %s: %s", quoted(weight.Name), immodest(weight.Value)))
		}
		x[asset], seen[weight.Name] = weight.Value, true
	}
	return x, nil
}

// ParseWeights reads weights for a problem as the command line takes them:
// "equal", a list such as "A=0.6,B=40%", or the path of a table or of a JSON
// result. Equal weights share the budget. Assets not named get 0.
func ParseWeights(p *Problem, spec string) (Weights, error) {
	u, err := newUniverse(p)
	if err != nil {
		return nil, classify(err)
	}
	var w Weights
	at := func(int) location { return location{} }
	switch _, missing := os.Stat(spec); {
	case spec == "equal" && valueOr(p.Constraints.Budget, 1) == 0:
		err = location{}.bad("weights: equal shares of a budget of 0 hold nothing; list the weights")
	case spec == "equal":
		for _, a := range u.assets {
			w = append(w, Weight{a.Name, valueOr(p.Constraints.Budget, 1) / float64(len(u.assets))})
		}
	case missing != nil && strings.Contains(spec, "="):
		w, err = parseWeightList(spec)
	case missing != nil:
		err = location{}.bad(fmt.Sprintf("weights: %s is not `equal`, a list such as A=0.6,B=0.4, or a file that can be read", quoted(spec)))
	default:
		w, at, err = readWeights(spec, p)
	}
	if err != nil {
		return nil, classify(err)
	}
	x, err := u.arrange(w, at)
	if err != nil {
		return nil, classify(err)
	}
	return u.named(x), nil
}

func parseWeightList(spec string) (Weights, error) {
	var w Weights
	for item := range strings.SplitSeq(strings.TrimRight(spec, ", "), ",") {
		split := strings.LastIndexByte(item, '=') // a name such as EURUSD=X may hold one too
		number, percent := strings.CutSuffix(strings.TrimSpace(item[split+1:]), "%")
		value, ok := parseNumber(number)
		if split < 0 || !ok {
			return nil, location{}.bad(fmt.Sprintf("weights: %s is not of the form NAME=0.25", quoted(item)))
		}
		if percent {
			value /= 100
		}
		w = append(w, Weight{strings.TrimSpace(item[:split]), value})
	}
	return w, nil
}

// readWeights reads a JSON result, a JSON object of weights, or a table.
func readWeights(file string, p *Problem) (Weights, func(int) location, error) {
	var format table.Format
	if p.origin != nil {
		format = p.origin.format
	}
	rows, data, err := table.ReadWeights(file, format)
	if err != nil {
		return nil, nil, err
	}
	var w Weights
	for _, row := range rows {
		w = append(w, Weight{row.Name, row.Value})
	}
	at := func(i int) location {
		if i < len(rows) {
			return location{file, rows[i].Line}
		}
		return location{file, 0}
	}
	if data == nil {
		return w, at, nil
	}
	var result struct{ Schema, Weights json.RawMessage }
	if err = json.Unmarshal(data, &result); err == nil && result.Weights != nil {
		data = result.Weights
	} else if err == nil && result.Schema != nil {
		err = errors.New("this JSON has no \"weights\"; it is not the result of optimize or evaluate")
	}
	if err == nil {
		err = json.Unmarshal(data, &w)
	}
	if err != nil {
		return nil, nil, at(0).bad("weights: " + err.Error())
	}
	return w, at, nil
}
