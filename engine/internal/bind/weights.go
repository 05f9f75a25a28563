package bind

import (
	"fmt"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/hidden"
	"github.com/cvarbo/cvarbo/engine/internal/problemfile"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
)

// Named labels x. Here and in other figures, adding 0 turns a negative zero into the one that people expect to read.
func (u *universe) Named(x []float64) spec.Weights {
	w := make(spec.Weights, len(x))
	for i, v := range x {
		w[i] = spec.Weight{Name: u.assets[i].Name, Value: v + 0}
	}
	return w
}

// Arrange puts weights in the assets' order, with 0 for those not named.
func (u *universe) Arrange(w spec.Weights) ([]float64, error) {
	return u.arrange("weights", w, nil, nil)
}

// arrange is Arrange for a key. places, if not nil, says where each weight was written, and other may take a name that is no asset's.
func (u *universe) arrange(key string, w spec.Weights, places []hidden.Place, other func(spec.Weight) bool) ([]float64, error) {
	x, seen := make([]float64, len(u.assets)), map[string]bool{}
	if len(places) < max(len(w), 1) {
		places = slices.Repeat([]hidden.Place{{}}, len(w)+1)
		if key != "weights" {
			places = slices.Repeat([]hidden.Place{u.problem.Place(key)}, len(w)+1)
		}
	}
	if len(w) == 0 {
		return nil, fault.At(places[0], "weights: none are given")
	}
	for i, weight := range w {
		asset, ok := u.index[weight.Name]
		switch {
		case seen[weight.Name]:
			return nil, fault.At(places[i], key+": duplicate name "+text.Quoted(weight.Name))
		case !inRange(weight.Value):
			return nil, fault.At(places[i], fmt.Sprintf("%s: %s: %s", key, text.Quoted(weight.Name), outOfRange(weight.Value)))
		case ok:
			x[asset] = weight.Value
		case other == nil || !other(weight):
			return nil, fault.At(places[i], fmt.Sprintf("%s: there is no asset %s%s", key, text.Quoted(weight.Name), text.Suggest(weight.Name, namesOf(u.assets))))
		}
		seen[weight.Name] = true
	}
	return x, nil
}

// ParseWeights reads "equal" or whatever problemfile.ReadWeights does, and returns a weight for every asset.
func ParseWeights(p *spec.Problem, source string) (spec.Weights, error) {
	if p == nil {
		return nil, errNoProblem()
	}
	u, err := newUniverse(fault.Source{Problem: p})
	if err != nil {
		return nil, err
	} else if budget := valueOr(p.Constraints.Budget, 1); source == "equal" && budget == 0 {
		return nil, fault.Bad("weights: equal shares of a budget of 0 hold nothing; list the weights")
	} else if source == "equal" && inRange(budget) {
		return u.Named(slices.Repeat([]float64{budget / float64(len(u.assets))}, len(u.assets))), nil
	} else if source == "equal" {
		return nil, u.problem.Bad("constraints.budget", outOfRange(budget))
	}
	w, err := problemfile.ReadWeights(source, u.problem.Origin().Format)
	if err != nil {
		return nil, err
	}
	x, err := u.arrange("weights", w.List, w.Places, nil)
	return u.Named(x), err
}
