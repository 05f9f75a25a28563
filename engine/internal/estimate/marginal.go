// Marginal CVaR: the slope of the CVaR by each weight, before trading costs, which is the mean over the tail of the slope of
// the loss. A closed form gives it. So does the contribution of a plain position, over its weight. Any other costs two passes,
// over a history or over a share of the simulated scenarios.

package estimate

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/payoffs"
)

const (
	// marginalShare keeps the two passes to a small part of a report's time: they take one in so many of the samples.
	marginalShare = 16
	// slightWeight stands for a weight of 0, so that a position with a corner there has the slope of a purchase.
	// A contribution is not divided by a smaller weight, as its cost would leave only rounding.
	slightWeight = 1e-9
	// Of the simulated scenarios that tie at the VaR, mostTied are kept, in at most mostTiedCells slopes: 32 MB.
	mostTied, mostTiedCells = 1 << 14, 1 << 22
)

// addMarginals gives each contribution its marginal CVaR, unless some position has no finite slope.
func (e *Estimator) addMarginals(ctx context.Context, x []float64, report Report) error {
	r := report.Result
	marginals, err := e.marginals(ctx, x, report)
	if _, undefined := errors.AsType[*mc.NonFiniteError](err); undefined {
		return nil
	}
	if err != nil {
		return e.problem.Explain(err)
	}
	for row := range r.Contributions {
		c := &r.Contributions[row]
		switch {
		case row < len(x):
			c.MarginalCVaR = new(marginals[row] + 0)
		case c.Name == cashName: // it is what pays for the others
			c.MarginalCVaR = new(0.0)
		default: // the benchmark, whose weight is 1
			c.MarginalCVaR = new(c.CVaR)
		}
	}
	return nil
}

func (e *Estimator) marginals(ctx context.Context, x []float64, report Report) ([]float64, error) {
	p, r := e.problem, report.Result
	if p.ClosedForm != nil {
		return p.ClosedForm.Marginals(p.Settings.Tail(), x), nil
	}
	net, err := nettingOf(p, x)
	if err != nil {
		return nil, err
	}
	var swept []float64
	marginals := make([]float64, len(x))
	for asset, weight := range x {
		isPlain := p.Book.Formulas.Portfolio == nil && p.Book.Formulas.Assets[asset].Position == nil
		if isPlain && math.Abs(weight) >= slightWeight {
			marginals[asset] = (r.Contributions[asset].CVaR + net.shifts[asset]) / weight
			continue
		}
		if swept == nil {
			if swept, err = sweepMarginals(ctx, p, x, report.proposal); err != nil {
				return nil, err
			}
		}
		marginals[asset] = swept[asset]
	}
	return marginals, nil
}

// sweepMarginals finds the tail of weights x, and then averages each position's slope over it. proposal may be nil.
func sweepMarginals(ctx context.Context, p *bind.Problem, x []float64, proposal *mc.Proposal) (_ []float64, err error) {
	sampler := SamplerOf(p)
	draws := sampler.draws(reportStream, min(sampler.share(marginalShare), mostKeptSamples))
	draws.Proposal = proposal
	set := p.Model.Scenarios(draws)
	var sample risk.Sample
	if sample.Outcomes, sample.Mass, err = set.Outcomes(ctx, x); err != nil {
		return nil, err
	}
	even, tied := evenTailSlopes(sample, p.Settings.Tail())
	slopes := slices.Clone(even)
	if portfolio := p.Book.Formulas.Portfolio; portfolio != nil {
		if err := throughPortfolio(ctx, set, x, portfolio, slopes); err != nil {
			return nil, err
		}
	}
	model, at := slopeModel(p, x)
	marginals, err := model.Scenarios(draws).Weigh(ctx, at, slopes)
	if err == nil && tied.isAtom(x) {
		if p.Pricing == bind.Simulated {
			tied.scenarios = tied.scenarios[:min(len(tied.scenarios), mostTied, mostTiedCells/len(x))]
		}
		gearing := func(scenario int) float64 { return slopes[scenario] / even[scenario] }
		err = tied.addPurchases(ctx, marginals, x, model.Scenarios(draws), at, gearing)
	}
	if err == nil && slices.ContainsFunc(marginals, dense.NotFinite) {
		return nil, &mc.NonFiniteError{Part: "portfolio", Asset: -1}
	}
	return marginals, err
}

// evenTailSlopes returns the slope of the CVaR by each scenario's outcome. As in the contributions, the scenarios that tie at
// the VaR, of which an optimum has many, share what the tail still lacks.
func evenTailSlopes(s risk.Sample, tail float64) ([]float64, ties) {
	const tieTolerance = 1e-12
	threshold := -risk.WorstOf(s, tail).VaR
	tie := tieTolerance * dense.MaxAbs(s.Outcomes)
	slopes := make([]float64, len(s.Outcomes))
	var tied []int
	lacking, tiedMass := tail, 0.0
	for i, outcome := range s.Outcomes {
		switch {
		case outcome < threshold-tie:
			slopes[i] = -s.Mass[i] / tail
			lacking -= s.Mass[i]
		case outcome <= threshold+tie && s.Mass[i] > 0:
			tied = append(tied, i)
			tiedMass += s.Mass[i]
		}
	}
	for _, i := range tied {
		slopes[i] = -s.Mass[i] / tiedMass * lacking / tail
	}
	if lacking <= tieTolerance || lacking >= tiedMass { // the tail has none of them, or all
		return slopes, ties{}
	}
	return slopes, ties{scenarios: tied, taken: lacking / tiedMass, ofTail: lacking / tail}
}

// ties is the scenarios that tie at the VaR, of which the tail takes only some. In a book of cash, they are all the scenarios.
type ties struct {
	scenarios []int
	taken     float64 // the share of their probability that is in the tail
	ofTail    float64 // the share of the tail that this makes
}

// isAtom reports whether more scenarios tie than an optimum's own weights could bring level, and some asset is not held.
func (t ties) isAtom(x []float64) bool {
	held := 0
	for _, weight := range x {
		if weight != 0 {
			held++
		}
	}
	return held < len(x) && len(t.scenarios) > held+1
}

// errEnough ends a visit to the scenarios early.
var errEnough = errors.New("enough scenarios")

// addPurchases corrects the marginals of the assets that weights x do not hold. The least purchase of one breaks the ties,
// and the tail then takes the scenarios in which it does worst. set has the positions' slopes at weights at.
func (t ties) addPurchases(ctx context.Context, marginals, x []float64, set *mc.Set, at []float64, gearing func(scenario int) float64) error {
	gains := make([][]float64, len(x))
	for asset, weight := range x {
		if weight == 0 {
			gains[asset] = make([]float64, len(t.scenarios))
		}
	}
	var mass []float64
	scenario := 0
	err := set.Each(ctx, at, func(probability, _ float64, slopes []float64) error {
		if len(mass) == len(t.scenarios) {
			return errEnough
		}
		if t.scenarios[len(mass)] == scenario {
			geared := gearing(scenario)
			for asset, outcomes := range gains {
				if outcomes != nil {
					outcomes[len(mass)] = geared * slopes[asset]
				}
			}
			mass = append(mass, probability)
		}
		scenario++
		return nil
	})
	if err != nil && !errors.Is(err, errEnough) {
		return err
	}
	total := vector.Sum(mass)
	for i := range mass {
		mass[i] /= total
	}
	for asset, outcomes := range gains {
		if outcomes != nil {
			worst := risk.WorstOf(risk.Sample{Outcomes: outcomes, Mass: mass}, t.taken).CVaR
			marginals[asset] += t.ofTail * (worst + vector.Dot(mass, outcomes)) // in place of their mean loss
		}
	}
	return nil
}

// throughPortfolio turns slopes by each scenario's outcome into slopes by its positions' total.
func throughPortfolio(ctx context.Context, set *mc.Set, x []float64, portfolio *payoffs.Formula, slopes []float64) error {
	gearing := portfolio.Derivative(0).Compile()
	var space payoffs.Workspace
	total, slope := make([]float64, 1), make([]float64, 1)
	scenario := 0
	return set.Each(ctx, x, func(_, _ float64, positions []float64) error {
		if slopes[scenario] != 0 {
			total[0] = vector.Sum(positions)
			gearing.Run64(slope, [][]float64{total}, &space)
			slopes[scenario] *= slope[0]
		}
		scenario++
		return nil
	})
}

// slopeModel returns a model and weights whose positions are the slopes of the problem's own at weights x.
func slopeModel(p *bind.Problem, x []float64) (*mc.Model, []float64) {
	slopes := make([]*payoffs.Formula, len(x))
	at := vector.Filled(len(x), 1) // the slope of x * y is 1 * y
	for asset, a := range p.Book.Formulas.Assets {
		if a.Position == nil {
			continue
		}
		slopes[asset] = a.Position.Derivative(mc.InputWeight)
		at[asset] = x[asset]
		if x[asset] == 0 {
			at[asset] = slightWeight
		}
	}
	return p.Model.WithPositions(slopes), at
}
