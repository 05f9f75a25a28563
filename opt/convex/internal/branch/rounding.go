package branch

// This file finds incumbents in whole lots without waiting for a dive to end. It repairs a node's relaxed point
// (package repair), and improves each new incumbent by moves of one lot. It runs at the root, and afterwards
// while it has had less than its share of the effort. Where lots are small, the root's repair ends the search.

import (
	"context"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/opt/convex/internal/pieces"
	"github.com/cvarbo/cvarbo/opt/convex/internal/repair"
)

const (
	// roundingShare is the effort that rounding may take, as a share of the nodes'.
	roundingShare = 0.5
	// roundingAllowance is the effort that it may take beyond that, so that the root's point is improved in full.
	roundingAllowance = 5000
	// evaluationEffort is what one evaluation costs.
	evaluationEffort = 20
	// trialsPerEffort is the number of moves that the repair weighs for a unit of effort.
	trialsPerEffort = 25
	// cutRounds is how often a point is repaired again, with cuts, for missing a limit that needs scenarios.
	cutRounds = 8
)

// rounding is the state of the heuristic.
type rounding struct {
	repairer    *repair.Repairer
	evaluations int
}

// NewRepairer returns a repairer for the problem's rows and limits.
func NewRepairer(p *Problem) *repair.Repairer {
	limits := slices.Clone(p.Limits)
	for _, row := range p.Space.Rows {
		limits = append(limits, pieces.Limit{Coef: row.Coef, Min: row.Min, Max: row.Max})
	}
	return repair.New(p.Variables, limits)
}

// mayRound reports whether rounding has effort left, and the gap to a node's bound is still open.
func (t *tree) mayRound(ctx context.Context, bound float64) bool {
	spent := t.rounding.evaluations*evaluationEffort + t.rounding.repairer.Trials/trialsPerEffort
	return ctx.Err() == nil && bound < t.cutoff() && float64(spent) < roundingAllowance+roundingShare*float64(t.effort)
}

// round offers a repair of a node's relaxed point, and improves it if it becomes the incumbent.
func (t *tree) round(ctx context.Context, relaxed []float64, bound float64) error {
	if t.nodes > 1 && !t.mayRound(ctx, bound) {
		return nil
	}
	improved, err := t.offerRepair(repair.Task{Target: relaxed, From: relaxed})
	for improved && err == nil {
		improved, err = t.shiftLots(ctx, relaxed, bound)
	}
	return err
}

// shiftLots moves each variable of the incumbent that is in use by one lot each way, and lets the repair balance
// it with the others. It reports whether that improved the incumbent.
func (t *tree) shiftLots(ctx context.Context, relaxed []float64, bound float64) (improved bool, err error) {
	for j := range t.problem.Variables {
		v := &t.problem.Variables[j]
		if v.Lot.Step == 0 || !repair.InUse(v, t.incumbent.X[j], relaxed[j]) {
			continue
		}
		for _, direction := range [2]float64{-1, 1} {
			if !t.mayRound(ctx, bound) {
				return false, nil
			}
			x := slices.Clone(t.incumbent.X)
			x[j] = v.Next(x[j], direction)
			if math.IsInf(x[j], 0) {
				continue
			}
			better, err := t.offerRepair(repair.Task{Target: relaxed, From: x, Locked: []int{j}})
			if err != nil {
				return false, err
			}
			if better {
				improved = true
				break
			}
		}
	}
	return improved, nil
}

// offerRepair repairs a point, and reports whether that gave a new incumbent.
func (t *tree) offerRepair(task repair.Task) (bool, error) {
	for range cutRounds {
		x := t.rounding.repairer.Repair(task)
		if x == nil || !meetsRows(t.problem.Space.Rows, x) {
			return false, nil
		}
		t.rounding.evaluations++
		c, err := t.evaluate(x)
		if err != nil || c.X == nil || c.Value >= t.incumbent.Value {
			return false, err
		}
		if c.Feasible {
			t.incumbent = c
			return true, nil
		}
		if c.Cuts == nil {
			break
		}
		task.From = x
		task.Cuts = append(task.Cuts, c.Cuts()...)
	}
	return false, nil
}
