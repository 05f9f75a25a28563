package spec

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/hidden"
	"github.com/cvarbo/cvarbo/engine/internal/rounding"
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
			return fmt.Errorf("the weight of %s is not a number", text.Quoted(name))
		}
		*w = append(*w, Weight{name, *value})
	}
	return nil
}

// RoundedWeights returns the weights to a number of decimal places, from 0 to
// 12. Unlike rounding each alone, it keeps a search's result within its bounds
// and budget, and within its other constraints where small moves can. A result
// decoded from JSON no longer knows them.
func (r *Result) RoundedWeights(places int) Weights {
	const tolerance = 1e-9
	scale, rounded := math.Pow10(min(max(places, 0), 12)), slices.Clone(r.Weights)
	if len(rounded) == 0 {
		return rounded
	}
	x, place, total, own := r.Weights.Values(), func(i int) int { return i }, 0.0, hidden.Of(r)
	for _, v := range x {
		total += v
	}
	region := rounding.Unbounded(len(x), math.Round(total*scale)/scale)
	if len(own.Index) == len(x) && !slices.ContainsFunc(r.Weights, func(w Weight) bool { _, ok := own.Index[w.Name]; return !ok }) {
		region, place = own.Polytope, func(i int) int { return own.Index[r.Weights[i].Name] } // a caller may have sorted them
		for i, w := range r.Weights {
			x[place(i)] = w.Value
		}
	}
	region.Rows = slices.Clone(region.Rows)
	if budget := &region.Rows[0]; math.Abs(total-budget.Max) < tolerance {
		budget.Min = math.Floor(budget.Max*scale+tolerance) / scale // a spent budget stays spent
	}
	region.Lower, region.Upper = slices.Clone(region.Lower), slices.Clone(region.Upper)
	for i, w := range r.Weights {
		if j := place(i); i < len(r.Holdings) && r.Holdings[i] == w { // what is not traded must not seem to be
			region.Lower[j], region.Upper[j] = math.Round(w.Value*scale)/scale, math.Round(w.Value*scale)/scale
		}
	}
	steps := rounding.Within(region, x, slices.Repeat([]float64{1 / scale}, len(x)))
	for i := range rounded {
		rounded[i].Value = steps[place(i)] / scale
	}
	return rounded
}
