package opt

import (
	"cmp"
	"context"
	"math/rand/v2"

	"slices"

	"github.com/cvarbo/cvarbo/opt/internal/region"
)

// This file is the main loop of TrustRegion, the two-stage idea made to converge. In order, it
//
//  1. screens Cheap over the whole space, and finds a point that meets the floor (trust_design.go, trust_floor.go);
//  2. spends the initial values of Costly on a design (trust_design.go);
//  3. fits models of both (trust_cheap.go, trust_costly.go), and steps to their optimum within a box around
//     the best point (trust_step.go, trust_shape.go);
//  4. corrects each step onto the floor with values of Cheap alone (trust_floor.go), asks for Costly, and returns to 3.
//
// A step costs O(n³) for the n points that a model takes, and a few hundred predictions. It is the default method.

// trustRegion is the state of that loop.
type trustRegion struct {
	config *Config
	region *region.Region
	rng    *rand.Rand
	data   *dataset

	cheap  *cheapModel
	costly *costlyModel
	box    trustBox

	screened   bool
	probedAt   int         // steps at the latest local probe around a centre
	floorTries int         // Cheap values spent looking for the floor
	designed   bool        // designs has been filled
	designs    [][]float64 // chosen points of the initial design, not yet used
	corner     []float64   // see trust_corner.go; nil if there is none

	batch    []candidate // the proposals on their way to a Costly value
	refusals int         // batches in a row that all missed the floor
	steps    int         // Costly requests since the design
	center   *entry      // of the latest steps
	awaited  int         // how many of those went on to a Costly request
	estimate []float64   // for the result
}

func newTrustRegion(d *dataset) *trustRegion {
	cheap := newCheapModel(d)
	return &trustRegion{
		config: d.config, region: d.region, rng: d.rng, data: d,
		cheap:  cheap,
		costly: newCostlyModel(d, cheap),
		box:    trustBox{radius: startRadius},
	}

}

func (t *trustRegion) plan(ctx context.Context) (Stop, error) {
	if t.config.uses(Cheap) && (!t.screened || t.data.counts[Cheap] == 0) {
		t.screen()
		if !t.data.waitingOnAny() && t.data.counts[Cheap] == 0 {
			return StopExhausted, nil
		}
	}
	// A batch that leads to no request is a refusal, and those are bounded.
	for !t.data.waitingOnAny() {
		if t.batch != nil {
			t.restoreFeasibility()
			continue
		}
		stop, err := t.firstStage(ctx)
		if stop != "" || err != nil {
			return stop, err
		}
	}
	return "", nil
}

// firstStage proposes a batch and asks for Cheap there, unless more must first be learnt of Cheap elsewhere.
func (t *trustRegion) firstStage(ctx context.Context) (Stop, error) {
	if err := ctx.Err(); err != nil {
		return "", err
	}
	if err := t.cheap.update(); err != nil {
		return "", err
	}
	if t.config.hasFloor() && !t.floorReached() {
		return t.seekFloor(), nil
	}
	t.probeLocally()
	if t.data.waitingOnAny() {
		return "", nil
	}
	stop, err := t.takeAdvice(ctx)
	if stop != "" || err != nil {
		return stop, err
	}
	if t.batch == nil {
		if err := t.fillBatch(); err != nil {
			return "", err
		}
	}
	if t.batch == nil {
		return StopExhausted, nil
	}
	for _, b := range t.batch {
		t.data.ask(b.point, Cheap)
	}
	return "", nil
}

// takeAdvice proposes the points that Advise names.
func (t *trustRegion) takeAdvice(ctx context.Context) (Stop, error) {
	if t.config.Advise == nil {
		return "", nil
	}
	advice, err := t.config.Advise(ctx, t.data.known(), t.batchSize())
	if err != nil {
		return "", err
	}
	t.data.reserve = advice.Reserve
	if advice.Stop != "" || t.data.remaining() <= 0 {
		return cmp.Or(advice.Stop, StopBudget), nil
	}
	for _, x := range advice.Points {
		if !isPoint(x, t.region.Dim()) {
			return "", inputError("Advice", "a point needs %d finite numbers", t.region.Dim())
		}
		x = t.region.Nearest(x)
		if t.isNew(x) {
			// It is not marked as on the floor, since the adviser may know the floor better than the model does.
			t.batch = append(t.batch, candidate{point: t.data.promote(x)})
		}
	}
	return "", nil
}

func (t *trustRegion) batchSize() int { return min(t.config.Batch, t.data.remaining()) }

// fillBatch proposes the initial design, or learns from the latest values and
// proposes steps.
func (t *trustRegion) fillBatch() error {
	started := t.data.anyComplete()
	if !started || t.data.counts[Costly] < t.config.Initial {
		t.design()
	}
	if !started || t.batch != nil {
		return nil
	}
	f, err := t.learn()
	if err != nil {
		return err
	}
	for i := range t.batchSize() {
		if i > 0 {
			if err := t.costly.believe(t.batch[i-1].point.X); err != nil {
				return err
			}
		}
		x, err := t.step(f)
		if x == nil || err != nil {
			return err
		}
		t.propose(x)
	}
	return nil
}

// learn brings the model of Costly and the box up to date, and returns where the next steps are taken.
func (t *trustRegion) learn() (focus, error) {
	steppedInBox := t.awaited > 0 && !t.costly.byShape
	if err := t.costly.update(t.focus()); err != nil {
		return focus{}, err
	}
	f := t.focus() // the model may have revised its estimates of noisy values
	if steppedInBox {
		t.box.adapt(f.center != t.center, t.awaited)
	}
	t.center = f.center
	t.awaited = 0
	return f, nil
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
	if t.data.waitingOnAny() {
		return
	}
	strict := t.config.hasFloor() && !t.cheap.noisy && t.refusals < maxRefusals
	for _, b := range t.batch {
		refused := b.point.failed || strict && t.data.shortfall(b.point) > 0
		if !refused && len(t.data.round) < t.data.remaining() {
			t.data.ask(b.point, Costly)
		}
	}
	t.batch = nil
	t.refusals++
	if t.data.waitingOnAny() {
		t.refusals = 0
	}
	if t.center != nil {
		t.awaited = len(t.data.round)
		t.steps += len(t.data.round)
	}
}

// conclude needs no model to succeed: without one, the values stand as they were told, and there is no Estimate.
func (t *trustRegion) conclude() {
	if !t.data.anyComplete() {
		return
	}
	if err := t.cheap.update(); err != nil {
		return
	}
	if err := t.costly.update(t.focus()); err != nil {
		return
	}
	sureOfFloor := t.config.Goal == MinimizeWithFloor && (t.cheap.linear || !t.config.hasFloor())
	if t.data.reserve > 0 && t.costly.byShape && sureOfFloor {
		t.estimate = t.meanOptimum(t.focus().center.X)
	}
}

func (t *trustRegion) describe(r *Result) { r.Estimate = slices.Clone(t.estimate) }
