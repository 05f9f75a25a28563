package mc

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/payoffs"
)

// View bounds the mean of a formula of the prices. Either end may be infinite.
type View struct {
	Of        *payoffs.Formula
	Low, High float64
}

// ViewError reports views that no probabilities meet together, and from which none can be dropped.
type ViewError struct {
	Views       []int
	Least, Most float64 // the range of the first one's formula over the scenarios
}

func (e *ViewError) Error() string { return fmt.Sprintf("no probabilities meet the views %v", e.Views) }

// tilt is the likelihood ratio that views give a scenario: exp(Σ slope*value + shift).
// Values are clamped to the range that it was fitted on, as under heavy tails it may otherwise have no mean.
type tilt struct {
	slope, least, most []float64
	shift              float64
}

// pool is entropy pooling (Meucci 2008): it replaces probabilities by the nearest, in relative entropy, under which the views
// hold. values has a row for each view. It returns the tilt that does so, and that relative entropy.
func pool(ctx context.Context, values [][]float64, views []View, probability []float64) (*tilt, float64, error) {
	all := make([]int, len(views))
	for k := range all {
		all[k] = k
	}
	t, posterior := fitTilt(ctx, values, views, all, probability)
	if t == nil {
		for _, k := range slices.Clone(all) {
			rest := slices.DeleteFunc(slices.Clone(all), func(j int) bool { return j == k })
			if t, _ := fitTilt(ctx, values, views, rest, probability); t == nil {
				all = rest
			}
		}
		return nil, 0, cmp.Or(ctx.Err(), error(&ViewError{all, slices.Min(values[all[0]]), slices.Max(values[all[0]])}))
	}
	entropy := 0.0
	for s, p := range posterior {
		if p > 0 {
			entropy += p * math.Log(p/probability[s])
		}
		probability[s] = p
	}
	return t, entropy, nil
}

// fitTilt solves the dual for the chosen views by Newton's method: it minimises log E[exp(Σ λ*(value - bound))], where
// the bound is Low for a positive λ and High for a negative one. The tilt is nil if they cannot be met.
func fitTilt(ctx context.Context, values [][]float64, views []View, chosen []int, prior []float64) (*tilt, []float64) {
	const mostSteps, ridge = 100, 1e-13
	t, n := &tilt{slope: make([]float64, len(views))}, len(prior)
	ones, rounding := slices.Repeat([]float64{1}, n), 1e-13+1e-16*float64(n) // of a sum, relative to each view's range
	for _, v := range values {
		t.least, t.most = append(t.least, slices.Min(v)), append(t.most, slices.Max(v))
	}
	chosen = slices.DeleteFunc(slices.Clone(chosen), func(k int) bool { return views[k].Low <= t.least[k] && t.most[k] <= views[k].High })
	if slices.ContainsFunc(chosen, func(k int) bool { return views[k].Low > t.most[k] || views[k].High < t.least[k] }) {
		return nil, nil
	}
	bound := func(k int, side float64) float64 {
		return map[bool]float64{true: views[k].Low, false: views[k].High}[side > 0]
	}
	posterior, centred := make([]float64, n), make([]float64, n)
	dual := func(slope []float64) float64 {
		clear(posterior)
		offset, top := 0.0, math.Inf(-1)
		for k, l := range slope {
			if l != 0 {
				dense.Axpy(posterior, l, values[k])
				offset += l * bound(k, l)
			}
		}
		for s, v := range posterior {
			if prior[s] > 0 {
				top = max(top, v)
			}
		}
		for s, v := range posterior {
			posterior[s] = prior[s] * math.Exp(min(v-top, 0))
		}
		sum := dense.Dot(posterior, ones)
		for s := range posterior {
			posterior[s] /= sum
		}
		t.shift = -top - math.Log(sum)
		return -t.shift - offset
	}
	// No relative entropy exceeds minus the log of the least probability, so a dual below that proves the views cannot be met.
	floor := math.Log(slices.Min(slices.DeleteFunc(slices.Clone(prior), func(p float64) bool { return p == 0 }))) - 1
	for value, steps := dual(t.slope), 0; value > floor && steps < mostSteps && ctx.Err() == nil; steps++ {
		var active []int
		var means, sides, misses, units []float64
		worst := 0.0
		for _, k := range chosen {
			mean, side := dense.Dot(posterior, values[k]), t.slope[k]
			if side == 0 {
				side = min(max(mean, views[k].Low), views[k].High) - mean
			}
			if unit := max(t.most[k]-t.least[k], 1e-2*math.Abs(mean)); side != 0 {
				active, means, sides, units = append(active, k), append(means, mean), append(sides, side), append(units, unit)
				misses, worst = append(misses, (bound(k, side)-mean)/unit), max(worst, math.Abs(bound(k, side)-mean)/unit)
			}
		}
		if worst <= 100*rounding {
			return t, posterior
		}
		hessian := linalg.NewMatrix(len(active), len(active))
		for i, k := range active {
			for s, v := range values[k] {
				centred[s] = posterior[s] * (v - means[i]) / units[i]
			}
			residue := dense.Dot(centred, ones)
			for j, other := range active[:i+1] {
				hessian.Row(i)[j] = (dense.Dot(centred, values[other]) - residue*means[j]) / units[j]
			}
			hessian.Row(i)[i] += ridge + worst*worst/100 // which damps a step from far away
		}
		var factor linalg.Cholesky
		if _, err := factor.FactorJitter(hessian); err != nil {
			break
		}
		factor.Solve(misses)
		before, last := slices.Clone(t.slope), value
		for share := 1.0; share == 1 || share > 1e-9 && ctx.Err() == nil && !(value <= last+rounding*(1+math.Abs(t.shift))); share /= 2 {
			for i, k := range active {
				if t.slope[k] = before[k] + share*misses[i]/units[i]; t.slope[k]*sides[i] < 0 && views[k].Low != views[k].High {
					t.slope[k] = 0
				}
			}
			value = dual(t.slope)
		}
	}
	return nil, nil
}

// fitViews gives a simulated market its tilt, from the scenarios that its moments come from.
//
// Under Student-t, the nearest law with another mean would owe it all to freak scenarios. So the tilt there levels
// off at a few standard deviations, and each bound is moved by what that leaves out of its mean, until the two agree.
func (m *Model) fitViews(ctx context.Context) error {
	const levelSDs, rounds = 5, 5
	set, views := m.momentSet(), slices.Clone(m.market.Views)
	values, prior := make([][]float64, len(views)), make([]float64, set.Len())
	for k := range values {
		values[k] = make([]float64, set.Len())
	}
	err := set.eachBlock(ctx, split(0, set.blocks()), func(_ int, _ *worker, b block) error {
		for s := range b.size {
			prior[b.index*blockSize+s] = b.weight(s) / float64(len(prior))
			for k := range values {
				values[k][b.index*blockSize+s] = float64(b.column(m.firstView + k)[s])
			}
		}
		return nil
	})
	levelled, settled := slices.Clone(values), true
	for k := 0; k < len(values) && m.simulation.student != nil; k++ {
		low, high, mean, variance := slices.Min(values[k]), slices.Max(values[k]), dense.Dot(prior, values[k]), 0.0
		for s, v := range values[k] {
			variance += prior[s] * (v - mean) * (v - mean)
		}
		if slices.ContainsFunc(values[k], func(v float64) bool { return v != low && v != high }) { // not a condition
			levelled[k], settled = slices.Clone(values[k]), false
			for s, v := range values[k] {
				levelled[k][s] = min(max(v, mean-levelSDs*math.Sqrt(variance)), mean+levelSDs*math.Sqrt(variance))
			}
		}
	}
	for round := 0; err == nil && (round == 0 || !settled && round < rounds); round++ {
		posterior := slices.Clone(prior)
		m.tilt, m.entropy, err = pool(ctx, levelled, views, posterior)
		for k, view := range m.market.Views {
			leftOut := dense.Dot(posterior, values[k]) - dense.Dot(posterior, levelled[k])
			views[k].Low, views[k].High = view.Low-leftOut, view.High-leftOut
		}
		m.tiltSupport = 1 / dense.Dot(posterior, posterior)
	}
	for k := 0; k < len(views) && err == nil && m.market.Distribution == Normal; k++ { // its tails are light enough to follow a view further
		low, high := m.tilt.least[k], m.tilt.most[k]
		m.tilt.least[k], m.tilt.most[k] = low-(high-low)/2, high+(high-low)/2
	}
	return err
}

// ViewSupport returns the effective number of the scenarios that a simulated market's views were fitted on, or 0.
func (m *Model) ViewSupport() float64 { return m.tiltSupport }

// weigh returns a block's likelihood ratios, times any that it has.
func (t *tilt) weigh(w *worker, b block, firstView int) []float32 {
	shift, value := t.shift, w.scratch[:blockSize]
	clear(w.tilted)
	for k, slope := range t.slope {
		centre := float32(t.least[k]/2 + t.most[k]/2)
		simd.Map(simd.AtLeast, value, b.column(firstView+k), nil, nil, float32(t.least[k]), 0)
		simd.Map(simd.AtMost, value, value, nil, nil, float32(t.most[k]), 0)
		simd.Map(simd.Affine, value, value, nil, nil, 1, -centre)
		simd.Map(simd.AddScaled, w.tilted, value, w.tilted, nil, float32(slope), 0)
		shift += slope * float64(centre)
	}
	simd.Map(simd.Affine, w.tilted, w.tilted, nil, nil, 1, float32(shift))
	if simd.Map(simd.Exp, w.tilted, w.tilted, nil, nil, 0, 0); b.weights != nil {
		simd.Map(simd.Mul, w.tilted, w.tilted, b.weights, nil, 0, 0)
	}
	return w.tilted
}

// Effective returns the number of equally likely scenarios that would have the entropy of the set's, before any importance sampling.
func (s *Set) Effective() float64 {
	if !s.model.Finite() {
		return float64(s.Len()) * math.Exp(-s.model.entropy)
	}
	entropy := 0.0
	for _, p := range s.model.history.probability {
		if p > 0 {
			entropy -= p * math.Log(p)
		}
	}
	return math.Exp(entropy)
}
