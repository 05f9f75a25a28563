package opt

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/opt/internal/region"
)

var (
	startRadius  = tune("r0", 0.5)
	maxRadius    = tune("rmax", 2)
	minRadius    = tune("rmin", 0.01)
	patience     = int(tune("pat", 6))
	descentSteps = int(tune("ds", 60))
)

// trustBox is the size of the trust region.
type trustBox struct {
	radius float64 // in spacings
	misses int     // values since the last improvement or change of size
}

func (b *trustBox) adapt(improved bool, values int) {
	if improved {
		b.radius, b.misses = min(b.radius*tune("grow", 1.3), maxRadius), 0
		return
	}
	if b.misses += values; b.misses >= patience {
		b.radius, b.misses = b.radius/2, 0
	}
	if b.radius < minRadius {
		b.radius = maxRadius
	}
}

func (t *trustRegion) frame(center []float64) region.Frame {
	r := t.region
	f := region.Frame{Lower: slices.Clone(r.Lower), Upper: slices.Clone(r.Upper), Scale: t.costly.kernel.Scales}
	mean := 0.0
	for j, s := range f.Scale {
		mean += math.Log(s/r.Width[j]) / float64(len(center))
	}
	for j, c := range center {
		half := t.box.radius * r.Spacing * f.Scale[j] / math.Exp(mean)
		f.Lower[j], f.Upper[j] = max(f.Lower[j], c-half), min(f.Upper[j], c+half)
	}
	return f
}

// step returns the next point to try, or nil if there is no new one.
func (t *trustRegion) step(best *entry) []float64 {
	cycle := []float64{tune("k0", 0), tune("k1", 2), tune("k2", 1)}
	f := t.frame(best.X)
	for _, optimism := range [...]float64{cycle[t.steps%len(cycle)], 2, 8} {
		start := make([]float64, len(best.X))
		t.region.Scatter(t.rng, start, best.X, f, t.box.radius*t.region.Spacing*tune("sc", 0.3))
		starts := [][]float64{best.X}
		if optimism > 0 {
			starts = append(starts, start)
		}
		if x := t.solve(f, optimism, best, starts); x != nil && t.fresh(x) {
			return x
		}
	}
	x := t.sample()
	if lifted := slices.Clone(x); x != nil && t.region.Restore(t.region.Whole(), t.floor(x), lifted) && t.fresh(lifted) {
		return lifted
	}
	return x
}

func (t *trustRegion) solve(f region.Frame, optimism float64, best *entry, starts [][]float64) []float64 {
	_, sd := t.costly.predict(best.X)
	p := region.Problem{Frame: f, Objective: t.costly.bound(optimism), Constraint: t.floor(best.X), Steps: descentSteps, Negligible: sd * tune("neg", 1e-3)}
	if t.Goal != MaximizeWithCap {
		return t.bestDescent(p, starts...)
	}
	if optimism == 0 {
		optimism = -tune("caution", 1)
	}
	margin := 1e-5 * t.costly.spread
	capped := region.Problem{Frame: f, Objective: t.cheap.deficit(0), Steps: descentSteps, Negligible: 1e-7 * t.cheap.spread,
		Constraint: region.Constraint{F: t.costly.bound(optimism), Min: math.Inf(-1), Max: t.Limit - margin, Tolerance: margin / 2}}
	if x := t.bestDescent(capped, starts...); x != nil {
		return x
	}
	x := t.bestDescent(p, starts...)
	if x == nil {
		return nil
	}
	if y := t.bestDescent(capped, x); y != nil {
		return y
	}
	return x
}

// bestDescent returns the lowest point reached from any of the starts, or nil if
// none leads to a point that meets the constraint.
func (t *trustRegion) bestDescent(p region.Problem, starts ...[]float64) []float64 {
	var winner []float64
	least := math.Inf(1)
	for _, start := range starts {
		x := slices.Clone(start)
		if value := t.region.Descend(p, x); value < least {
			winner, least = x, value
		}
	}
	if winner == nil {
		return nil
	}
	return t.region.Nearest(winner)
}

// fresh reports whether x is worth a Costly value.
func (t *trustRegion) fresh(x []float64) bool {
	near := func(e *entry) bool { return t.coincide(x, e.X, tune("fresh", 1e-4)*t.region.Spacing) }
	return !slices.ContainsFunc(t.batch, func(b landing) bool { return near(b.entry) }) &&
		!slices.ContainsFunc(t.points, func(e *entry) bool {
			return e.HasCostly && near(e) || e.failed && t.coincide(x, e.X, failureDistance)
		})
}
