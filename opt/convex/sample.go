package convex

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cvarbo/cvarbo/internal/quantile"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
)

// maxWeight caps mass/tail. A scenario that outweighs the whole tail never lies
// inside it, so any cap above 1 leaves the CVaR unchanged.
const maxWeight = 2

// sparseShare is how many times fewer than the variables those not at 0 must be, for it to pay to pick them out of each row.
const sparseShare = 12

// sample is a set of scenarios, each of one CVaR term k. Scenario s adds weight[s]*max(0, r) to the
// objective, where its residual r is -row(s)·x - t[k] + noise*jitter[s]. Terms may share the rows of y.
type sample struct {
	y         *linalg.Matrix
	columns   map[int][]float64
	term      []uint8
	mass      []float64 // mass/tail; a term's sum to at least 1
	weight    []float64 // mass times the term's multiplier
	jitter    []float64 // uniform in (-1, 1); breaks ties between scenarios
	revisited bool      // it is solved often enough to repay keeping columns
}

func (s *sample) row(i int) []float64 {
	if i >= s.y.Rows {
		i %= s.y.Rows
	}
	return s.y.Row(i)
}

// add appends scenarios to a term. It may keep mass.
func (s *sample) add(term int, mass []float64, rng *rand.Rand) {
	if s.mass == nil {
		s.mass, s.weight = mass, slices.Clone(mass)
	} else {
		s.mass, s.weight = append(s.mass, mass...), append(s.weight, mass...)
	}
	s.term, s.jitter = append(s.term, slices.Repeat([]uint8{uint8(term)}, len(mass))...), slices.Grow(s.jitter, len(mass))
	for range mass {
		s.jitter = append(s.jitter, 2*rng.Float64()-1)
	}
}

// tailMasses checks the masses and a tail, and returns mass/tail.
func tailMasses(p Problem, tail float64) ([]float64, error) {
	if !(tail > 0 && tail <= 1) {
		return nil, invalid("the tail is %g; it must be above 0 and at most 1", tail)
	}
	weight := make([]float64, p.Outcomes.Rows)
	var total float64
	for s := range weight {
		mass := 1 / float64(len(weight))
		if p.Mass != nil {
			mass = p.Mass[s]
		}
		if mass < 0 || dense.NotFinite(mass) {
			return nil, invalid("scenario %d has the mass %g", s, mass)
		}
		weight[s] = mass
		total += mass
	}
	if total == 0 {
		return nil, invalid("no scenario has any mass")
	}
	tail = min(tail, total)
	for s, mass := range weight {
		weight[s] = min(mass/tail, maxWeight)
	}
	return weight, nil
}

// thin returns one random row from each run of the given length, weighted to
// stand for the run, or nil if those have no mass.
func (s *sample) thin(run int, rng *rand.Rand) *sample {
	thin := &sample{y: linalg.NewMatrix(s.y.Rows/run, s.y.Cols)}
	from := make([]int, thin.y.Rows)
	for i := range from {
		from[i] = i*run + rng.IntN(run)
		copy(thin.y.Row(i), s.y.Row(from[i]))
	}
	for term := range len(s.mass) / s.y.Rows {
		mass := make([]float64, len(from))
		for i := range mass {
			mass[i] = min(float64(run)*s.mass[term*s.y.Rows+from[i]], maxWeight)
		}
		total := dense.SumAbs(mass)
		if total == 0 {
			return nil
		}
		for i := range mass {
			mass[i] /= min(total, 1)
		}
		thin.add(term, mass, rng)
	}
	return thin
}

// support lists the entries of x that are not 0, and reports whether they are few.
func support(x []float64) (held []int, sparse bool) {
	for j, v := range x {
		if v != 0 {
			if held = append(held, j); len(held)*sparseShare > len(x) {
				return nil, false
			}
		}
	}
	return held, true
}

// column returns a copy of a column of y. Some are kept, as branching comes back to the same few.
func (s *sample) column(j int) []float64 {
	if len(s.columns[j]) != s.y.Rows {
		if s.columns == nil || len(s.columns) > 3*s.y.Cols/sparseShare {
			s.columns = map[int][]float64{}
		}
		s.columns[j] = make([]float64, s.y.Rows)
		for i := range s.columns[j] {
			s.columns[j][i] = s.y.Data[i*s.y.Stride+j]
		}
	}
	return s.columns[j]
}

// losses sets dst to every scenario's loss.
func (s *sample) losses(dst, x []float64) {
	first := dst[:s.y.Rows]
	clear(first)
	if held, sparse := support(x); sparse && s.revisited {
		for _, j := range held {
			dense.Axpy(first, -x[j], s.column(j))
		}
	} else {
		dense.MulVec(first, -1, s.y.Data, s.y.Stride, x)
	}
	for at := len(first); at < len(dst); at += len(first) {
		copy(dst[at:], first)
	}
}

// residuals sets dst to every scenario's residual at z.
func (s *sample) residuals(dst, z []float64, noise float64) {
	s.losses(dst, z[:s.y.Cols])
	t, term, jitter := z[s.y.Cols:], s.term[:len(dst)], s.jitter[:len(dst)]
	for i := range dst {
		dst[i] += noise*jitter[i] - t[term[i]]
	}
}

// addGradient adds factor times the gradient in z of scenario i's residual to g.
func (s *sample) addGradient(g []float64, factor float64, i int) {
	dense.Axpy(g[:s.y.Cols], -factor, s.row(i))
	g[s.y.Cols+int(s.term[i])] -= factor
}

// cvar returns a term's CVaR from the losses. It is faster if the value at risk is within margin of guess.
func (s *sample) cvar(term uint8, losses []float64, guess, margin float64) float64 {
	if cvar, ok := s.cvarNear(term, losses, guess, margin); ok {
		return cvar
	}
	// One scenario in a few brackets it, nearly always.
	const stride, spare = 61, 0.25
	var items []quantile.Item
	for i := 0; i < len(losses); i += stride {
		if s.term[i] == term {
			items = append(items, quantile.Item{Value: -losses[i], Weight: stride * s.mass[i]})
		}
	}
	if k, _ := quantile.Select(items, 1-spare); len(items) > stride {
		high := -items[k].Value
		k, _ = quantile.Select(items, 1+spare)
		if cvar, ok := s.cvarNear(term, losses, (high-items[k].Value)/2, high+items[k].Value); ok {
			return cvar
		}
	}
	cvar, _ := s.cvarNear(term, losses, 0, math.Inf(1))
	return cvar
}

// cvarNear reports whether the value at risk is within margin of guess, and if so returns the CVaR.
func (s *sample) cvarNear(term uint8, losses []float64, guess, margin float64) (cvar float64, ok bool) {
	var items []quantile.Item
	need, above := 1.0, 0.0
	for i, loss := range losses {
		if w := s.mass[i]; loss < guess-margin || s.term[i] != term || w == 0 {
			continue
		} else if loss > guess+margin {
			need, above = need-w, above+w*(loss-guess)
		} else {
			items = append(items, quantile.Item{Value: -loss, Weight: w})
		}
	}
	k, reached := quantile.Select(items, need)
	if (need < 0 || !reached) && !math.IsInf(margin, 1) {
		return 0, false
	}
	threshold := -items[k].Value
	above += (1 - need) * (guess - threshold)
	for _, item := range items[:k] {
		above += item.Weight * (-item.Value - threshold)
	}
	return threshold + above, true
}
