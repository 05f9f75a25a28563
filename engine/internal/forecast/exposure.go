// The size of each row's move, as a book feels it. An option's payoff is written for the whole horizon, so it cannot be valued
// on one row. Instead each underlying is moved up and down alone, which gives the book's slope and bend in it, at a cost of two
// scenarios for each.

package forecast

import (
	"context"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/market"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

const (
	// An underlying is moved by probeDeviations of the horizon, to reach the strikes that matter in a tail, but by no more than
	// mostProbe of its price.
	probeDeviations = 3
	mostProbe       = 0.5
	// A standard deviation of returns under stillReturn is rounding.
	stillReturn = 1e-12
)

// rowReturns is an underlying's return in each row of the history.
type rowReturns struct {
	mean        float64
	deviations  []float64 // from the mean
	sd          float64
	worstGrowth float64 // 1 + the lowest return
}

func returnsOf(h market.History, underlying int) rowReturns {
	rows := h.Series.Scenarios() + h.Series.Horizon - 1
	r := rowReturns{deviations: make([]float64, rows)}
	for row := range r.deviations {
		r.deviations[row] = h.Series.Growth(row, 1, h.Columns[underlying]) - 1
	}
	r.worstGrowth = 1 + slices.Min(r.deviations)
	r.mean = vector.Sum(r.deviations) / float64(rows)
	for row := range r.deviations {
		r.deviations[row] -= r.mean
	}
	r.sd = math.Sqrt(dense.Dot(r.deviations, r.deviations) / float64(rows))
	return r
}

// bookMoves returns a move for each row, whose square is (Σ slope · return)² + (Σ |bend · return|)². For a book of
// plain holdings that is its own return. A straddle has no slope, and takes the moves of its underlying.
func bookMoves(ctx context.Context, p *bind.Problem, x []float64, returns []rowReturns) ([]float64, error) {
	probes := make([]float64, len(returns))
	for u, r := range returns {
		probes[u] = min(probeDeviations*r.sd*math.Sqrt(p.Calendar.Horizon), mostProbe)
	}
	model, err := p.Model.On(ctx, probed(p.Past.History, probes).Market())
	if err != nil {
		return nil, err
	}
	sample, err := sampleOf(ctx, model, x)
	if err != nil {
		return nil, err
	}
	rows := len(returns[0].deviations)
	sloped, bent, bentSizes := make([]float64, rows), make([]float64, rows), make([]float64, rows)
	still := sample.Outcomes[2*len(returns)]
	for u, r := range returns {
		if r.sd < stillReturn {
			continue
		}
		up, down := sample.Outcomes[2*u], sample.Outcomes[2*u+1]
		bend := math.Abs(up+down-2*still) / (2 * probes[u])
		dense.Axpy(sloped, (up-down)/(2*probes[u]), r.deviations)
		dense.Axpy(bent, bend, r.deviations)
		for row, deviation := range r.deviations {
			bentSizes[row] += bend * math.Abs(deviation)
		}
	}
	direction := sloped
	if dense.Dot(bent, bent) > dense.Dot(sloped, sloped) {
		direction = bent
	}
	moves := make([]float64, rows)
	for row := range moves {
		moves[row] = math.Copysign(math.Hypot(sloped[row], bentSizes[row]), direction[row])
	}
	return moves, nil
}

// probed returns scenarios in which each underlying in turn rises by its probe and then falls by it, and a last in which none moves.
func probed(h market.History, probes []float64) market.Source {
	horizon := h.Series.Horizon
	moves := market.Moves{
		Count: 2*len(probes) + 1,
		Steps: func(int) int { return horizon },
		Price: func(underlying, move, step int) float64 {
			if move/2 != underlying {
				return h.Today[underlying]
			}
			sign := float64(1 - 2*(move%2))
			return h.Today[underlying] * (1 + sign*probes[underlying]*float64(step)/float64(horizon))
		},
	}
	return listed(func(input int) []float64 { return h.Inputs.Along(moves, input) })
}
