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

// Arrange puts weights in the assets' order, with 0 for those not named. places, if not nil, says where each was written.
func (u *universe) Arrange(w spec.Weights, places []hidden.Place) ([]float64, error) {
	x, seen := make([]float64, len(u.assets)), map[string]bool{}
	if places == nil {
		places = make([]hidden.Place, len(w)+1)
	}
	if len(w) == 0 {
		return nil, fault.At(places[0], "weights: none are given")
	}
	for i, weight := range w {
		asset, ok := u.index[weight.Name]
		switch {
		case !ok:
			return nil, fault.At(places[i], fmt.Sprintf("weights: there is no asset %s%s", text.Quoted(weight.Name), text.Suggest(weight.Name, u.names())))
		case seen[weight.Name]:
			return nil, fault.At(places[i], "weights: duplicate name "+text.Quoted(weight.Name))
		case !inRange(weight.Value):
			return nil, fault.At(places[i], fmt.Sprintf("weights: %s: %s", text.Quoted(weight.Name), outOfRange(weight.Value)))
		}
		x[asset], seen[weight.Name] = weight.Value, true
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
	x, err := u.Arrange(w.List, w.Places)
	return u.Named(x), err
}
