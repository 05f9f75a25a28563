package opt

import (
	"cmp"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/opt/internal/region"
)

// This file keeps the trust region on the floor, with values of Cheap alone. Before any value of Costly it finds a point
// that meets the floor. After each step it corrects a miss by Newton's method, for up to maxCorrections values.

const (
	// The search for the floor may spend floorTriesBase + floorTriesPerInput·d values, as many as the published gate.
	floorTriesBase     = 100
	floorTriesPerInput = 2
	// floorTryOptimism is in standard deviations. Every other try uses it, and so explores.
	floorTryOptimism = 2

	// maxCorrections is enough for a model whose slope is right to a tenth.
	maxCorrections = 4
	// restoreBand is how far above the floor, as a share of the spread of Cheap,
	// a point that was aimed at the floor may come down.
	restoreBand = 2e-4
)

func (t *trustRegion) floorReached() bool {
	return slices.ContainsFunc(t.data.points, func(e *entry) bool { return t.data.shortfall(e) == 0 })
}

// seekFloor asks for Cheap where it may be greatest, until a point meets the floor.
func (t *trustRegion) seekFloor() Stop {
	t.floorTries++
	if t.floorTries > floorTriesBase+floorTriesPerInput*t.region.Dim() {
		return StopInfeasible
	}
	optimism := float64(t.floorTries%2) * floorTryOptimism
	x := t.maximizeCheap(optimism)
	if t.data.repeats(x) {
		if t.cheap.linear {
			return StopInfeasible // the plane's maximum has been tried
		}
		x = t.data.sample()
	}
	if x == nil {
		return StopInfeasible
	}
	t.data.ask(t.data.add(x), Cheap)
	return ""
}

// maximizeCheap returns the point where the model of Cheap, raised by optimism
// standard deviations, is greatest.
func (t *trustRegion) maximizeCheap(optimism float64) []float64 {
	p := region.Problem{Frame: t.region.Whole(), Objective: t.cheap.negated(optimism), Steps: descentSteps}
	highest := t.highest().X
	x := t.region.BestDescent(p, highest, t.region.Sample(t.rng))
	if x == nil {
		return highest
	}

	return x
}

// highest returns the point with the most Cheap so far.
func (t *trustRegion) highest() *entry {
	return slices.MaxFunc(t.data.having(Cheap), func(a, b *entry) int { return cmp.Compare(a.estimate[Cheap], b.estimate[Cheap]) })
}

// floor is the constraint that the model of Cheap meets the floor near x.
func (t *trustRegion) floor(x []float64) region.Constraint {
	if !t.config.hasFloor() {
		return region.Constraint{}
	}
	margin := t.cheap.margin(x)
	return region.Constraint{F: t.cheap.mean, Min: t.config.Limit + margin, Max: math.Inf(1), Tolerance: margin / 2}
}

// candidate is a proposal between its first Cheap value and its Costly one.
type candidate struct {
	point       *entry
	onFloor     bool // it was aimed at the floor, and not just above
	corrections int
}

// propose adds x, which is new, to the batch.
func (t *trustRegion) propose(x []float64) {
	onFloor := t.config.hasFloor() && t.cheap.mean(x, nil) <= t.config.Limit+2*t.cheap.margin(x)
	t.batch = append(t.batch, candidate{point: t.data.promote(x), onFloor: onFloor})
}

// correct replaces a proposal that missed the floor with one moved by the
// model's slope and the measured miss, and asks for Cheap there.
func (t *trustRegion) correct(b *candidate) {
	band := restoreBand * t.cheap.spread
	if !t.needsCorrection(b, band) {
		return
	}
	b.corrections++
	above := b.point.Cheap.Mean - t.config.Limit
	aim := t.cheap.mean(b.point.X, nil) - above + band/2
	onAim := region.Constraint{F: t.cheap.mean, Min: aim, Max: aim, Tolerance: band / 8}
	x := slices.Clone(b.point.X)
	moved := t.region.Restore(t.region.Face(x), onAim, x)
	if !moved {
		moved = t.region.Restore(t.region.Whole(), onAim, x)
	}
	if !moved || t.data.repeats(x) {
		b.corrections = maxCorrections
		return
	}
	b.point.superseded = b.corrections > 1
	b.point = t.data.add(x)
	t.data.ask(b.point, Cheap)
}

// needsCorrection reports whether a proposal is under the floor, or was aimed at it and is more than band above.
func (t *trustRegion) needsCorrection(b *candidate, band float64) bool {
	if !t.config.hasFloor() || t.cheap.noisy || b.point.failed || b.corrections == maxCorrections {
		return false
	}
	if t.data.shortfall(b.point) > 0 {
		return true
	}
	oneLeft := b.corrections == maxCorrections-1 // and that is kept for a point under the floor
	return b.onFloor && !oneLeft && b.point.Cheap.Mean-t.config.Limit > band
}
