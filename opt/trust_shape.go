package opt

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/opt/internal/region"
)

// This file steers the trust region by a parametric shape of the deviation, Costly + Cheap (see shape.go). A shape holds
// over the whole space, so its steps need no box. Most go where a value would teach most about where the optimum lies.
// A step costs one descent for each of a few surfaces drawn from the posterior. It runs only with Config.Deviation,
// and only while a shape has more evidence than every warp.

const (
	// decisiveEvidence is how far behind in log evidence a model is dropped, to save the time of fitting it.
	decisiveEvidence = 30

	// exploitEvery is how often a value is taken at the optimum of the posterior mean, so that the best point keeps up with the model.
	exploitEvery = 5
	// highNoise is a standard error, relative to the deviation. Above it, a value at that
	// optimum cannot be told from its neighbours, so one is taken only every noisyExploitEvery.
	highNoise         = 0.005
	noisyExploitEvery = 20

	// draws is how many surfaces a step draws from the posterior, to see where else the optimum may be.
	draws = 8
	// drawSteps is the length of the descent on each. A rough optimum will do.
	drawSteps = 20
	// drawSpread is the share of their distance from the mean that they keep.
	// Further out, the linearisation does not hold them to the data.
	drawSpread = 0.5
	// overshoot is how many times as far as a draw's optimum a second candidate lies, where differences stand out from noise.
	overshoot = 3
)

// shapedModel is the shapes that are still candidates, and the one with the most evidence.
type shapedModel struct {
	models []*shapeModel
	chosen *shapeModel // nil if none can be fitted
	// logDensity is that of the values of Costly, to compare with a warp's evidence.
	logDensity float64
	noise      float64 // the mean variance of a value's log
}

// newShapedModel returns the shapes that a problem allows, which may be none. typical is a point of its space.
func newShapedModel(c *Config, typical []float64) *shapedModel {
	s := &shapedModel{}
	if !c.Deviation || !c.uses(Cheap) {
		return s
	}
	s.models = append(s.models, newShapeModel(factorShape(len(typical)), typical))
	if c.Guide != nil {
		s.models = append(s.models, newShapeModel(guidedShape(len(typical), c.Guide), typical))
	}
	return s
}

// update fits every shape to the points whose deviation is positive, if most are.
func (s *shapedModel) update(points []*entry) {
	*s = shapedModel{models: s.models}
	var xs [][]float64
	var logs, noise []float64
	for _, e := range points {
		deviation := e.Costly.Mean + e.estimate[Cheap]
		if deviation <= 0 {
			continue
		}
		variance := math.Pow(e.Costly.StdErr/deviation, 2)
		xs = append(xs, e.X)
		logs = append(logs, math.Log(deviation))
		noise = append(noise, variance)
		s.noise += variance / float64(len(points))
		s.logDensity -= math.Log(deviation * math.Sqrt(2*math.Pi)) // the Jacobian of the log, and the normal's constant
	}
	if 2*len(logs) <= len(points) {
		return
	}
	for _, m := range s.models {
		fitted := m.fit(xs, logs, noise)
		if fitted && (s.chosen == nil || m.evidence > s.chosen.evidence) {
			s.chosen = m
		}
	}
	if s.chosen == nil {
		return
	}
	s.models = slices.DeleteFunc(s.models, func(m *shapeModel) bool { return m.evidence < s.chosen.evidence-decisiveEvidence })
	s.logDensity = (s.logDensity + s.chosen.evidence) * float64(len(points)) / float64(len(logs))
}

// optimumOf returns the best point by a surface of the shaped model, or nil if it finds none that meets the limit.
func (t *trustRegion) optimumOf(surface region.Func, shift float64, start []float64, steps int) []float64 {
	costly := t.costly.fromDeviation(surface, shift)
	least := region.Problem{Frame: t.region.Whole(), Objective: costly, Constraint: t.floor(start), Steps: steps}
	return t.optimum(least, costly, start)
}

// meanOptimum returns the optimum of the shaped model's mean, or nil. Under a cap it aims cautiously.
func (t *trustRegion) meanOptimum(center []float64) []float64 {
	m := t.costly.shaped.chosen
	x := t.optimumOf(m.mean(), 0, center, descentSteps)
	if x == nil || t.config.Goal != MaximizeWithCap {
		return x
	}
	at := m.locate(x)
	sd := math.Sqrt(max(m.posterior(at, at), 0))
	return t.optimumOf(m.mean(), capCaution*sd, x, descentSteps)
}

// shapedStep returns the next point to try, or nil if the shaped model has no new one.
func (t *trustRegion) shapedStep(center []float64) []float64 {
	best := t.meanOptimum(center)
	if best == nil {
		return nil
	}
	every := exploitEvery
	if t.costly.shaped.noise > highNoise*highNoise {
		every = noisyExploitEvery
	}
	number := t.data.counts[Costly] + len(t.batch) + 1 // of the value that this step leads to
	if number%every == 0 && t.isNew(best) {
		return best
	}
	return t.mostInformative(best)
}

// mostInformative returns the new point, or nil, at which a value would most reduce the variance
// of the differences between best and the optima of surfaces drawn from the posterior.
func (t *trustRegion) mostInformative(best []float64) []float64 {
	m := t.costly.shaped.chosen
	incumbent := m.locate(best)
	var optima []located
	candidates := []located{incumbent}
	for range draws {
		x := t.optimumOf(m.draw(t.rng, drawSpread), 0, best, drawSteps)
		if x == nil {
			continue
		}
		optimum := m.locate(x)
		beyond := m.locate(t.ontoFloor(between(t.region, best, x, overshoot)))
		optima = append(optima, optimum)
		candidates = append(candidates, optimum, beyond)
	}
	var winner []float64
	most := 0.0
	for _, c := range candidates {
		withIncumbent := m.posterior(c, incumbent)
		reduction := 0.0
		for _, optimum := range optima {
			reduction += math.Pow(m.posterior(c, optimum)-withIncumbent, 2)
		}
		reduction /= m.posterior(c, c) + t.costly.shaped.noise + m.nugget()
		if reduction > most && t.isNew(c.point.x) {
			winner, most = c.point.x, reduction
		}
	}
	return winner
}
