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
	"github.com/cvarbo/cvarbo/polytope"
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
		name, err := json.Marshal(weight.Name)
		if err != nil {
			return nil, err
		}
		value, err := json.Marshal(weight.Value + 0) // no negative zero
		if err != nil {
			return nil, err
		}
		if i > 0 {
			out = append(out, ',')
		}
		out = append(out, name...)
		out = append(out, ':')
		out = append(out, value...)
	}
	return append(out, '}'), nil
}

// UnmarshalJSON reads an object of numbers.
func (w *Weights) UnmarshalJSON(data []byte) error {
	d := json.NewDecoder(bytes.NewReader(data))
	opening, err := d.Token()
	if err != nil {
		return err
	}
	if opening == nil { // null changes nothing, as is the custom
		return nil
	}
	if opening != json.Delim('{') {
		return errors.New("weights must be an object of names and numbers")
	}
	*w = Weights{}
	for d.More() {
		weight, err := decodeWeight(d)
		if err != nil {
			return err
		}
		*w = append(*w, weight)
	}
	return nil
}

// decodeWeight reads the next member of an object.
func decodeWeight(d *json.Decoder) (Weight, error) {
	key, err := d.Token()
	if err != nil {
		return Weight{}, err
	}
	name, _ := key.(string) // the decoder allows no other key
	var value *float64
	err = d.Decode(&value)
	if err != nil || value == nil {
		return Weight{}, fmt.Errorf("the weight of %s is not a number", text.Quoted(name))
	}
	return Weight{Name: name, Value: *value}, nil
}

// RoundedWeights returns the weights to a number of decimal places, from 0 to
// 12. Unlike rounding each alone, it keeps a search's result within its bounds
// and budget, and within its other constraints where small moves can. A result
// decoded from JSON no longer knows them.
func (r *Result) RoundedWeights(places int) Weights {
	const mostPlaces = 12
	rounded := slices.Clone(r.Weights)
	if len(rounded) == 0 {
		return rounded
	}
	scale := math.Pow10(min(max(places, 0), mostPlaces))
	total := 0.0
	for _, w := range r.Weights {
		total += w.Value
	}
	region, order := r.constraints(math.Round(total*scale) / scale)
	keepSpent(&region.Rows[0], total, scale)

	x := make([]float64, len(rounded))
	for i, w := range r.Weights {
		x[order[i]] = w.Value
		isUntraded := i < len(r.Holdings) && r.Holdings[i] == w
		if isUntraded { // it must not seem to be traded
			held := math.Round(w.Value*scale) / scale
			region.Lower[order[i]] = held
			region.Upper[order[i]] = held
		}
	}
	steps := slices.Repeat([]float64{1 / scale}, len(x))
	counts := rounding.Within(region, x, steps)
	for i := range rounded {
		rounded[i].Value = counts[order[i]] / scale
	}
	return rounded
}

// constraints returns a copy of those that the weights were chosen under, and each weight's place in them, since a caller
// may have sorted the weights. If they are not known, there is only the given budget. The budget is the first row.
func (r *Result) constraints(budget float64) (region polytope.Polytope, order []int) {
	own := hidden.Of(r)
	order, known := r.Weights.placesIn(own.Index)
	if !known {
		order = make([]int, len(r.Weights))
		for i := range order {
			order[i] = i
		}
		return rounding.Unbounded(len(order), budget), order
	}
	region.Lower = slices.Clone(own.Lower)
	region.Upper = slices.Clone(own.Upper)
	region.Rows = slices.Clone(own.Rows)
	return region, order
}

// placesIn looks up each weight's name. It reports false if the index is of other names.
func (w Weights) placesIn(index map[string]int) ([]int, bool) {
	var places []int
	for _, weight := range w {
		place, ok := index[weight.Name]
		if !ok {
			return nil, false
		}
		places = append(places, place)
	}
	return places, len(places) == len(index)
}

// keepSpent makes a budget that the total spends a floor too, as nearly as multiples of 1/scale allow.
func keepSpent(budget *polytope.Row, total, scale float64) {
	const tolerance = 1e-9
	if math.Abs(total-budget.Max) < tolerance {
		budget.Min = math.Floor(budget.Max*scale+tolerance) / scale
	}
}
