package opt

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cvarbo/cvarbo/gp"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/opt/internal/region"
)

// This file maximises the published methods' acquisition. It scores random candidates, over the whole space and near
// the best point, and climbs from the best of each sort and from the best point by projected gradients.
// That is a few hundred predictions of O(n²) each, for every proposal.

// acquisition is the paper's EI·PF_min·PF_max, in logs. Under a cap, the roles
// of the two quantities are exchanged.
type acquisition struct {
	config *Config
	region *region.Region
	rng    *rand.Rand
	data   *dataset

	models             [2]*learner // by kind
	optimized, limited Kind
	sign               float64 // makes the optimised quantity one to minimise

	incumbent float64 // the least value in the band, or +Inf if there is none
	low, high float64 // on the limited quantity
	refusals  int

	walker             []float64
	candidates         linalg.Matrix
	gradMean, gradSD   []float64
	means, sds, scores []float64
}

const (
	// screened is the number of candidates of each sort.
	screened = 64
	// strideSteps is the length of the random walk between two global candidates, so that they differ in several variables.
	strideSteps = 4
	// climbSteps bounds a climb. The acquisition is only a guide, so a rough maximum will do.
	climbSteps = 30
	// negligibleGain ends a climb. It is in the log of the acquisition, so it is a gain of 0.1%.
	negligibleGain = 1e-3
	// nearestScatter is the least distance of a local candidate from the best point, in spacings. The greatest is 1.
	nearestScatter = 1e-3
	// boundaryMargin is how many standard deviations inside the band a climb along its boundary stays.
	boundaryMargin = 2
	// A search that has converged on the boundary of the band proposes points just
	// to either side of it. After toleratedRefusals in a row it keeps inside, by
	// a margin that doubles with each further one.
	toleratedRefusals = 3
	// widestMargin is the share of the band that the margin may take on each side.
	widestMargin = 0.25
)

func newAcquisition(d *dataset) *acquisition {
	dim := d.region.Dim()
	a := &acquisition{
		config: d.config, region: d.region, rng: d.rng, data: d,
		optimized: Costly, limited: Cheap, sign: 1,
		walker:     slices.Clone(d.region.Center),
		candidates: *linalg.NewMatrix(screened, dim),
		gradMean:   make([]float64, dim),
		gradSD:     make([]float64, dim),
		means:      make([]float64, screened),
		sds:        make([]float64, screened),
		scores:     make([]float64, screened),
	}
	if d.config.Goal == MaximizeWithCap {
		a.optimized, a.limited = Cheap, Costly
		a.sign = -1
	}
	for k := range a.models {
		prior := maternPrior(d.region)
		if Kind(k) == Cheap {
			prior.Linear = 1
		}
		if d.config.FixedKernel {
			prior = gp.PaperKernel(dim)
		}
		a.models[k] = newLearner(prior)
		a.models[k].fixed = d.config.FixedKernel
	}
	return a
}

// maximize returns a new point of greatest acquisition, given the points already
// chosen for the batch and how many the gate has just refused in a row. It
// returns nil if it finds no new point.
func (a *acquisition) maximize(chosen []*entry, low, high float64, refusals int) ([]float64, error) {
	a.low, a.high, a.refusals = low, high, refusals
	best := a.findIncumbent()
	if err := a.learn(best.X, chosen); err != nil {
		return nil, err
	}
	global := a.screen(func(x []float64) {
		a.region.Walk(a.rng, a.walker, strideSteps)
		copy(x, a.walker)
	})
	local := a.screen(func(x []float64) {
		radius := a.region.Spacing * math.Pow(nearestScatter, a.rng.Float64())
		a.region.Scatter(a.rng, x, best.X, a.region.Whole(), radius)
	})
	var winner []float64
	least := math.Inf(1)
	for _, start := range [...][]float64{global, local, slices.Clone(best.X)} {
		cost := a.climb(start)
		x := a.region.Nearest(start)
		if cost < least && !a.data.repeats(x) {
			winner, least = x, cost
		}
	}
	if winner == nil {
		return a.data.sample(), nil
	}
	return winner, nil
}

// findIncumbent sets the value to improve on, and returns the point to search
// around. The incumbent is the best point in the band: one beyond it can be so
// good that EI, vanishing throughout the band, drags every proposal out of it.
func (a *acquisition) findIncumbent() *entry {
	var best *entry
	a.incumbent = math.Inf(1)
	for _, e := range a.data.points {
		if a.data.complete(e) && a.improves(e) {
			best = e
			a.incumbent = a.data.objective(e)
		}
	}
	if best != nil {
		return best
	}
	return slices.MinFunc(a.data.having(a.limited), func(p, q *entry) int { return cmp.Compare(a.outside(p), a.outside(q)) })
}

// outside returns how far e is from the band.
func (a *acquisition) outside(e *entry) float64 {
	return max(0, a.low-e.estimate[a.limited], e.estimate[a.limited]-a.high)
}

func (a *acquisition) improves(e *entry) bool {
	return a.outside(e) == 0 && a.data.objective(e) < a.incumbent
}

// learn brings the models up to date. Values that are awaited, or that failed,
// are believed to equal the posterior mean, which keeps proposals away from them.
func (a *acquisition) learn(center []float64, chosen []*entry) error {
	unknown := append(a.data.failedNear(center), chosen...)
	for _, k := range [...]Kind{Cheap, Costly} {
		if !a.config.uses(k) {
			continue
		}
		points := window(a.region, a.data.having(k), center)
		if err := a.models[k].update(dataOf(points, k), a.data.counts[k]); err != nil {
			return err
		}
		for _, e := range unknown {
			if e.has(k) {
				continue
			}
			mean, err := a.models[k].believe(e.X)
			if err != nil {
				return err
			}
			e.estimate[k] = mean
		}
	}
	for _, e := range unknown {
		if a.improves(e) {
			a.incumbent = a.data.objective(e)
		}
	}
	return nil
}

// screen draws candidates and returns the one of greatest acquisition.
func (a *acquisition) screen(draw func(x []float64)) []float64 {
	for i := range screened {
		draw(a.candidates.Row(i))
	}
	clear(a.scores)
	a.eachFactor(func(m *learner, f factor) {
		m.PredictMany(&a.candidates, a.means, a.sds)
		for i := range a.scores {
			value, _, _ := f(a, a.means[i], a.sds[i])
			a.scores[i] += value
		}
	})
	best := max(0, slices.Index(a.scores, slices.Max(a.scores))) // or the first, if a score is NaN
	return slices.Clone(a.candidates.Row(best))
}

// climb moves x to a local maximum of the acquisition, and returns minus its log.
func (a *acquisition) climb(x []float64) float64 {
	p := region.Problem{Frame: a.region.Whole(), Objective: a.cost, Steps: climbSteps, Negligible: negligibleGain}
	p.Scale = a.models[Costly].kernel.Scales
	if a.constrained() {
		banded := slices.Clone(x)
		inside := a.climbInBand(p, banded)
		cost := a.cost(banded, nil)
		if inside && a.limited == Cheap && a.refusals >= toleratedRefusals {
			copy(x, banded)
			return cost
		}
		if cost < a.cost(x, nil) {
			copy(x, banded)
		}
	}
	return a.region.Descend(p, x)
}

// climbInBand moves x into the band, as the model has it, and there maximises EI. It
// reports whether it got in. This makes a start for the climb proper, since PF
// becomes a barrier that gradient steps cannot follow once its quantity is well known.
func (a *acquisition) climbInBand(p region.Problem, x []float64) bool {
	limited := a.models[a.limited]
	_, sd := limited.Predict(x, nil, nil)
	doublings := max(0, a.refusals-toleratedRefusals)
	margin := min(math.Ldexp(boundaryMargin*sd, doublings), widestMargin*(a.high-a.low))
	p.Constraint = region.Constraint{F: limited.Mean, Min: a.low + margin, Max: a.high - margin, Tolerance: margin / 2}
	if math.IsInf(a.incumbent, 0) {
		return a.region.Restore(p.Frame, p.Constraint, x)
	}
	p.Objective = func(x, grad []float64) float64 {
		clear(grad)
		return a.subtract(a.models[a.optimized], (*acquisition).improvement, x, grad)
	}
	return !math.IsInf(a.region.Descend(p, x), 0)
}

// cost returns minus the log of the acquisition, as a region.Func.
func (a *acquisition) cost(x, grad []float64) float64 {
	clear(grad)
	total := 0.0
	a.eachFactor(func(m *learner, f factor) { total += a.subtract(m, f, x, grad) })
	return total
}

// subtract returns minus a factor's log at x, and adds its gradient to grad.
func (a *acquisition) subtract(m *learner, f factor, x, grad []float64) float64 {
	mean, sd := m.Predict(x, a.gradMean, a.gradSD)
	value, byMean, bySD := f(a, mean, sd)
	if grad != nil {
		dense.Axpy(grad, -byMean, a.gradMean)
		dense.Axpy(grad, -bySD, a.gradSD)
	}
	return -value
}

// A factor of the acquisition maps a posterior to a log and its two derivatives.
type factor func(a *acquisition, mean, sd float64) (value, byMean, bySD float64)

// eachFactor visits the factors in force. Until a point is feasible there is
// nothing to improve on, and PF stands alone.
func (a *acquisition) eachFactor(visit func(*learner, factor)) {
	if !math.IsInf(a.incumbent, 0) {
		visit(a.models[a.optimized], (*acquisition).improvement)
	}
	if a.constrained() {
		visit(a.models[a.limited], (*acquisition).feasibility)
	}
}

func (a *acquisition) constrained() bool { return !math.IsInf(a.low, 0) || !math.IsInf(a.high, 0) }

// improvement is EI = sd·h((incumbent - mean)/sd).
func (a *acquisition) improvement(mean, sd float64) (value, byMean, bySD float64) {
	z := (a.incumbent - a.sign*mean) / sd
	value, slope := logImprovement(z)
	return value + math.Log(sd), -a.sign * slope / sd, (1 - slope*z) / sd
}

// feasibility is PF = Φ((mean - low)/sd)·Φ((high - mean)/sd). The product is the
// paper's; the probability of the band would be a difference.
func (a *acquisition) feasibility(mean, sd float64) (value, byMean, bySD float64) {
	for _, side := range [...]struct{ limit, sign float64 }{{a.low, 1}, {a.high, -1}} {
		if math.IsInf(side.limit, 0) {
			continue
		}
		z := side.sign * (mean - side.limit) / sd
		v, slope := logCDF(z)
		value += v
		byMean += side.sign * slope / sd
		bySD -= slope * z / sd
	}
	return value, byMean, bySD
}
