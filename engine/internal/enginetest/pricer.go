package enginetest

import (
	"cmp"
	"context"
	"fmt"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/engine/spec"
)

// Quote is what a pricer says: a value, its standard error, and its slopes or nil.
type Quote struct {
	spec.Answer
	Slopes []float64
}

// Pricer is an outside pricer of a table of returns, at a confidence of 0.95. Its tail must be a whole number of rows.
type Pricer struct {
	Rows  [][]float64
	Noise float64 // in a CVaR and its slopes, as a share
	// Alter, if set, changes a quote or fails.
	Alter func(spec.Query, *Quote) error
}

// slopes returns those of a figure, which is their product with the weights.
func (p Pricer) slopes(q spec.Query) []float64 {
	x, rows, sign := q.Weights.Values(), p.Rows, 1.0
	if q.Want == spec.CVaR {
		byOutcome := func(a, b []float64) int { return cmp.Compare(Dot(a, x), Dot(b, x)) }
		rows = slices.SortedFunc(slices.Values(rows), byOutcome)[:len(rows)/20]
		sign = -1
	}
	slopes := make([]float64, len(x))
	for _, row := range rows {
		for asset, v := range row {
			slopes[asset] += sign * v / float64(len(rows))
		}
	}
	return slopes
}

// Evaluate implements spec.Evaluator.
func (p Pricer) Evaluate(ctx context.Context, q spec.Query) (spec.Answer, error) {
	answer, _, err := p.EvaluateGradient(ctx, q)
	return answer, err
}

// EvaluateGradient implements spec.GradientEvaluator.
func (p Pricer) EvaluateGradient(_ context.Context, q spec.Query) (spec.Answer, spec.Weights, error) {
	quote := Quote{Slopes: p.slopes(q)}
	quote.Value = Dot(quote.Slopes, q.Weights.Values())
	if q.Want == spec.CVaR && p.Noise > 0 {
		quote.AddNoise(q, p.Noise)
	}
	var err error
	if p.Alter != nil {
		err = p.Alter(q, &quote)
	}
	var gradient spec.Weights
	for asset, slope := range quote.Slopes {
		gradient = append(gradient, spec.Weight{Name: q.Weights[asset].Name, Value: slope})
	}
	return quote.Answer, gradient, err
}

// AddNoise adds and states noise that is a share of each number, and depends only on the query.
func (quote *Quote) AddNoise(q spec.Query, share float64) {
	hash := fnv.New64()
	fmt.Fprint(hash, q)
	random := rand.New(rand.NewPCG(hash.Sum64(), 0))
	quote.StdErr = share * math.Abs(quote.Value)
	quote.Value *= 1 + share*random.NormFloat64()
	for asset := range quote.Slopes {
		quote.Slopes[asset] *= 1 + share*random.NormFloat64()
	}
}

// Search optimises a problem under the pricer, with a budget of so many CVaRs.
func (p Pricer) Search(problem *spec.Problem, cvars int) (*spec.Result, error) {
	budgeted := *problem
	budgeted.Search.Initial = min(cvars, 10)
	budgeted.Search.Iterations = new(cvars - budgeted.Search.Initial)
	return engine.Optimize(context.Background(), &budgeted, spec.Options{Evaluator: p, Workers: 1})
}

// TrueCVaR returns that of a result's weights.
func (p Pricer) TrueCVaR(r *spec.Result) float64 {
	return CVaR(Outcomes(p.Rows, r.Weights.Values()), 0.05)
}
