package simplex

// This file solves a large sample from coarse to fine. A stage starts from the solution on a thinner sample,
// so that few scenarios have yet to cross the threshold, and gives the walk only those near the threshold;
// compare Portnoy and Koenker's preprocessing for quantile regression. Fixing the signs of the others'
// residuals can only lower the objective, so a solution that leaves them there solves the whole sample.
// Beside its pivots, a stage costs a few passes over its sample.

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cvarbo/cvarbo/internal/quantile"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
)

const (
	// thinning is how many times smaller the next coarser sample is.
	thinning = 8
	// A stage has a coarser one if that would still hold leastScenarios, and
	// leastPerVariable for each variable; a smaller sample says too little.
	leastScenarios   = 250
	leastPerVariable = 4
	// bandWidth is the width of the working set, in standard errors of the coarser stage's solution.
	bandWidth = 5
	// nearBandWidth is the same for a warm restart near the last solution.
	nearBandWidth = 2
	// growth is the factor by which a working set that proved too small is grown.
	growth = 3
	// Over many short solves, a working set of one scenario in steadyShare saves less than packing it anew costs.
	steadyShare = 4
	// quantileDraws is the size of the sample that sets the working set's width.
	quantileDraws = 2048
)

// stage solves the programme on one sample of the scenarios.
type stage struct {
	model   *lp.Model
	sample  *lp.Sample
	walk    *walk
	coarser *stage // nil for the coarsest

	giveUpAt  int       // see Solver.GiveUpAt
	steady    bool      // see Solver.ExpectManySolves
	warm      bool      // whether the walk holds an earlier solution
	residual  []float64 // of every scenario
	isWorking []bool    // whether each scenario is in the working set
}

// newStage makes a stage and, if the sample is large, the coarser ones.
func newStage(model *lp.Model, sample *lp.Sample, random *rand.Rand, work *Work) *stage {
	s := &stage{model: model, sample: sample, walk: newWalk(model, sample, random, work), giveUpAt: math.MaxInt}
	s.grow()
	if sample.Outcomes.Rows/thinning < max(leastScenarios, leastPerVariable*model.D) {
		return s
	}
	thin := sample.Thin(thinning, random)
	if thin != nil {
		s.coarser = newStage(model, thin, random, work)
	}
	return s
}

// grow makes room for the sample's scenarios. New ones are outside the tail until they are found misplaced.
func (s *stage) grow() {
	size := len(s.sample.Weight)
	added := size - len(s.walk.side)
	s.walk.side = append(s.walk.side, slices.Repeat([]int8{outside}, added)...)
	s.residual = dense.Resize(s.residual, size)
	s.isWorking = dense.Resize(s.isWorking, size)
}

// restart puts the stage at the feasible point z, with every variable held.
func (s *stage) restart(z []float64) {
	w := s.walk
	copy(w.z, z)
	w.tableau.reset(len(z))
	clear(w.tight)
	w.age = 1
	for i := range w.side {
		w.side[i] = outside
	}
	s.resume()
}

// resume fits the stage, at its point, to curves and scenarios that may have changed.
func (s *stage) resume() {
	w := s.walk
	for v, x := range w.z {
		w.setSegment(v, s.model.Curves[v].Locate(x))
	}
	s.measure(w.z)
	for i, r := range s.residual {
		if float64(w.side[i])*r < 0 {
			w.side[i] = -w.side[i]
		}
	}
	w.sumGradient()
	s.warm = true
}

// measure sets s.residual for the point z.
func (s *stage) measure(z []float64) { s.sample.Residuals(s.residual, z, s.model.Noise) }

// objective returns the objective at z, and leaves s.residual set for it.
func (s *stage) objective(z []float64) float64 {
	s.measure(z)
	sum := s.model.Separable(z)
	for i, r := range s.residual {
		sum += s.sample.Weight[i] * (r + math.Abs(r)) / 2
	}
	return sum
}

// solve minimises the objective. start is a feasible point for the coarsest stage.
// If the last solution is nearby, the stage goes on from there without the coarser ones.
func (s *stage) solve(ctx context.Context, start []float64, nearby bool) error {
	free := len(s.walk.tableau.free)
	if s.coarser != nil && !(nearby && s.warm) {
		if err := s.solveCoarser(ctx, start); err != nil {
			return err
		}
		start = s.coarser.walk.z
		free = len(s.coarser.walk.tableau.free)
		s.warm = s.warm && s.objective(start) > s.objective(s.walk.z)
	}
	maxFree := math.MaxInt
	if !s.warm && !nearby {
		maxFree = denseThreshold(s.model, s.sample, s.walk.work)
	}
	if maxFree > s.giveUpAt/2 { // so near giving up, a crossover would mostly be wasted
		maxFree = s.giveUpAt
	}
	if s.warm {
		s.resume()
	} else {
		s.restart(start)
	}
	size := len(s.sample.Weight)
	switch {
	case nearby && len(s.walk.tableau.free) > 0:
		size = s.bandSize(free, nearBandWidth)
	case s.coarser != nil:
		size = s.bandSize(free, bandWidth)
	}
	if s.steady && size*steadyShare >= len(s.sample.Weight) {
		size = len(s.sample.Weight)
	}
	return s.solveInBand(ctx, size, maxFree)
}

// solveCoarser solves the coarser stage, which goes on from its last solution if that is within the bounds.
func (s *stage) solveCoarser(ctx context.Context, start []float64) error {
	c := s.coarser
	c.warm = c.warm && slices.Equal(s.model.Snap(c.walk.z, 0), c.walk.x())
	return c.solve(ctx, start, false)
}

// solveInBand walks with a working set of about the given size, and adds to it until no other scenario is on the
// wrong side. If more than maxFree variables become free, it gives up or turns to the interior-point method.
func (s *stage) solveInBand(ctx context.Context, size, maxFree int) error {
	w := s.walk
	centre := slices.Clone(w.z)
	s.gather(size)
	for {
		err := w.run(ctx, maxFree)
		if errors.Is(err, ErrDense) && maxFree < s.giveUpAt {
			if err := s.crossover(ctx); err != nil {
				return err
			}
			return s.solveInBand(ctx, size, math.MaxInt)
		}
		if err != nil {
			return err
		}
		s.measure(w.z)
		misplaced := s.countMisplaced()
		switch {
		case misplaced == 0:
			return nil
		case misplaced > len(w.working.index)/2:
			// The solution ran far beyond the band, so it tells nothing.
			size = growth * max(size, len(w.working.index))
			s.restart(centre)
			s.admitNearest(size)
		default:
			s.admitMisplaced()
			w.age++ // for new probes
			s.admitNearest(size / growth)
		}
	}
}

// bandSize returns how many scenarios may cross the threshold between the coarser stage's
// solution and this one's. With k free variables and T scenarios in the tail, that
// solution misplaces the threshold by about sqrt(k*T*thinning) of them.
func (s *stage) bandSize(free int, width float64) int {
	tail := 1
	for i, side := range s.walk.side {
		if side == inside && s.sample.Weight[i] > 0 {
			tail++
		}
	}
	free++
	return leastScenarios + int(width*math.Sqrt(float64(free)*float64(tail+free)*thinning))
}

// gather starts a working set of about the given size.
func (s *stage) gather(size int) {
	clear(s.isWorking)
	s.admitNearest(size)
}

// admitNearest adds the scenarios at the threshold to the working set, and about size
// more with the smallest residuals.
func (s *stage) admitNearest(size int) {
	width := s.widthOf(size)
	weight, side := s.sample.Weight, s.walk.side
	index := s.walk.working.index[:0]
	for i, r := range s.residual {
		if s.isWorking[i] || math.Abs(r) <= width && weight[i] > 0 || side[i] == atThreshold {
			s.isWorking[i] = true
			index = append(index, i)
		}
	}
	s.walk.working.index = index
}

// widthOf estimates the distance from the threshold within which the given number of scenarios lie.
func (s *stage) widthOf(size int) float64 {
	total := len(s.residual)
	if size >= total {
		return math.Inf(1)
	}
	draws := make([]quantile.Item, min(quantileDraws, total))
	weight := float64(total) / float64(len(draws))
	for k := range draws {
		draws[k] = quantile.Item{Value: math.Abs(s.residual[s.walk.random.IntN(total)]), Weight: weight}
	}
	k, _ := quantile.Select(draws, float64(size))
	return draws[k].Value
}

// misplaced reports whether scenario i was fixed on what has become the wrong side.
func (s *stage) misplaced(i int) bool {
	return float64(s.walk.side[i])*s.residual[i] < 0 && !s.isWorking[i] && s.sample.Weight[i] > 0
}

func (s *stage) countMisplaced() int {
	count := 0
	for i := range s.residual {
		if s.misplaced(i) {
			count++
		}
	}
	return count
}

// admitMisplaced puts those scenarios on their true side and in the working set.
func (s *stage) admitMisplaced() {
	for i, side := range s.walk.side {
		if s.misplaced(i) {
			s.walk.moveScenario(i, -side)
			s.isWorking[i] = true
		}
	}
}
