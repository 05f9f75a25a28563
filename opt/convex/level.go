package convex

import (
	"context"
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
	bandWidth = 5
	// growth is the factor by which a working set that proved too small is grown.
	growth = 3
	// quantileDraws is the size of the sample that sets the working set's width.
	quantileDraws = 2048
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

func newLevel(m *model, s *sample, rng *rand.Rand) *level {
	size := len(s.weight)
	l := &level{simplex: newSimplex(m, s, rng), residual: make([]float64, size), working: make([]bool, size)}
	if size/thinning >= max(leastScenarios, leastPerVariable*m.d) {
		if thin := s.thin(thinning, rng); thin != nil {
			l.coarser = newLevel(m, thin, rng)
		}
	}
	return l
}

// restart puts the level at the feasible point z, with every variable held.
func (l *level) restart(z []float64) {
	copy(l.z, z)
	l.tableau.reset(len(z))
	clear(l.tight)
	l.measure(l.z)
	for i, r := range l.residual {
		l.side[i] = outside
		if r > 0 {
			l.side[i] = inside
		}
	}
	l.sumGradient()
	l.warm = true
}

// measure sets l.residual for the point z.
func (l *level) measure(z []float64) { l.residuals(l.residual, z[:l.d], z[l.d], l.noise) }

// objective returns the objective at z, and leaves l.residual set for it.
func (l *level) objective(z []float64) float64 {
	l.measure(z)
	return dense.Dot(l.cost, z) + l.excess(l.residual)
}

// solve minimises the objective. start is a feasible point for the coarsest level.
func (l *level) solve(ctx context.Context, start []float64) error {
	size, free := len(l.weight), 0
	if l.coarser != nil {
		if err := l.coarser.solve(ctx, start); err != nil {
			return err
		}
		start, free = l.coarser.z, len(l.coarser.tableau.free)
	}
	if l.warm && (l.coarser == nil || l.objective(start) > l.objective(l.z)) {
		l.sumGradient()
	} else {
		l.restart(start)
	}
	if l.coarser != nil {
		size = l.bandSize(free)
	}

	centre := slices.Clone(l.z)
	clear(l.working)
	l.admitNearest(size)
	for {
		l.work.index = l.work.index[:0]
		for i, in := range l.working {
			if in {
				l.work.index = append(l.work.index, i)
			}
		}
		if err := l.run(ctx); err != nil {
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
			l.admitNearest(size / growth)
		}
	}
}

// bandSize returns how many scenarios may cross the threshold between the coarser level's
// solution and this one's. With k free variables and T scenarios in the tail, that
// solution misplaces the threshold by about sqrt(k*T*thinning) of them.
func (l *level) bandSize(free int) int {
	tail := 1
	for _, side := range l.side {
		if side == inside {
			tail++
		}
	}
	free++
	return leastScenarios + int(bandWidth*math.Sqrt(float64(free)*float64(tail+free)*thinning))
}

// admitNearest adds the scenarios at the threshold to the working set, and about size
// more with the smallest residuals.
func (l *level) admitNearest(size int) {
	width := math.Inf(1)
	if total := len(l.residual); size < total {
		draws := make([]quantile.Item, quantileDraws)
		for k := range draws {
			draws[k] = quantile.Item{Value: math.Abs(l.residual[l.random.IntN(total)]), Weight: float64(total) / quantileDraws}
		}
		k, _ := quantile.Select(draws, float64(size))
		width = draws[k].Value
	}
	for i, r := range l.residual {
		if math.Abs(r) <= width && l.weight[i] > 0 || l.side[i] == atThreshold {
			l.working[i] = true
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
