package mc

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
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
	slope, least, most []float64 // by view
	shift              float64
}

const (
	// clipSDs is where, under Student-t, a view's formula is clipped. Otherwise the nearest
	// law with another mean would owe it all to a few freak scenarios.
	clipSDs = 5
	// clipRounds is how often the bounds are corrected for that clipping. Each round leaves a small part of the last one's error.
	clipRounds = 5
)

// fitViews gives a simulated market its tilt, from the scenarios that its moments come from.
//
// Under Student-t the tilt is fitted to clipped values. Each bound is then moved by what
// the clipping leaves out of that view's mean, and the tilt is fitted again.
func (m *Model) fitViews(ctx context.Context) error {
	values, prior, err := m.sampleViews(ctx)
	if err != nil {
		return err
	}
	clipped := slices.Clone(values)
	rounds := 1
	for k := range values {
		if m.simulation.student != nil && !isTwoValued(values[k]) {
			clipped[k] = clip(values[k], prior)
			rounds = clipRounds
		}
	}
	views := slices.Clone(m.market.Views)
	for range rounds {
		posterior := slices.Clone(prior)
		m.tilt, m.entropy, err = pool(ctx, clipped, views, posterior)
		if err != nil {
			return err
		}
		for k, view := range m.market.Views {
			leftOut := dense.Dot(posterior, values[k]) - dense.Dot(posterior, clipped[k])
			views[k].Low, views[k].High = view.Low-leftOut, view.High-leftOut
		}
		m.tiltSupport = 1 / dense.Dot(posterior, posterior)
	}
	if m.market.Distribution == Normal { // its tails are light enough to follow a view further
		m.tilt.doubleRanges()
	}
	return nil
}

// sampleViews returns each view's formula in each of the moments' scenarios, and the probabilities of those.
func (m *Model) sampleViews(ctx context.Context) (values [][]float64, prior []float64, err error) {
	set := m.momentSet()
	prior = make([]float64, set.Len())
	for range m.market.Views {
		values = append(values, make([]float64, set.Len()))
	}
	err = set.eachBlock(ctx, set.chunks(), func(_ int, _ *worker, b block) error {
		b.writeMass(prior)
		for k := range values {
			for s := range b.size {
				values[k][b.first()+s] = float64(b.column(m.firstView + k)[s])
			}
		}
		return nil
	})
	return values, prior, err
}

// isTwoValued reports whether values are those of a condition, which has no tail to clip.
func isTwoValued(values []float64) bool {
	low := slices.Min(values)
	high := slices.Max(values)
	return !slices.ContainsFunc(values, func(v float64) bool { return v != low && v != high })
}

// clip returns values held to within clipSDs of their mean.
func clip(values, probability []float64) []float64 {
	mean := dense.Dot(probability, values)
	reach := clipSDs * math.Sqrt(varianceAbout(mean, values, probability))
	clipped := make([]float64, len(values))
	for s, v := range values {
		clipped[s] = min(max(v, mean-reach), mean+reach)
	}
	return clipped
}

func varianceAbout(mean float64, values, probability []float64) float64 {
	variance := 0.0
	for s, v := range values {
		variance += probability[s] * (v - mean) * (v - mean)
	}
	return variance
}

// doubleRanges widens the range that each view's values are clamped to, by half on each side.
func (t *tilt) doubleRanges() {
	for k := range t.slope {
		half := (t.most[k] - t.least[k]) / 2
		t.least[k] -= half
		t.most[k] += half
	}
}

// ViewSupport returns the effective number of the scenarios that a simulated market's views were fitted on, or 0.
func (m *Model) ViewSupport() float64 { return m.tiltSupport }

// weigh returns a block's likelihood ratios, times any that it has.
func (t *tilt) weigh(w *worker, b block, firstView int) []float32 {
	shift := t.shift
	value := w.scratch[:blockSize]
	clear(w.tilted)
	for k, slope := range t.slope {
		centre := float32(t.least[k]/2 + t.most[k]/2)
		simd.Clamp(value, b.column(firstView+k), float32(t.least[k]), float32(t.most[k]))
		simd.Map(simd.Affine, value, value, nil, nil, 1, -centre)
		simd.Map(simd.AddScaled, w.tilted, value, w.tilted, nil, float32(slope), 0)
		shift += slope * float64(centre)
	}
	simd.Map(simd.Affine, w.tilted, w.tilted, nil, nil, 1, float32(shift))
	simd.Map(simd.Exp, w.tilted, w.tilted, nil, nil, 1, 0)
	if b.weights != nil {
		simd.Map(simd.Mul, w.tilted, w.tilted, b.weights, nil, 0, 0)
	}
	return w.tilted
}

// Effective returns the number of equally likely scenarios that would have
// the entropy of the set's, before any importance sampling.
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
