package estimate

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/opt"
)

// net takes trading costs off a pricer's figures. They are certain, so they shift every outcome alike.
type net struct {
	*bind.Problem
	gross Pricer
}

// Net returns a reply after the cost of trading to its weights.
func Net(b *bind.Problem, r Reply) (Reply, error) {
	if b.Source.TradingCost == "" || r.Err != nil {
		return r, nil
	}
	costs, err := b.Costs(r.X)
	if r.Kind == opt.Costly {
		r.Value.Mean += bind.Sum(costs)
	} else {
		r.Value.Mean -= bind.Sum(costs)
	}
	return r, err
}

func (n net) Answer(ctx context.Context, requests []opt.Request, done func([]Reply) error) error {
	return n.gross.Answer(ctx, requests, func(replies []Reply) (err error) {
		for i, r := range replies {
			if replies[i], err = Net(n.Problem, r); err != nil {
				return err
			}
		}
		return done(replies)
	})
}

func (n net) Figures(ctx context.Context, x []float64, known *opt.Point) (*spec.Result, error) {
	costs, err := n.Costs(x)
	if err != nil {
		return nil, err
	}
	cost := bind.Sum(costs)
	if known != nil {
		gross := *known
		told, _ := n.Costs(known.X) // which may differ from x by rounding, and so by a fee
		gross.Cheap.Mean, gross.Costly.Mean, known = gross.Cheap.Mean+bind.Sum(told), gross.Costly.Mean-bind.Sum(told), &gross
	}
	r, err := n.gross.Figures(ctx, x, known)
	if err != nil || !n.Trades() {
		return r, err
	}
	if r.ExpectedReturn, r.CVaR, r.Cost = r.ExpectedReturn-cost, r.CVaR+cost, &cost; r.HasVaR() {
		r.VaR += cost
		for i, c := range costs {
			r.Contributions[i].Return, r.Contributions[i].CVaR = r.Contributions[i].Return-c, r.Contributions[i].CVaR+c
		}
	}
	return r, nil
}

// addTrading adds to the result for x its trades, its ratio, the state of its limits, and a warning for each that it misses.
func (e *Estimator) addTrading(ctx context.Context, x []float64, r *spec.Result, goal *bind.Goal) error {
	if e.Trades() {
		trades := slices.Clone(x)
		dense.Axpy(trades, -1, e.Held())
		r.Holdings, r.Trades, r.Turnover = e.Named(e.Held()), e.Named(trades), new(dense.SumAbs(trades))
	}
	if len(e.Source.Holdings) > 0 && e.Sim != nil && !e.Brief {
		before, err := e.Figures(ctx, e.Held(), nil)
		if err != nil {
			return err
		}
		r.Before = &spec.Figures{ExpectedReturn: before.ExpectedReturn, CVaR: before.CVaR, CVaRStdErr: before.CVaRStdErr}
	}
	if ratio := (r.ExpectedReturn - e.Goal.RiskFree) / r.CVaR; (e.Goal.Objective == bind.MaxRatio || e.Source.RiskFree != nil) && r.CVaR > 0 && !dense.NotFinite(ratio) {
		r.Ratio = &ratio
	}
	limits, words := e.Goal.FurtherCaps(), "these weights miss %s"
	if goal != nil {
		limits, words = goal.Limits, "on fresh scenarios the portfolio misses %s"
		if e.Rules() == nil && e.Structure.Costs == nil && (e.Structure.Linear != nil || e.Structure.Why != "") { // otherwise the solve takes no more
			words += "; more samples would narrow the difference"
		}
		if e.Source.Objective != "" {
			r.Objective = string(goal.Objective)
		}
	}
	states, missed, warnings, err := e.measure(ctx, x, r, limits)
	if e.Trades() || e.Rules() != nil {
		r.Limits = append(states, e.Space.Limits(x)...)
	}
	for _, miss := range missed {
		warnings = append(warnings, fmt.Sprintf(words, miss))
	}
	r.Warnings = append(r.Warnings, warnings...)
	return err
}

// measure sets limits against x, whose figures at the problem's own confidence are given. It
// describes those that are missed by more than the figure's own error, and passes on the warnings of other confidences.
func (e *Estimator) measure(ctx context.Context, x []float64, own *spec.Result, limits []bind.Limit) (states []spec.Limit, missed, warnings []string, err error) {
	const sigmas, plainMiss = 2, 0.05 // a miss by that share of a cap is worth a word, however noisy
	for _, l := range limits {
		figures, size := own, math.Abs(l.Value)
		if l.Stress != "" {
			stressed, err := e.Stressed(ctx, x)
			if figures = (&spec.Result{CVaR: 0 - stressed.Get(l.Stress)}); err != nil {
				return nil, nil, nil, err
			}
		} else if l.Key != bind.Floor && l.Confidence != e.Confidence {
			if figures, err = New(e.At(l.Confidence)).Figures(ctx, x, nil); err != nil {
				return nil, nil, nil, err
			}
			for _, warning := range figures.Warnings {
				warnings = append(warnings, "for "+l.Name()+", "+warning)
			}
		}
		value, slack, noise := figures.CVaR, l.Value-figures.CVaR, sigmas*figures.CVaRStdErr
		allowed, what := min(noise, plainMiss*size)+1e-6*size+bind.RowTolerance, "CVaR"
		if l.Stress != "" {
			what = "loss"
		} else if l.Key == bind.Floor {
			value, slack, noise = figures.ExpectedReturn, figures.ExpectedReturn-l.Value, sigmas*figures.ReturnStdErr
			allowed, what = noise+bind.RowTolerance*max(1, size), "return"
		}
		if states = append(states, spec.Limit{Name: l.Name(), Value: value, Limit: l.Value, Binding: slack <= 2*noise+1e-6*size+bind.RowTolerance, Missed: slack < -allowed}); slack < -allowed {
			missed = append(missed, fmt.Sprintf("%s (%.8g) by %s, with a %s of %.8g", l.Name(), l.Value, text.Figure(-slack), what, value))
		}
	}
	return states, missed, warnings, nil
}
