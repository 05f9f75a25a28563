package bind

import (
	"errors"
	"fmt"
	"slices"

	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/payoffs"
)

var statistics = map[string]mc.Statistic{"z_max": mc.Highest, "z_min": mc.Lowest, "z_mean": mc.Average}

// pendingPath is the first input of the paths while payoffs are being bound. Then they follow the underlyings, whose number is known.
const pendingPath = 1 << 20

// steps returns how many prices a path has, or 0.
func (u *universe) steps() int {
	if t, _ := historyOf(&u.problem.Market); t != nil {
		return max(u.problem.Market.Horizon, 1)
	}
	return u.problem.Market.Steps
}

// path resolves a name such as z_max for an underlying. For any other name it returns nil.
func (b *payoffBinder) path(name string, underlying int) (*payoffs.Formula, error) {
	of, ok := statistics[name]
	if !ok {
		return nil, nil
	} else if b.steps() == 0 {
		return nil, errors.New(name + " needs market.steps, the number of prices on the way to the horizon")
	}
	start, err := b.priceOf(b.underlyings[underlying], name)
	p := mc.Path{Underlying: underlying, Of: of, Start: start}
	if !slices.Contains(b.paths, p) {
		b.paths = append(b.paths, p)
	}
	return payoffs.Input(pendingPath + slices.Index(b.paths, p)), err
}

// numberPaths gives the paths their final inputs.
func (b *Problem) numberPaths() error {
	if b.Source.Market.Steps != 0 && b.paths == nil {
		b.notes = append(b.notes, "market.steps is not applied, as no payoff reads z_max, z_min or z_mean")
	} else if len(b.paths)*b.steps() > maxPathSteps {
		return b.Source.Bad("market.steps", fmt.Sprintf("%d paths of %d steps are past the limit of %d steps in all", len(b.paths), b.steps(), maxPathSteps))
	}
	renumber := func(f *payoffs.Formula) *payoffs.Formula {
		if f == nil || b.paths == nil {
			return f
		}
		return f.Substitute(func(i int) *payoffs.Formula { return payoffs.Input(i%pendingPath + i/pendingPath*len(b.underlyings)) })
	}
	for i := range b.payoffs {
		y := &b.payoffs[i]
		y.formula = renumber(y.formula)
		b.book.Assets[i].Payoff = y.formula
		for j, o := range y.options {
			y.options[j].Vol, y.options[j].Today = renumber(o.Vol), renumber(o.Today)
		}
	}
	return nil
}

// inputsOf returns the prices that the payoffs read: each underlying's, and then each path's statistic. at gives an underlying's price at a step of a scenario.
func (b *Problem) inputsOf(scenarios int, steps func(scenario int) int, at func(underlying, scenario, step int) float64) func(input int) []float64 {
	return func(input int) []float64 {
		z := make([]float64, scenarios)
		for s := range z {
			if input < len(b.underlyings) {
				z[s] = at(input, s, steps(s))
			} else {
				p := b.paths[input-len(b.underlyings)]
				z[s] = p.Along(steps(s), func(step int) float64 { return at(p.Underlying, s, step) })
			}
		}
		return z
	}
}

// straight returns a market of given prices, by underlying and then by scenario, each reached in a straight line.
func (b *Problem) straight(prices [][]float64) mc.Market {
	for _, p := range b.paths {
		statistic := slices.Clone(prices[p.Underlying])
		for s, end := range statistic {
			statistic[s] = p.Straight(b.steps(), end)
		}
		prices = append(prices, statistic)
	}
	return mc.Market{Scenarios: prices}
}
