package opt

import (
	"cmp"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/opt/internal/region"
)

// shapedModel is the trust region's model of Costly where that is a deviation less Cheap: the shape with the most evidence.
type shapedModel struct {
	*dataset
	cheap  *cheapModel
	models []*shapeModel
	chosen *shapeModel // nil if none can be fitted
	// logDensity is that of the values of Costly, to compare with a warp's evidence.
	logDensity float64
	noise      float64 // the mean variance of a value's log
}

func newShapedModel(l *dataset, cheap *cheapModel) *shapedModel {
	s, dim := &shapedModel{dataset: l, cheap: cheap}, len(l.region.Lower)
	if l.Deviation && l.uses(Cheap) {
		s.models = append(s.models, newShapeModel(factorShape(dim), l.region.Center))
		if l.Guide != nil {
			s.models = append(s.models, newShapeModel(guidedShape(dim, l.Guide), l.region.Center))
		}
	}
	return s
}

// hopeless is how far behind in log evidence a model is given up, to save the time of fitting it.
const hopeless = 30

// update fits every shape to those of the points that have a deviation.
func (s *shapedModel) update(points []*entry) {
	var xs [][]float64
	var y, noise []float64
	s.chosen, s.noise, s.logDensity = nil, 0, 0
	for _, e := range points {
		if deviation := e.Costly.Mean + e.estimate[Cheap]; deviation > 0 {
			xs, y, noise = append(xs, e.X), append(y, math.Log(deviation)), append(noise, math.Pow(e.Costly.StdErr/deviation, 2))
			s.noise, s.logDensity = s.noise+noise[len(noise)-1]/float64(len(points)), s.logDensity-math.Log(deviation*math.Sqrt(2*math.Pi))
		}
	}
	fitted := slices.DeleteFunc(slices.Clone(s.models), func(m *shapeModel) bool { return 2*len(y) <= len(points) || !m.fit(xs, y, noise) })
	if len(fitted) > 0 {
		s.chosen = slices.MaxFunc(fitted, func(a, b *shapeModel) int { return cmp.Compare(a.evidence, b.evidence) })
		s.models = slices.DeleteFunc(s.models, func(m *shapeModel) bool { return m.evidence < s.chosen.evidence-hopeless })
		s.logDensity = (s.logDensity + s.chosen.evidence) * float64(len(points)) / float64(len(y))
	}
}

// costly turns a surface of log deviations, raised by shift, into one of Costly.
func (s *shapedModel) costly(surface region.Func, shift float64) region.Func {
	gradCheap := make([]float64, len(s.region.Lower))
	return func(x, grad []float64) float64 {
		deviation, cheap := math.Exp(surface(x, grad)+shift), s.cheap.mean(x, gradCheap)
		for j := range grad {
			grad[j] = deviation*grad[j] - gradCheap[j]
		}
		return deviation - cheap
	}
}

const (
	// Every harvestEvery-th value is taken at the optimum of the posterior mean, and the rest where they teach most about that.
	// Where the noise in a value is over loudNoise, that optimum teaches little and cannot be told from its neighbours, so it is rarer.
	harvestEvery, loudHarvestEvery, loudNoise = 5, 20, 0.005
	// A step draws this many surfaces, and descends each for drawSteps. They keep drawSpread of
	// their distance from the mean, as further out the linearisation does not hold them to the data.
	draws, drawSteps, drawSpread = 8, 20, 0.5
	// overshoot is how many times as far as a draw's optimum a second candidate lies, where differences stand out from noise.
	overshoot = 3
)

// optimumOf returns the best point by a surface of the shaped model, or nil if it finds none that meets the limit.
func (t *trustRegion) optimumOf(surface region.Func, shift float64, start []float64, steps int) []float64 {
	least := region.Problem{Frame: t.region.Whole(), Objective: t.costly.shaped.costly(surface, shift), Constraint: t.floor(start), Steps: steps}
	return t.optimum(least, least.Objective, start)
}

// harvest returns the optimum of the shaped model's mean, or nil. Under a cap it aims cautiously.
func (t *trustRegion) harvest(center []float64) []float64 {
	m := t.costly.shaped.chosen
	x := t.optimumOf(m.mean(), 0, center, descentSteps)
	if x == nil || t.Goal != MaximizeWithCap {
		return x
	}
	at := m.locate(x)
	return t.optimumOf(m.mean(), capCaution*math.Sqrt(max(m.posterior(at, at), 0)), x, descentSteps)
}

// shapedStep returns the next point to try, or nil if the shaped model has no fresh one. The optima of surfaces drawn from the
// posterior are the rivals of the mean's optimum. A step goes where a value would most reduce the variance of their differences from it.
func (t *trustRegion) shapedStep(center []float64) []float64 {
	m := t.costly.shaped.chosen
	best := t.harvest(center)
	every := harvestEvery
	if t.costly.shaped.noise > loudNoise*loudNoise {
		every = loudHarvestEvery
	}
	if best == nil || (t.counts[Costly]+len(t.batch)+1)%every == 0 && t.fresh(best) {
		return best
	}
	var rivals []located
	candidates := []located{m.locate(best)}
	for range draws {
		if x := t.optimumOf(m.draw(t.rng, drawSpread), 0, best, drawSteps); x != nil {
			rivals = append(rivals, m.locate(x))
			candidates = append(candidates, rivals[len(rivals)-1], m.locate(t.lift(t.between(best, x, overshoot))))
		}
	}
	var winner []float64
	most := 0.0
	for _, c := range candidates {
		gain, base := 0.0, m.posterior(c, candidates[0])
		for _, rival := range rivals {
			gain += math.Pow(m.posterior(c, rival)-base, 2)
		}
		if gain /= m.posterior(c, c) + t.costly.shaped.noise + m.nugget(); gain > most && t.fresh(c.x) {
			winner, most = c.x, gain
		}
	}
	return winner
}
