// Package branch is branch and bound over the pieces of each variable. It knows the objective only through a
// [Relaxation].
//
// It takes the open node with the lowest bound, dives from it depth first for a while, and then tries to improve
// the incumbent by large neighbourhood search. A programme with no discrete part ends at the root. Otherwise
// the number of nodes can grow exponentially with the variables, and the search can be stopped at any time with
// an incumbent and a bound.
package branch

import (
	"container/heap"
	"context"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/opt/convex/internal/pieces"
	"github.com/cvarbo/cvarbo/polytope"
)

const (
	// diveEffort is the effort spent depth first before the search returns to the lowest bound.
	// A node's neighbour is the cheapest to solve next.
	diveEffort = 20_000
	// nodeEffort is what a node costs beside the effort that its relaxation reports.
	nodeEffort = 100
	// Toward a limit on nodes, each heavyNodeEffort counts as at least one, so that the limit bounds the time too.
	heavyNodeEffort = 2000
	// A node is set aside once its bound is within this share of the gap of the incumbent. In an account the
	// nodes grow steeply as the gap shrinks, so nearly all of it is used.
	pruningShare        = 0.5
	accountPruningShare = 0.99
)

// Problem is the part of a programme that needs no scenarios.
type Problem struct {
	Space     polytope.Polytope
	Variables []pieces.Variable // the leading variables
	MaxCount  int               // of those that are not 0

	// Account says that the variables have lots or share a window on cash. Relaxed points are then repaired to
	// meet the rows and Limits, which are all the others that need no scenarios.
	Account bool
	Limits  []pieces.Limit
	// CashFloor says that costs and margins can help to meet a limit, so that a relaxation may gain by overstating them.
	CashFloor bool

	// The search ends after MaxNodes if it has an incumbent, and else after GiveUpNodes. 0 means no limit.
	MaxNodes, GiveUpNodes int

	Start []float64 // a point to try; may be nil
	Gap   float64   // the share of the value that may be left between it and the bound
	// Inexact says that the relaxation cannot close its gap, as cutting planes cannot, so that the incumbent
	// gains nothing by being solved again with none.
	Inexact bool
	// Units may be nil. It returns the scale, at most 1, of the rounding error in each entry of a relaxed x.
	Units func(x []float64) []float64
	// Progress may be nil. It hears of the search after each node but the root.
	Progress func(Result)
}

// Result is the state of a search.
type Result struct {
	Best        Candidate // with a nil X and an infinite Value until there is one
	Bound       float64   // +Inf if no point is feasible
	Proved      bool      // whether Best is within the gap of Bound
	AtNodeLimit bool
	Nodes       int
}

// tree is a search in progress.
type tree struct {
	problem    Problem
	relaxation Relaxation

	incumbent Candidate
	root      []float64 // the root relaxation's x
	open      nodeHeap
	dive      dive
	nodes     int
	effort    int

	// In an account only:
	rounding    rounding
	pseudocosts pseudocosts

	domains []pieces.Domain // of the node that is being solved
}

// dive is a search that goes depth first.
type dive struct {
	stack  []*node
	closed float64 // the least bound of what it has set aside
}

// Solve searches until the gap is closed. With an error, which is the relaxation's, the result is the state so far.
func Solve(ctx context.Context, p Problem, r Relaxation) (Result, error) {
	t := &tree{
		problem:    p,
		relaxation: r,
		incumbent:  Candidate{Value: math.Inf(1)},
		open:       nodeHeap{newRoot()},
		dive:       dive{closed: math.Inf(1)},
		domains:    make([]pieces.Domain, len(p.Variables)),
	}
	if p.Account {
		t.rounding.repairer = NewRepairer(&p)
		t.pseudocosts.byVariable = make([][violations]mean, len(p.Variables))
	}
	err := t.search(ctx)
	return t.result(), err
}

func (t *tree) search(ctx context.Context) error {
	if err := t.offerHeld(); err != nil {
		return err
	}
	neighbourhoods := newNeighbourhoodSearch()
	for len(t.open) > 0 && !t.atNodeLimit() {
		t.dive.stack = append(t.dive.stack, heap.Pop(&t.open).(*node))
		if err := t.descend(ctx, &t.dive, diveEffort); err != nil {
			return err
		}
		for _, n := range t.dive.stack {
			heap.Push(&t.open, n)
		}
		t.dive.stack = t.dive.stack[:0]
		if len(t.open) == 0 || t.problem.Account {
			continue
		}
		if err := neighbourhoods.improve(ctx, t); err != nil {
			return err
		}
	}
	if t.root == nil || math.IsInf(t.incumbent.Value, 0) {
		return nil
	}
	return t.polish(ctx)
}

func (t *tree) result() Result {
	bound := t.lowestBound()
	return Result{Best: t.incumbent, Bound: bound, Proved: bound >= t.incumbent.Value-t.allowedGap(), AtNodeLimit: t.atNodeLimit(), Nodes: t.nodes}
}

// lowestBound returns the bound on the whole programme.
func (t *tree) lowestBound() float64 {
	bound := min(t.dive.closed, t.incumbent.Value)
	for _, n := range t.dive.stack {
		bound = min(bound, n.bound)
	}
	if len(t.open) > 0 {
		bound = min(bound, t.open[0].bound)
	}
	return bound
}

// allowedGap returns the gap under the incumbent that is reported as optimal.
func (t *tree) allowedGap() float64 {
	value := t.incumbent.Value
	if math.IsInf(value, 0) {
		return 0
	}
	return max(t.incumbent.Tolerance, t.problem.Gap*math.Abs(value))
}

// cutoff returns the bound at which a node is not worth solving.
func (t *tree) cutoff() float64 {
	if t.problem.Account {
		return t.incumbent.Value - accountPruningShare*t.allowedGap()
	}
	return t.incumbent.Value - pruningShare*t.allowedGap()
}

func (t *tree) atNodeLimit() bool {
	limit := t.problem.MaxNodes
	if t.incumbent.X == nil {
		limit = t.problem.GiveUpNodes
	}
	return limit > 0 && max(t.nodes, t.effort/heavyNodeEffort) >= limit
}

// descend works on a dive for about a budget of effort. It stops only at a leaf.
func (t *tree) descend(ctx context.Context, d *dive, budget int) error {
	until := t.effort + budget
	for len(d.stack) > 0 && !t.atNodeLimit() {
		top := len(d.stack) - 1
		n := d.stack[top]
		children, err := t.visit(ctx, d, n)
		if err != nil {
			return err
		}
		d.stack = append(d.stack[:top], children...)
		isLeaf := children == nil
		if isLeaf {
			d.closed = min(d.closed, n.bound)
		}
		if t.problem.Progress != nil && t.nodes > 1 {
			t.problem.Progress(t.result())
		}
		if isLeaf && t.effort >= until {
			break
		}
	}
	return nil
}

// visit solves a node, raises its bound, and returns its children, the more promising last.
func (t *tree) visit(ctx context.Context, d *dive, n *node) ([]*node, error) {
	if n.bound >= t.cutoff() {
		return nil, nil
	}
	feasible := n.fillDomains(t.domains, &t.problem)
	if !feasible {
		n.bound = math.Inf(1)
		return nil, nil
	}
	relaxed, stopped := t.relaxation.Solve(ctx, Request{Domains: t.domains, Cutoff: t.cutoff(), Gap: t.problem.Gap})
	t.nodes++
	t.effort += nodeEffort + relaxed.Effort
	if t.problem.Account {
		t.pseudocosts.learn(n.variable, n.side, max(min(relaxed.Bound, t.incumbent.Value)-n.bound, 0))
	}
	n.bound = max(n.bound, relaxed.Bound)
	if relaxed.X == nil {
		return nil, stopped
	}
	x := t.snap(relaxed.X)
	if t.root == nil {
		t.root = x
	}
	if err := t.offer(x); err != nil {
		return nil, err
	}
	if t.problem.Account {
		if err := t.round(ctx, x, n.bound); err != nil {
			return nil, err
		}
	}
	if stopped != nil || n.bound >= t.cutoff() {
		return nil, stopped
	}
	return t.children(d, n, x, relaxed)
}

// children splits a solved node whose relaxed point is x. It returns nil if x is as good as the relaxation made it.
func (t *tree) children(d *dive, n *node, x []float64, relaxed Relaxed) ([]*node, error) {
	choose := chooseSplit
	if t.problem.Account {
		choose = t.pseudocosts.choose
	}
	split, found := choose(&t.problem, t.domains, x, relaxed.Costs)
	if !found {
		return nil, nil
	}
	if t.nodes == 1 {
		if err := t.offerStart(); err != nil {
			return nil, err
		}
	}
	parent := t.tighten(d, n, relaxed)
	return []*node{parent.child(split.variable, split.second), parent.child(split.variable, split.first)}, nil
}

// tighten returns n without the parts of its domains that the relaxation shows to be no better than the cutoff.
func (t *tree) tighten(d *dive, n *node, relaxed Relaxed) *node {
	if relaxed.Tighten == nil {
		return n
	}
	cutoff := t.cutoff()
	for j, domain := range t.domains {
		kept, dropped := relaxed.Tighten(j, cutoff)
		if kept != domain {
			n = n.narrowed(j, kept)
			d.closed = min(d.closed, dropped)
		}
	}
	return n
}

// units returns the scale of the rounding error in each entry of x.
func (t *tree) units(x []float64) []float64 {
	if t.problem.Units == nil {
		return slices.Repeat([]float64{1}, len(x))
	}
	return t.problem.Units(x)
}
