package convex

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cvarbo/cvarbo/internal/quantile"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

const (
	// thinning is the ratio between the sizes of a level and the next coarser.
	thinning = 8
	// A level has a coarser one if that would still hold leastScenarios, and
	// leastPerVariable for each variable; a smaller sample says too little.
	leastScenarios   = 250
	leastPerVariable = 4
	// bandWidth is the width of the working set, in standard errors of the coarser
	// level's solution.
	// A warm restart near the last solution takes nearBandWidth.
	bandWidth, nearBandWidth = 5, 2
	// growth is the factor by which a working set that proved too small is grown.
	growth = 3
	// quantileDraws is the size of the sample that sets the working set's width.
	quantileDraws = 2048
	// A cold solve turns to the interior method once it has freed leapFree variables and one in
	// leapShare of as many as could be free, unless it has more than leapScenarios for each, when a working set saves more.
	leapFree, leapShare, leapScenarios = 40, 6, 100
)

// level solves the programme on one sample of the scenarios. It starts from the
// solution on a thinner sample, so that few scenarios have yet to cross the threshold, and
// gives the simplex method only those near the threshold; compare Portnoy and Koenker's
// preprocessing for quantile regression. Fixing the signs of the others' residuals can only lower
// the objective, so a solution that leaves them there solves the whole sample.
type level struct {
	simplex
	coarser  *level
	warm     bool      // whether the simplex holds an earlier solution
	residual []float64 // of every scenario
	working  []bool    // whether each scenario is in the working set
}

// newLevel makes a level and, if the sample is large, the coarser ones.
func newLevel(m *model, s *sample, rng *rand.Rand) *level {
	l := &level{simplex: newSimplex(m, s, rng)}
	if l.grow(); s.y.Rows/thinning >= max(leastScenarios, leastPerVariable*m.d) {
		if thin := s.thin(thinning, rng); thin != nil {
			l.coarser = newLevel(m, thin, rng)
		}
	}
	return l
}

// grow makes room for the sample's scenarios. New ones are outside the tail until they are found misplaced.
func (l *level) grow() {
	l.side = append(l.side, slices.Repeat([]int8{outside}, len(l.weight)-len(l.side))...)
	l.residual, l.working = dense.Resize(l.residual, len(l.side)), dense.Resize(l.working, len(l.side))
}

// restart puts the level at the feasible point z, with every variable held.
func (l *level) restart(z []float64) {
	copy(l.z, z)
	l.tableau.reset(len(z))
	clear(l.tight)
	l.age = 1
	for i := range l.side {
		l.side[i] = outside
	}
	l.resume()
}

// resume fits the level, at its point, to curves and scenarios that may have changed.
func (l *level) resume() {
	for v, x := range l.z {
		l.setSegment(v, l.curves[v].locate(x))
	}
	l.measure(l.z)
	for i, r := range l.residual {
		if float64(l.side[i])*r < 0 {
			l.side[i] = -l.side[i]
		}
	}
	l.sumGradient()
	l.warm = true
}

// measure sets l.residual for the point z.
func (l *level) measure(z []float64) { l.residuals(l.residual, z, l.noise) }

// objective returns the objective at z, and leaves l.residual set for it.
func (l *level) objective(z []float64) float64 {
	l.measure(z)
	sum := l.separable(z)
	for i, r := range l.residual {
		sum += l.weight[i] * (r + math.Abs(r)) / 2
	}
	return sum
}

// solve minimises the objective. start is a feasible point for the coarsest level.
// If the last solution is nearby, the level goes on from there without the coarser ones.
func (l *level) solve(ctx context.Context, start []float64, nearby bool) error {
	size, free, mostFree := len(l.weight), len(l.tableau.free), math.MaxInt
	if l.coarser != nil && !(nearby && l.warm) {
		l.coarser.warm = l.coarser.warm && slices.Equal(l.snap(l.coarser.z, 0), l.coarser.z[:l.d])
		if err := l.coarser.solve(ctx, start, false); err != nil {
			return err
		}
		start, free = l.coarser.z, len(l.coarser.tableau.free)
		l.warm = l.warm && l.objective(start) > l.objective(l.z)
	}
	if l.warm {
		l.resume()
	} else if l.restart(start); l.y.Rows <= leapScenarios*l.d && !nearby && slices.Max(l.multiplier) > 0 {
		mostFree = max(leapFree, min(l.d, l.y.Rows)/leapShare)
	}
	if nearby && len(l.tableau.free) > 0 {
		size = l.bandSize(free, nearBandWidth)
	} else if l.coarser != nil {
		size = l.bandSize(free, bandWidth)
	}

	centre := slices.Clone(l.z)
	l.gather(size)
	for {
		if err := l.run(ctx, mostFree); errors.Is(err, errDense) {
			if err := l.leap(ctx); err != nil {
				return err
			}
			mostFree, centre = math.MaxInt, slices.Clone(l.z)
			l.gather(size)
			continue
		} else if err != nil {
			return err
		}
		l.measure(l.z)
		switch wrong := l.countMisplaced(); {
		case wrong == 0:
			return nil
		case wrong > len(l.work.index)/2:
			// The solution ran far beyond the band, so it tells nothing.
			size = growth * max(size, len(l.work.index))
			l.restart(centre)
			l.admitNearest(size)
		default:
			l.admitMisplaced()
			l.age++ // for new probes
			l.admitNearest(size / growth)
		}
	}
}

// bandSize returns how many scenarios may cross the threshold between the coarser level's
// solution and this one's. With k free variables and T scenarios in the tail, that
// solution misplaces the threshold by about sqrt(k*T*thinning) of them.
func (l *level) bandSize(free int, width float64) int {
	tail := 1
	for _, side := range l.side {
		if side == inside {
			tail++
		}
	}
	free++
	return leastScenarios + int(width*math.Sqrt(float64(free)*float64(tail+free)*thinning))
}

// gather starts a working set of about the given size.
func (l *level) gather(size int) {
	clear(l.working)
	l.admitNearest(size)
}

// admitNearest adds the scenarios at the threshold to the working set, and about size
// more with the smallest residuals.
func (l *level) admitNearest(size int) {
	width := math.Inf(1)
	if total := len(l.residual); size < total {
		draws := make([]quantile.Item, min(quantileDraws, total))
		for k := range draws {
			draws[k] = quantile.Item{Value: math.Abs(l.residual[l.random.IntN(total)]), Weight: float64(total) / float64(len(draws))}
		}
		k, _ := quantile.Select(draws, float64(size))
		width = draws[k].Value
	}
	l.work.index = l.work.index[:0]
	for i, r := range l.residual {
		if l.working[i] || math.Abs(r) <= width && l.weight[i] > 0 || l.side[i] == atThreshold {
			l.working[i], l.work.index = true, append(l.work.index, i)
		}
	}
}

// misplaced reports whether scenario i was fixed on what is now the wrong side.
func (l *level) misplaced(i int) bool {
	return float64(l.side[i])*l.residual[i] < 0 && !l.working[i] && l.weight[i] > 0
}

func (l *level) countMisplaced() int {
	count := 0
	for i := range l.side {
		if l.misplaced(i) {
			count++
		}
	}
	return count
}

// admitMisplaced puts those scenarios on their true side and in the working set.
func (l *level) admitMisplaced() {
	for i, side := range l.side {
		if l.misplaced(i) {
			l.moveScenario(i, -side)
			l.working[i] = true
		}
	}
}
