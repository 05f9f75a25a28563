package conic

// A risk budget minimises risk(x) / G(x), where G is the geometric mean of x weighted by the shares b. For a risk that
// scales with x, this is the usual risk(y) - Σ b[j]*log(y[j]) over unscaled weights y, with every limit applied to the
// scaled ones. Where no limit binds but the one that sets the scale, variable j bears exactly b[j] of the risk. Where
// others bind, x is the feasible point with the least risk for its G, and
//
//	x[j] * (marginal risk[j] + what the limits' prices add to it) = b[j] * risk
//
// so a share misses its target by the weight times the price of the limits that hold it.
//
// The method minimises risk(x) - scale * Σ b[j]*log(x[j]), and the Newton step also moves the scale to the risk.

import (
	"math"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/conic/cone"
)

const (
	// leastRestoring guards the division by how firmly the limits set the size of x, which is 0 if none does.
	leastRestoring = 0.01
	// mostRescaling is the factor by which one step may change the scale.
	mostRescaling = 3
)

// budget treats each logarithm as a pair of x[j] and a price, whose product is to be scale*b[j].
type budget struct {
	variables []int     // those that are free and have a share
	places    []int     // of each among the free variables
	shares    []float64 // of each
	pairs     *cone.Orthant

	scale, scaleStep float64
}

func newBudget(shares, x []float64, free []int, risk float64) *budget {
	b := &budget{pairs: cone.NewOrthant(0, 0), scale: risk}
	for place, j := range free {
		if j < len(shares) && shares[j] > 0 {
			b.variables = append(b.variables, j)
			b.places = append(b.places, place)
			b.shares = append(b.shares, shares[j])
			b.pairs.Append(x[j], risk*shares[j]/x[j])
		}
	}
	return b
}

func (b *budget) stiffen(diagonal []float64) {
	for i, place := range b.places {
		diagonal[place] += b.pairs.Price[i] / b.pairs.Slack[i]
	}
}

// direct solves the Newton system together with the equation scale = risk, and sets the pairs' direction. It changes
// force. The pairs' targets come with their second-order term alone.
func (b *budget) direct(s *system, force, values []float64) step {
	perScale := make([]float64, len(force))
	for i, place := range b.places {
		b.pairs.Target[i] += b.scale * b.shares[i]
		force[place] -= b.pairs.Target[i] / b.pairs.Slack[i]
		perScale[place] = -b.shares[i] / b.pairs.Slack[i]
	}
	whole := s.solve(force, values)
	response := s.solve(perScale, make([]float64, len(values)))
	risk := values[0] + s.change(0, whole)
	scale := b.scale + (risk-b.scale)/max(1-s.change(0, response), leastRestoring)
	b.scaleStep = min(max(scale, b.scale/mostRescaling), b.scale*mostRescaling) - b.scale

	dense.Axpy(whole.x, b.scaleStep, response.x)
	dense.Axpy(whole.prices, b.scaleStep, response.prices)
	for i, place := range b.places {
		b.pairs.Target[i] += b.scaleStep * b.shares[i]
		b.pairs.MoveSlack(i, whole.x[place])
	}
	return whole
}

func (b *budget) advance(s cone.Steps) {
	b.pairs.Advance(s)
	b.scale += s.Dual * b.scaleStep
}

// leastReward returns the least of prices·y over the y whose G is at least that of x, by the inequality of the
// arithmetic and geometric means.
func (b *budget) leastReward(x []float64) float64 {
	var logs, total float64
	for i, j := range b.variables {
		logs += b.shares[i] * math.Log(b.pairs.Price[i]*x[j]/b.shares[i])
		total += b.shares[i]
	}
	if total == 0 {
		return 0
	}
	return total * math.Exp(logs/total)
}

// miss returns the most by which a pair at x misses its share of the risk, relative to the risk.
func (b *budget) miss(x []float64, risk float64) (most float64) {
	for i, j := range b.variables {
		most = max(most, math.Abs(b.pairs.Price[i]*x[j]/risk-b.shares[i]))
	}
	return most
}
