package opt

import (
	"cmp"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/opt/internal/region"
)

const (
	// The search for the floor may spend this many Cheap values.
	floorTriesBase, floorTriesPerInput = 100, 2
	// floorTryOptimism is in standard deviations, and alternates with none.
	floorTryOptimism = 2

	// maxCorrections is enough for a model whose slope is right to a tenth.
	maxCorrections = 4
	// restoreBand is how far above the floor, as a share of the spread of Cheap,
	// a point that was aimed at the floor may come down.
	restoreBand = 2e-4
)

func (t *trustRegion) floorReached() bool {
	return slices.ContainsFunc(t.points, func(e *entry) bool { return t.shortfall(e) == 0 })
}

// seekFloor asks for Cheap where it may be greatest, until a point meets the floor.
func (t *trustRegion) seekFloor() Stop {
	t.floorTries++
	if t.floorTries > floorTriesBase+floorTriesPerInput*len(t.region.Lower) {
		return StopInfeasible
	}
	optimism := float64(t.floorTries%2) * floorTryOptimism
	x := t.maximizeCheap(optimism)
	if t.repeats(x) {
		if t.cheap.linear {
			return StopInfeasible
		}
		if x = t.sample(); x == nil {
			return StopInfeasible
		}
	}
	t.ask(t.add(x), Cheap)
	return ""
}

// maximizeCheap returns the point where the model of Cheap, raised by optimism
// standard deviations, is greatest.
func (t *trustRegion) maximizeCheap(optimism float64) []float64 {
	p := region.Problem{Frame: t.region.Whole(), Objective: t.cheap.deficit(optimism), Steps: descentSteps}
	highest := t.highest().X
	if x := t.bestDescent(p, highest, t.region.Sample(t.rng)); x != nil {
		return x
	}
	return highest
}

// highest returns the point with the most Cheap so far.
func (t *trustRegion) highest() *entry {
	return slices.MaxFunc(t.having(Cheap), func(a, b *entry) int { return cmp.Compare(a.estimate[Cheap], b.estimate[Cheap]) })
}

// floor is the constraint that the model of Cheap meets the floor near x.
func (t *trustRegion) floor(x []float64) region.Constraint {
	if !t.floored() {
		return region.Constraint{}
	}
	margin := t.cheap.margin(x)
	return region.Constraint{F: t.cheap.mean, Min: t.Limit + margin, Max: math.Inf(1), Tolerance: margin / 2}
}

// candidate is a proposal between its first Cheap value and its Costly one.
type candidate struct {
	*entry
	onFloor     bool // it was aimed at the floor, and not just above
	corrections int
}

// propose adds x, which is fresh, to the batch. If Cheap is known there already,
// that point moves to the end of the dataset.
func (t *trustRegion) propose(x []float64) {
	onFloor := t.floored() && t.cheap.mean(x, nil) <= t.Limit+2*t.cheap.margin(x)
	known := func(e *entry) bool { return e.HasCheap && slices.Equal(e.X, x) }
	e := &entry{Point: Point{X: x}}
	if i := slices.IndexFunc(t.points, known); i >= 0 {
		e = t.points[i]
		t.points = slices.Delete(t.points, i, i+1)
	}
	t.points = append(t.points, e)
	t.batch = append(t.batch, candidate{entry: e, onFloor: onFloor})
}

// correct replaces a proposal that missed the floor with one moved by the
// model's slope and the measured miss, and asks for Cheap there.
func (t *trustRegion) correct(b *candidate) {
	if !t.floored() || t.cheap.noisy || b.failed || b.corrections == maxCorrections {
		return
	}
	band := restoreBand * t.cheap.spread
	above := b.Cheap.Mean - t.Limit
	// The last correction is kept for a point under the floor.
	if t.shortfall(b.entry) == 0 && (above <= band || !b.onFloor || b.corrections == maxCorrections-1) {
		return
	}
	b.corrections++
	aim := t.cheap.mean(b.X, nil) - above + band/2
	c := region.Constraint{F: t.cheap.mean, Min: aim, Max: aim, Tolerance: band / 8}
	x := slices.Clone(b.X)
	if !t.region.Restore(t.face(x), c, x) && !t.region.Restore(t.region.Whole(), c, x) || t.repeats(x) {
		b.corrections = maxCorrections
		return
	}
	b.superseded = b.corrections > 1
	b.entry = t.add(x)
	t.ask(b.entry, Cheap)
}

// face returns the frame in which the variables that x has on bounds stay there.
func (t *trustRegion) face(x []float64) region.Frame {
	f := t.region.Whole()
	f.Lower, f.Upper = slices.Clone(f.Lower), slices.Clone(f.Upper)
	for j, v := range x {
		if v == f.Lower[j] || v == f.Upper[j] {
			f.Lower[j], f.Upper[j] = v, v
		}
	}
	return f
}
