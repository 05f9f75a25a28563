package opt

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// trustRegion is the two-stage idea made to converge. It learns Cheap first,
// steps to the optimum of its models within a box around the best point, restores
// each step to the floor with Cheap values alone, and only then asks for Costly.
type trustRegion struct {
	*dataset
	cheap  *cheapModel
	costly *costlyModel
	box    trustBox

	screened   bool
	probedAt   int         // steps at the latest local probe around a centre
	floorTries int         // Cheap values spent looking for the floor
	designed   bool        // designs has been filled
	designs    [][]float64 // chosen points of the initial design, not yet used
	corner     []float64   // the point of least total for its Cheap that just meets the limit, or nil

	batch    []candidate // the proposals on their way to a Costly value
	refusals int         // batches in a row that all missed the floor
	steps    int         // Costly requests since the design
	center   *entry      // of the latest steps
	awaited  int         // how many of those went on to a Costly request
	estimate []float64   // for the result
}

func newTrustRegion(l *dataset) *trustRegion {
	cheap := newCheapModel(l)
	return &trustRegion{dataset: l, cheap: cheap, costly: newCostlyModel(l, cheap), box: trustBox{radius: startRadius}}
}

func (t *trustRegion) plan(ctx context.Context) (Stop, error) {
	if t.uses(Cheap) && (!t.screened || t.counts[Cheap] == 0) {
		if t.screen(); len(t.round) == 0 && t.counts[Cheap] == 0 {
			return StopExhausted, nil
		}
	}
	// A pass that makes no request is a refusal, and those are bounded.
	for len(t.round) == 0 {
		if t.batch != nil {
			t.restoreFeasibility()
			continue
		}
		if err := ctx.Err(); err != nil {
			return "", err
		}
		if err := t.cheap.update(); err != nil {
			return "", err
		}
		if t.floored() && !t.floorReached() {
			return t.seekFloor(), nil
		}
		if t.probeLocally(); len(t.round) > 0 {
			break
		}
		if stop, err := t.heed(ctx); stop != "" || err != nil {
			return stop, err
		} else if t.batch == nil {
			if err := t.fillBatch(); err != nil {
				return "", err
			}
		}
		if t.batch == nil {
			return StopExhausted, nil
		}
		for _, b := range t.batch {
			t.ask(b.entry, Cheap)
		}
	}
	return "", nil
}

// heed proposes the points that Advise names.
func (t *trustRegion) heed(ctx context.Context) (Stop, error) {
	if t.Advise == nil {
		return "", nil
	}
	advice, err := t.Advise(ctx, t.known(), min(t.Batch, t.remaining()))
	if err != nil {
		return "", err
	} else if t.reserve = advice.Reserve; advice.Stop != "" || t.remaining() <= 0 {
		return cmp.Or(advice.Stop, StopBudget), nil
	}
	for _, x := range advice.Points {
		if len(x) != len(t.region.Lower) || !finite(x...) {
			return "", inputError("Advice", "a point needs %d finite numbers", len(t.region.Lower))
		} else if x = t.region.Nearest(x); t.fresh(x) {
			t.propose(x)
			t.batch[len(t.batch)-1].onFloor = false // the adviser may know the floor better than the model does
		}
	}
	return "", nil
}

// floored reports whether Cheap has a floor to meet.
func (l *dataset) floored() bool { return l.Goal == MinimizeWithFloor && !math.IsInf(l.Limit, 0) }

// fillBatch proposes the initial design, or learns from the latest values and
// proposes steps.
func (t *trustRegion) fillBatch() error {
	started := slices.ContainsFunc(t.points, t.complete)
	if !started || t.counts[Costly] < t.Initial {
		if t.design(); !started || t.batch != nil {
			return nil
		}
	}
	byShape := t.costly.byShape
	if err := t.costly.update(t.focus()); err != nil {
		return err
	}
	f := t.focus() // the model may have changed its mind about noisy values
	if t.awaited > 0 && !byShape {
		t.box.adapt(f.center != t.center, t.awaited)
	}
	t.center, t.awaited = f.center, 0
	for i := range min(t.Batch, t.remaining()) {
		if i > 0 {
			if err := t.costly.expect(t.batch[i-1].X); err != nil {
				return err
			}
		}
		x := t.cornerUnderCap()
		if x == nil {
			x = t.step(f)
		}
		if x == nil {
			break
		}
		t.propose(x)
	}
	return nil
}

// maxRefusals batches in a row may be dropped for missing the floor. The next is
// evaluated where it is, so that the search always advances.
const maxRefusals = 5

// restoreFeasibility is the second stage. It asks for Cheap at corrected points if some of the
// batch missed the floor. Otherwise it asks for Costly at those that meet it.
func (t *trustRegion) restoreFeasibility() {
	for i := range t.batch {
		t.correct(&t.batch[i])
	}
	if len(t.round) > 0 {
		return
	}
	strict := t.floored() && !t.cheap.noisy && t.refusals < maxRefusals
	for _, b := range t.batch {
		if !b.failed && !(strict && t.shortfall(b.entry) > 0) && len(t.round) < t.remaining() {
			t.ask(b.entry, Costly)
		}
	}
	t.batch = nil
	if t.refusals++; len(t.round) > 0 {
		t.refusals = 0
	}
	if t.center != nil {
		t.awaited = len(t.round)
		t.steps += len(t.round)
	}
}

func (t *trustRegion) conclude() {
	// If a model fails, the estimates stay as they were.
	if slices.ContainsFunc(t.points, t.complete) && t.cheap.update() == nil {
		if t.costly.update(t.focus()) == nil && t.reserve > 0 && t.costly.byShape && t.Goal == MinimizeWithFloor && (t.cheap.linear || !t.floored()) {
			t.estimate = t.harvest(t.focus().center.X)
		}
	}
}

func (t *trustRegion) describe(r *Result) { r.Estimate = slices.Clone(t.estimate) }
