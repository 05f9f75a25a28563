// Trading costs are certain, so they shift every outcome alike. This file takes them off a pricer's figures.

package estimate

import (
	"cmp"
	"context"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/opt"
)

// Net returns a reply after the cost of trading to its weights.
func Net(costs bind.Costs, r Reply) (Reply, error) {
	if r.Err != nil {
		return r, nil
	}
	charge, err := costs.Charge(r.Request.X)
	if r.Request.Kind == opt.Costly {
		r.Value.Mean += charge
	} else {
		r.Value.Mean -= charge
	}
	return r, err
}

// Answer evaluates a search's requests, after costs. It calls done on this goroutine as answers come in, and stops if done fails.
func (e *Estimator) Answer(ctx context.Context, requests []opt.Request, done func([]Reply) error) error {
	return e.pricer.answer(ctx, requests, func(replies []Reply) error {
		for i, gross := range replies {
			net, err := Net(e.problem.Costs, gross)
			if err != nil {
				return err
			}
			replies[i] = net
		}
		return done(replies)
	})
}

// Figures returns a result with only x's figures set, after costs. known, if not nil, is what a search was told at x.
func (e *Estimator) Figures(ctx context.Context, x []float64, known *opt.Point) (Report, error) {
	costs, err := e.problem.Costs.Each(x)
	if err != nil {
		return Report{}, err
	}
	told, err := beforeCosts(e.problem.Costs, known)
	if err != nil {
		return Report{}, err
	}
	report, err := e.pricer.figures(ctx, x, told)
	if err == nil && e.problem.Trades() {
		charge(report.Result, costs, e.problem.Costs.Share)
	}
	return report, err
}

// beforeCosts undoes Net at a search's own point, which may differ from the reported weights by rounding, and so by a fee.
func beforeCosts(costs bind.Costs, known *opt.Point) (opt.Point, error) {
	if known == nil {
		return opt.Point{}, nil
	}
	charge, err := costs.Charge(known.X)
	gross := *known
	gross.Cheap.Mean += charge
	gross.Costly.Mean -= charge
	return gross, err
}

// charge takes a share of each asset's cost off a result's figures. Its Cost is the whole.
func charge(r *spec.Result, costs []float64, share float64) {
	r.Cost = new(vector.Sum(costs))
	charged := share * *r.Cost
	r.ExpectedReturn -= charged
	r.CVaR += charged
	if !r.HasVaR() {
		return
	}
	r.VaR += charged
	for i, cost := range costs {
		r.Contributions[i].Return -= share * cost
		r.Contributions[i].CVaR += share * cost
	}
}

// addTrades adds to the result for x its trades, and the figures of the holdings where those cost no outside evaluation.
func (e *Estimator) addTrades(ctx context.Context, x []float64, r *spec.Result, goal *risk.Goal) error {
	p := e.problem
	if !p.Trades() {
		return nil
	}
	trades := vector.Difference(x, p.Space.Held)
	r.Holdings = p.Names.Label(p.Space.Held)
	r.Trades = p.Names.Label(trades)
	r.Turnover = new(dense.SumAbs(trades))
	compares := e.options.breakdown != nil && e.options.breakdown.compares
	if !p.HasHoldings() || p.Pricing == bind.Outside && !compares || e.options.Brief {
		return nil
	}
	before, err := e.Figures(ctx, p.Space.Held, nil)
	if err != nil {
		return err
	}
	r.Before = &spec.Figures{ExpectedReturn: before.Result.ExpectedReturn, CVaR: before.Result.CVaR, CVaRStdErr: before.Result.CVaRStdErr}
	if before.Result.HasVaR() {
		r.Before.VaR = &before.Result.VaR
	}
	stressed, err := e.stressed(ctx, p.Space.Held)
	if stressed != nil {
		r.Before.Stress = &stressed
	}
	if err != nil || p.Account == nil && !compares {
		return err
	}
	return e.completeBefore(ctx, r.Before, before, goal)
}

// completeBefore adds to the figures of the holdings those that the report of an account or of a trade also compares. held is Figures for the holdings.
func (e *Estimator) completeBefore(ctx context.Context, before *spec.Figures, held Report, goal *risk.Goal) error {
	x := e.problem.Space.Held
	annual, err := e.annual(ctx, x, before.ExpectedReturn)
	if err != nil {
		return err
	}
	if annual != nil {
		before.AnnualVolatility = annual.Volatility
	}
	measured := *cmp.Or(goal, &e.problem.Goal)
	if measured.Written == nil {
		return nil
	}
	before.Measures = &held.Result.Measures
	return e.meterOf(x, held.Result).addValues(ctx, &held, measured)
}

// stressed returns the outcome of weights x in each stress scenario, after costs.
func (e *Estimator) stressed(ctx context.Context, x []float64) (spec.Weights, error) {
	var outcomes spec.Weights
	for _, stress := range e.problem.Stresses {
		if stress.Pending {
			continue
		}
		outcome, err := e.stressedIn(ctx, stress, x)
		if err != nil {
			return nil, err
		}
		outcomes = append(outcomes, spec.Weight{Name: stress.Name, Value: outcome})
	}
	return outcomes, nil
}

func (e *Estimator) stressedIn(ctx context.Context, stress bind.Stress, x []float64) (float64, error) {
	gross, _, err := stress.Model.Scenarios(mc.Options{}).Outcomes(ctx, x)
	if err != nil {
		return 0, e.problem.Explain(err)
	}
	charge, err := e.problem.Costs.Charge(x)
	return gross[0] - charge + 0, err
}
