package opt

import (
	"context"
	"math"
	"slices"
)

// trustRegion is the two-stage idea made to converge. It learns Cheap first,
// steps to the optimum of its models within a box around the best point, lands
// each step on the floor with Cheap values alone, and only then asks for Costly.
type trustRegion struct {
	*ledger
	cheap  *cheapModel
	costly *costlyModel
	box    trustBox

	surveyed bool
	climbs   int         // Cheap values spent looking for the floor
	designs  [][]float64 // chosen points of the initial design, not yet used
	designed bool        // designs has been filled

	batch    []landing // the proposals on their way to a Costly value
	refusals int       // batches in a row that all missed the floor
	steps    int       // proposals so far, after the design
	stepped  bool      // the latest Costly values came from steps
	previous *entry    // the best point before those
}

func newTrustRegion(l *ledger) *trustRegion {
	return &trustRegion{ledger: l, cheap: newCheapModel(l), costly: newCostlyModel(l), box: trustBox{radius: startRadius}}
}

func (t *trustRegion) plan(ctx context.Context) (Stop, error) {
	if t.survey() {
		return "", nil
	}
	if t.batch != nil && t.land() {
		return "", nil
	}
	if err := t.cheap.update(); err != nil {
		return "", err
	}
	if t.floored() && !t.floorReached() {
		return t.seekFloor(), nil
	}
	var err error
	if t.counts[Costly] < t.Initial || len(t.where(t.complete)) == 0 {
		t.design()
	} else if err = t.advance(); err != nil {
		return "", err
	}
	if t.batch == nil {
		return StopExhausted, nil
	}
	for _, b := range t.batch {
		t.ask(b.entry, Cheap)
	}
	if len(t.round) == 0 {
		t.land()
	}
	return "", nil
}

// floored reports whether Cheap has a floor to meet.
func (l *ledger) floored() bool { return l.Goal == MinimizeWithFloor && !math.IsInf(l.Limit, 0) }

// advance learns from the latest values and proposes the next batch.
func (t *trustRegion) advance() error {
	if err := t.costly.update(t.cheap); err != nil {
		return err
	}
	best, _ := t.best()
	if t.stepped {
		t.box.adapt(best != t.previous, t.Batch)
	}
	t.previous, t.stepped = best, false
	for range min(t.Batch, t.remaining()) {
		x := t.step(best)
		if x == nil {
			break
		}
		t.steps++
		t.propose(x)
		if t.Batch > 1 {
			if _, err := t.costly.believe(x); err != nil {
				return err
			}
		}
	}
	return nil
}

func (t *trustRegion) conclude() {
	// The beliefs stay as they were if a model fails.
	if len(t.where(t.complete)) > 0 && t.cheap.update() == nil {
		_ = t.costly.update(t.cheap)
	}
}

func (t *trustRegion) describe(*Result) {}

// maxRefusals batches in a row may be dropped for missing the floor. The next is
// evaluated where it is, so that the search always advances.
const maxRefusals = 5

// land is the second stage. It asks for Cheap at corrected points if some of the
// batch missed the floor, or else for Costly. It reports false if it has dropped
// the whole batch.
func (t *trustRegion) land() bool {
	for i := range t.batch {
		t.correct(&t.batch[i])
	}
	if len(t.round) > 0 {
		return true
	}
	batch := slices.DeleteFunc(t.batch, func(b landing) bool {
		return b.failed || t.floored() && !t.cheap.noisy && b.Cheap.Mean < t.Limit && t.refusals < maxRefusals
	})
	t.batch = nil
	if len(batch) == 0 {
		t.refusals++
		return false
	}
	t.refusals, t.stepped = 0, t.previous != nil
	for _, b := range batch[:min(len(batch), t.remaining())] {
		t.ask(b.entry, Costly)
	}
	return true
}
