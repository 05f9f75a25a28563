package opt

import (
	"cmp"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// The corner is a good start, but also a trap. Costly can have a cone there that
// rises along every edge and falls only where most variables grow together,
// which no model learnt at the corner can show. So while the best point is by
// the corner, most steps go to the interior: they start from the best dense point and,
// like an interior-point method, only approach the bounds.
const (
	// cornerReach is the share of the angle from the corner to the centre within
	// which a point is by the corner.
	cornerReach = 0.3
	// denseShare of the variables of a dense point are above their lower bounds.
	denseShare = 0.75
	// interiorKeep is the share of its height above the lower bound that each
	// variable keeps in an interior step.
	interiorKeep = 0.6
	// Steps per variable go to the interior, and then by the corner, in turn.
	interiorSteps, cornerSteps = 3, 2
)

// cornerUnderCap returns the corner of a capped problem, the first time that it
// can be told, and otherwise nil. It is the point with the most Cheap, shrunk to
// where Costly would meet the cap if it were in proportion.
func (t *trustRegion) cornerUnderCap() []float64 {
	if t.Goal != MaximizeWithCap || t.corner != nil || t.Limit <= 0 || !hasRays(t.region) {
		return nil
	}
	highest := t.highest()
	if !highest.HasCostly || highest.Costly.Mean <= t.Limit {
		return nil
	}
	share := (1 - capMargin) * t.Limit / (highest.Costly.Mean + credibleErrors*highest.Costly.StdErr)
	if t.corner = t.between(make([]float64, len(highest.X)), highest.X, share); !t.fresh(t.corner) {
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
	points := t.where(t.complete)
	best, _ := t.bestOf(points)
	f := focus{center: best}
	if t.corner == nil {
		return f
	}
	away := func(e *entry) float64 { return angle(e.X, t.corner) }
	reach := cornerReach * angle(t.region.Center, t.corner)
	if away(best) <= reach && !t.dense(best) {
		center, feasible := t.bestOf(t.where(func(e *entry) bool { return t.complete(e) && t.dense(e) }))
		if !feasible || t.steps/len(t.corner)%(interiorSteps+cornerSteps) >= interiorSteps {
			return f
		}
		f.center, f.interior = center, true
	}
	nearest := slices.MinFunc(points, func(a, b *entry) int { return cmp.Compare(away(a), away(b)) })
	if nearest != f.center && away(nearest) <= reach {
		f.omit = nearest
	}
	return f
}

func (t *trustRegion) dense(e *entry) bool {
	const rounding = 1e-9
	r := t.region
	var above, movable float64
	for j, v := range e.X {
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
