package bind

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/hidden"
	"github.com/cvarbo/cvarbo/engine/internal/problemfile"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/internal/warning"
)

// weightList is named numbers, and where they were written.
type weightList struct {
	key     string
	weights spec.Weights
	places  []hidden.Place // of each entry, where that is known
	place   hidden.Place   // of the whole list
}

// listUnder returns the list that a key of the problem holds.
func (u *universe) listUnder(key string, w spec.Weights) weightList {
	return weightList{key: key, weights: w, places: u.problem.Origin().Weights[key], place: u.problem.Place(key)}
}

// bad blames one entry.
func (l weightList) bad(entry int, format string, args ...any) *spec.Error {
	place := l.place
	if len(l.places) >= max(len(l.weights), 1) {
		place = l.places[entry]
	}
	return fault.At(place, l.key+": "+fmt.Sprintf(format, args...))
}

func (u *universe) noAsset(l weightList, entry int) *spec.Error {
	name := l.weights[entry].Name
	return l.bad(entry, "there is no asset %s%s", text.Quoted(name), text.Suggest(name, namesOf(u.assets)))
}

// arrange puts a list in the assets' order, with 0 for those not named. It also returns the entries that name no asset.
func (u *universe) arrange(l weightList) (x []float64, others []int, err error) {
	x = make([]float64, len(u.assets))
	seen := map[string]bool{}
	for entry, w := range l.weights {
		if seen[w.Name] {
			return nil, nil, l.bad(entry, "duplicate name %s", text.Quoted(w.Name))
		}
		if !inRange(w.Value) {
			return nil, nil, l.bad(entry, "%s: %s", text.Quoted(w.Name), outOfRange(w.Value))
		}
		seen[w.Name] = true
		if asset, ok := u.index[w.Name]; ok {
			x[asset] = w.Value
		} else {
			others = append(others, entry)
		}
	}
	return x, others, nil
}

// arrangeAll is arrange for a list that must have entries, and name only assets.
func (u *universe) arrangeAll(l weightList) ([]float64, error) {
	if len(l.weights) == 0 {
		return nil, l.bad(0, "none are given")
	}
	x, others, err := u.arrange(l)
	if err == nil && len(others) > 0 {
		return nil, u.noAsset(l, others[0])
	}
	return x, err
}

// Arrange puts weights in the assets' order, with 0 for those not named.
func (p *Problem) Arrange(w spec.Weights) ([]float64, error) {
	return p.universe.arrangeAll(weightList{key: "weights", weights: w})
}

// warnOfUnits warns of weights that look like units or percentages.
func (u *universe) warnOfUnits(l weightList) {
	const suspect = 1.5 // times the budget
	sum := vector.Sum(l.weights.Values())
	budget := valueOr(u.problem.Constraints.Budget, 1)
	if sum > suspect*max(budget, 1) {
		u.warnings.Add(warning.Input, "%s: the weights sum to %s against a budget of %v; they are read as shares of the capital, not as units or percentages",
			l.key, text.Figure(sum), budget)
	}
}

func (b *binder) bindHoldings(context.Context) error {
	u := b.u
	list := u.listUnder("holdings", u.problem.Holdings)
	held, others, err := u.arrange(list)
	if err != nil {
		return err
	}
	for _, entry := range others {
		w := list.weights[entry]
		if w.Value == 0 {
			continue
		}
		e := u.noAsset(list, entry)
		if len(u.problem.Assets) == 0 && isWholeBenchmark(u.problem.Problem, w.Name) {
			e.Message += "; as the benchmark it is left out of the default assets, so list them under assets"
		}
		return e
	}
	u.warnOfUnits(list)
	DropNegligible(held)
	u.held = held
	return nil
}

// DropNegligible sets to 0 the weights that only another solver's rounding could have left.
func DropNegligible(x []float64) {
	const negligible = 1e-12
	for i, v := range x {
		if math.Abs(v) < negligible {
			x[i] = 0
		}
	}
}

// equalWeights shares the budget among the assets. It is for a key, which an error names.
func (u *universe) equalWeights(key string) (spec.Weights, error) {
	budget := valueOr(u.problem.Constraints.Budget, 1)
	if budget == 0 {
		return nil, u.problem.Bad(key, "equal shares of a budget of 0 hold nothing; list the weights")
	}
	if !inRange(budget) {
		return nil, u.problem.Bad("constraints.budget", outOfRange(budget))
	}
	n := len(u.assets)
	return Names(namesOf(u.assets)).Label(vector.Filled(n, budget/float64(n))), nil
}

// weigh makes a list of a source. Positions that have only a quantity are valued at the assets' prices, or else the history's.
func (u *universe) weigh(key string, source problemfile.Source) (w problemfile.Weights, err error) {
	if source.Equal {
		w.List, err = u.equalWeights(key)
		return w, err
	}
	if prices := u.problem.Market.Prices; prices != nil && len(prices.Rows) > 0 {
		u.last = pricesOn(prices, true, u.calendar.AsOf)
	}
	isAsset := func(name string) bool {
		_, ok := u.index[name]
		return ok
	}
	price := func(name string) (float64, bool) {
		if row, ok := u.index[name]; ok && u.hasOwnPrice(row) {
			return u.ownPrice(row)
		}
		return u.lastPrice(name)
	}
	return source.Weights(isAsset, price)
}

// Weigh makes a list of the weights that a key of a problem file holds.
func Weigh(p *spec.Problem, key string, source problemfile.Source) (problemfile.Weights, error) {
	if !source.Equal && source.Book == nil {
		return source.List, nil
	}
	u, err := newUniverse(fault.Source{Problem: p})
	if err != nil {
		return problemfile.Weights{}, err
	}
	return u.weigh(key, source)
}

// ReadWeights reads whatever problemfile.ReadSource does, and returns a weight for every asset. It also returns a copy of
// the problem that remembers how a table was read.
func ReadWeights(p *spec.Problem, written string) (spec.Weights, *spec.Problem, error) {
	const key = "weights"
	if p == nil {
		return nil, nil, errNoProblem()
	}
	u, err := newUniverse(fault.Source{Problem: p})
	if err != nil {
		return nil, nil, err
	}
	source, err := problemfile.ReadSource(written, u.problem.Origin().Format)
	if err != nil {
		return nil, nil, err
	}
	w, err := u.weigh(key, source)
	if err != nil {
		return nil, nil, err
	}
	x, err := u.arrangeAll(weightList{key: key, weights: w.List, places: w.Places})
	if err != nil {
		return nil, nil, err
	}
	noted := *p
	if w.Book != nil {
		origin := hidden.Of(&noted)
		origin.Readings = append(slices.Clip(origin.Readings), w.Book.Reading)
		origin.Warnings = slices.Concat(origin.Warnings, w.Book.Warnings)
	}
	return Names(namesOf(u.assets)).Label(x), &noted, nil
}
