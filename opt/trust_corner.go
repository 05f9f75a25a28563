package opt

import (
	"cmp"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/internal/region"
)

// This file decides where the trust region steps when the best point is a corner: the point that just meets the limit
// with the least total of its variables, which has few of them above 0. It costs a pass over the points for each batch.
//
// The corner is a good start, but a search can stick there. Costly may rise along every edge from it, and fall only
// where most variables grow together, which no model learnt at the corner can show. So while the best point is near
// the corner, most steps start from the best dense point instead. Like an interior-point method's, they only approach the bounds.

// cornerUnderCap returns the corner of a capped problem, the first time that it
// can be told, and otherwise nil. It is the point with the most Cheap, shrunk to
// where Costly would meet the cap if it were in proportion.
func (t *trustRegion) cornerUnderCap() []float64 {
	if t.config.Goal != MaximizeWithCap || t.corner != nil || t.config.Limit <= 0 || !hasRays(t.region) {
		return nil
	}
	highest := t.highest()
	if !highest.HasCostly || highest.Costly.Mean <= t.config.Limit {
		return nil
	}
	share := (1 - capMargin) * t.config.Limit / (highest.Costly.Mean + credibleErrors*highest.Costly.StdErr)
	origin := make([]float64, len(highest.X))
	t.corner = between(t.region, origin, highest.X, share)
	if !t.isNew(t.corner) {
		return nil
	}
	return t.corner
}

// focus says where the next steps are taken.
type focus struct {
	center   *entry
	interior bool
	// omit is the corner, unless the steps are near it. It is so far from all
	// other points that it would only distort the model.
	omit *entry
}

// focus needs at least one complete point.
func (t *trustRegion) focus() focus {
	points := t.data.where(t.data.complete)
	best, _ := t.data.bestOf(points)
	f := focus{center: best}
	if t.corner == nil {
		return f
	}
	away := func(e *entry) float64 { return angle(e.X, t.corner) }
	reach := cornerReach * angle(t.region.Center, t.corner)
	if away(best) <= reach && !isDense(t.region, best.X) {
		densePoints := t.data.where(func(e *entry) bool { return t.data.complete(e) && isDense(t.region, e.X) })
		center, feasible := t.data.bestOf(densePoints)
		if !feasible || !t.interiorsTurn() {
			return f
		}
		f = focus{center: center, interior: true}
	}
	nearest := slices.MinFunc(points, func(a, b *entry) int { return cmp.Compare(away(a), away(b)) })
	if nearest != f.center && away(nearest) <= reach {
		f.omit = nearest
	}
	return f
}

func (t *trustRegion) interiorsTurn() bool {
	stepsPerVariable := t.steps / t.region.Dim()
	return stepsPerVariable%(interiorSteps+cornerSteps) < interiorSteps
}

// isDense reports whether most of the variables that can move are above their lower bounds.
func isDense(r *region.Region, x []float64) bool {
	const rounding = 1e-9 // in widths
	var above, movable float64
	for j, v := range x {
		if r.Lower[j] < r.Upper[j] {
			movable++
		}
		if v > r.Lower[j]+rounding*r.Width[j] {
			above++
		}
	}
	return above > denseShare*movable
}

// angle returns the angle between a and b, or 0 if either is the origin.
func angle(a, b []float64) float64 {
	lengths := math.Sqrt(dense.Dot(a, a) * dense.Dot(b, b))
	if lengths == 0 {
		return 0
	}
	return math.Acos(min(1, dense.Dot(a, b)/lengths))
}

const (
	// cornerReach is the share of the angle from the corner to the centre within which a point is near the corner.
	cornerReach = 0.3
	// denseShare of the variables of a dense point are above their lower bounds.
	denseShare = 0.75
	// interiorKeep is the share of its height above the lower bound that each variable keeps in an interior step.
	interiorKeep = 0.6
	// The search takes interiorSteps steps per variable in the interior, then cornerSteps at the corner, and so on.
	interiorSteps = 3
	cornerSteps   = 2
)
