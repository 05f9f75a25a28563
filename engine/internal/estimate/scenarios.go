// A portfolio scenario by scenario: all of them as a stream, a history's worst, and the stresses.

package estimate

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/mc"
)

// worstListed is how many of a history's worst scenarios a result has.
const worstListed = 10

// leftByRounding is the share of the positions' outcomes below which what is left of a total is no outcome of its own.
const leftByRounding = 1e-13

// netting turns what a model gives for weights into the outcomes that a reader sees, as the contributions do.
type netting struct {
	shifts []float64 // by asset: the interest that the model takes off the position, less the trading cost
	charge float64   // all the trading costs
	cash   float64   // the interest on cash
}

func nettingOf(p *bind.Problem, x []float64) (netting, error) {
	costs, err := charges(p, x)
	n := netting{charge: vector.Sum(costs), cash: p.Book.Interest}
	for asset, cost := range costs {
		forgone := p.Book.Interest * p.Space.Polytope.Rows[bind.BudgetRow].Coef[asset] * x[asset]
		n.shifts = append(n.shifts, forgone-cost)
		n.cash -= forgone
	}
	return n, err
}

// fill sets an outcome for each contribution, and returns the total. Of the rows after the assets, the last takes what is left.
func (n netting) fill(outcomes, positions []float64, gross float64) float64 {
	total := gross - n.charge + 0
	for asset, position := range positions {
		outcomes[asset] = position + n.shifts[asset] + 0
	}
	if last := len(outcomes) - 1; last >= len(positions) {
		outcomes[len(positions)] = n.cash
		outcomes[last] = total - vector.Sum(outcomes[:last])
		if math.Abs(outcomes[last]) < leftByRounding*dense.SumAbs(outcomes) {
			outcomes[last] = 0
		}
	}
	return total
}

// scenariosOf streams the plain scenarios of a report on weights x.
func scenariosOf(p *bind.Problem, x []float64, names bind.Names) *spec.Scenarios {
	each := func(ctx context.Context, visit func(spec.Scenario) error) error {
		n, err := nettingOf(p, x)
		if err != nil {
			return fault.Classify(err)
		}
		outcomes := make([]float64, len(names))
		scenario := 0
		var stopped error
		set := p.Model.Scenarios(SamplerOf(p).draws(reportStream, p.Settings.Samples))
		err = set.Each(ctx, x, func(probability, gross float64, positions []float64) error {
			total := n.fill(outcomes, positions, gross)
			stopped = visit(spec.Scenario{Label: p.ScenarioLabel(scenario), Probability: probability, Total: total, Outcomes: outcomes})
			scenario++
			return stopped
		})
		if stopped != nil {
			return stopped
		}
		return fault.Classify(p.Explain(err))
	}
	return &spec.Scenarios{Names: names, Each: each}
}

// worstScenarios returns those of a history that are possible, the worst first. Of equal ones the earlier comes first.
func worstScenarios(ctx context.Context, p *bind.Problem, x []float64, names bind.Names) ([]spec.WorstScenario, error) {
	gross, mass, err := p.Model.Scenarios(mc.Options{}).Outcomes(ctx, x)
	if err != nil {
		return nil, p.Explain(err)
	}
	var chosen []int
	for scenario, outcome := range gross {
		if mass[scenario] == 0 || len(chosen) == worstListed && outcome >= gross[chosen[worstListed-1]] {
			continue
		}
		chosen = append(chosen, scenario)
		slices.SortStableFunc(chosen, func(a, b int) int { return cmp.Compare(gross[a], gross[b]) })
		chosen = chosen[:min(len(chosen), worstListed)]
	}
	model, err := p.Model.On(ctx, p.Past.History.Only(chosen))
	if err != nil {
		return nil, p.Explain(err)
	}
	var worst []spec.WorstScenario
	err = eachNet(ctx, p, model, x, len(names), func(total float64, positions []float64) {
		scenario := chosen[len(worst)]
		one := spec.WorstScenario{Label: p.ScenarioLabel(scenario), Outcome: total, Largest: largestLoser(names, positions)}
		if p.Past.History.Series.Horizon > 1 {
			one.From = p.PeriodLabel(scenario)
		}
		worst = append(worst, one)
	})
	return worst, err
}

// eachNet visits the outcome of weights x, and of each of so many contributions, in every scenario of a finite model.
func eachNet(ctx context.Context, p *bind.Problem, model *mc.Model, x []float64, contributions int, visit func(total float64, positions []float64)) error {
	n, err := nettingOf(p, x)
	if err != nil {
		return err
	}
	outcomes := make([]float64, contributions)
	return p.Explain(model.Scenarios(mc.Options{}).Each(ctx, x, func(_, gross float64, positions []float64) error {
		visit(n.fill(outcomes, positions, gross), outcomes)
		return nil
	}))
}

// stressOutcomes describes each stress, given the outcomes of weights x in them.
func (e *Estimator) stressOutcomes(ctx context.Context, x []float64, names bind.Names, outcomes spec.Weights) ([]spec.StressOutcome, error) {
	p := e.problem
	nonZero := func(w spec.Weights) spec.Weights {
		return slices.DeleteFunc(w, func(w spec.Weight) bool { return w.Value == 0 })
	}
	var described []spec.StressOutcome
	for i, stress := range p.Stresses {
		one := spec.StressOutcome{Name: stress.Name, Outcome: outcomes[i].Value, From: stress.From, To: stress.To}
		if limit := p.Source.Stress[i].MaxLoss; limit != nil {
			one.MaxLoss = new(*limit)
		}
		if len(stress.Proxies) > 0 {
			one.Proxies = maps.Clone(stress.Proxies)
		}
		one.Moves = nonZero(bind.Names(p.Book.Inputs.Underlyings).Label(stress.Moves))
		err := eachNet(ctx, p, stress.Model, x, len(names), func(_ float64, positions []float64) {
			one.Positions = nonZero(names.Label(positions))
			one.Largest = largestLoser(names, positions)
		})
		if err != nil {
			return nil, err
		}
		described = append(described, one)
	}
	return described, nil
}
