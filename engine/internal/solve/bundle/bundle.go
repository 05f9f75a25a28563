// Package bundle steers a search by an outside pricer's gradients, after the level method of Lemaréchal, Nemirovskii and
// Nesterov (1995).
//
// Each CVaR and its gradient give a cut: a plane under the CVaR, if that is convex. The highest of the cuts is a model of it.
// The model's optimum is a bound, and a step goes to the nearest point that closes a share of the gap in the model. A step
// costs up to ten small programmes. It runs under trust-region, as soon as a pricer gives a gradient.
package bundle

import (
	"encoding/binary"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/formulate"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/opt"
	"github.com/cvarbo/cvarbo/opt/convex"
)

const (
	// mostCuts is how many of the latest the model keeps.
	mostCuts = 200
	// Once convexity is contradicted, the gradients may be wrong. They are given up after mostNullSteps steps in a row that fail.
	mostNullSteps = 4
)

// Method is the state of the level method.
type Method struct {
	formulation *formulate.Formulation
	goal        risk.Goal

	gradients [2]map[string][]float64 // by opt.Kind, and then by point
	unusable  string                  // why some gradient was left out
	failure   error                   // why some programme could not be solved

	cuts         []cut // every CVaR
	seen         map[string]bool
	contradicted bool      // some value lies under another's cut
	returnSlope  []float64 // of minus the return, while that is exact

	centre    []float64 // the best point at the latest step
	nullSteps int       // since the centre moved
	proximity float64   // the weight of the distance from the centre, in the latest step

	random      *rand.Rand
	probes      []float64   // the sizes of those that are due
	corners     [][]float64 // that are due
	firstProbe  int         // how many CVaRs there were when it was advised
	lastChecked bool        // the probes that precede a stop have been set
}

// New starts the method for a goal with at most a floor and a headline cap.
func New(f *formulate.Formulation, goal risk.Goal) *Method {
	return &Method{
		formulation: f,
		goal:        goal,
		gradients:   [2]map[string][]float64{{}, {}},
		seen:        map[string]bool{},
		random:      rand.New(rand.NewPCG(f.Sampler.Settings.Seed, 1)),
		probes:      []float64{shortProbe},
	}
}

func keyOf(x []float64) string {
	key := make([]byte, 0, 8*len(x))
	for _, v := range x {
		key = binary.LittleEndian.AppendUint64(key, math.Float64bits(v+0))
	}
	return string(key)
}

// Note keeps a reply's gradient.
func (m *Method) Note(r estimate.Reply) {
	m.unusable = max(m.unusable, r.Unusable) // the same one, in whatever order replies come
	if r.Gradient != nil {
		m.gradients[r.Request.Kind][keyOf(r.Request.X)] = r.Gradient
	}
}

// cost returns the trading cost at a point that has been priced.
func (m *Method) cost(x []float64) float64 { return m.formulation.Costs.Recharge(x) }

// learn takes in the new CVaRs, and holds each against all the others.
func (m *Method) learn(points []opt.Point) {
	if len(m.gradients[opt.Costly]) == 0 {
		return
	}
	for _, p := range points {
		key := keyOf(p.X)
		if !p.HasCostly || !p.HasCheap || m.seen[key] {
			continue
		}
		c := newCut(p, p.Costly.Mean-m.cost(p.X), p.Costly.StdErr, m.gradients[opt.Costly][key])
		if slices.ContainsFunc(m.cuts, func(other cut) bool { return c.contradicts(other) || other.contradicts(c) }) {
			m.contradicted = true
		}
		m.cuts = append(m.cuts, c)
		m.seen[key] = true
	}
}

// upTo returns a copy that has learnt from the points, so that a look at a search in progress cannot change its course.
func (m *Method) upTo(points []opt.Point) *Method {
	other := *m
	other.cuts = slices.Clip(m.cuts)
	other.seen = maps.Clone(m.seen)
	other.learn(points)
	return &other
}

// isUsable reports whether there are gradients to go by.
func (m *Method) isUsable() bool {
	if m.contradicted && (m.isNoisy() || m.nullSteps >= mostNullSteps) {
		return false
	}
	return slices.ContainsFunc(m.cuts, func(c cut) bool { return c.slope != nil })
}

func (m *Method) isNoisy() bool {
	return slices.ContainsFunc(m.cuts, func(c cut) bool { return c.stderr > 0 })
}

func latest(cuts []cut) []cut { return cuts[max(0, len(cuts)-mostCuts):] }

// model is the cuts to go by, the best of them, and the goal that it is best for.
type model struct {
	cuts []cut
	best cut
	goal risk.Goal
}

// model reports false if no point meets the floor. Under a cap that no point meets yet, its goal is the least CVaR.
func (m *Method) model() (model, bool) {
	cuts := m.cuts
	if m.isNoisy() {
		cuts = reconcile(latest(cuts))
	}
	uncapped := m.goal.Seeking(risk.MinRisk)
	uncapped.Caps = nil
	for _, goal := range []risk.Goal{m.goal, uncapped} {
		if best, ok := m.bestOf(cuts, goal); ok {
			return model{cuts: append(slices.Clone(latest(cuts)), best), best: best, goal: goal}, true
		}
	}
	return model{}, false
}

func (m *Method) bestOf(cuts []cut, goal risk.Goal) (best cut, found bool) {
	floor, most := m.formulation.Floor(goal), math.Inf(1)
	floor -= 1e-12 * math.Abs(floor)
	if limit := goal.MaxCVaR(); limit != nil {
		most = m.formulation.Cap(*limit)
	}
	for _, c := range cuts {
		feasible := c.point.Cheap.Mean >= floor && c.value+m.cost(c.point.X) <= most
		if feasible && (!found || m.objective(goal, c) < m.objective(goal, best)) {
			best, found = c, true
		}
	}
	return best, found
}

// objective returns the figure to minimise.
func (m *Method) objective(goal risk.Goal, c cut) float64 {
	if goal.Objective == risk.MaxReturn {
		return -c.point.Cheap.Mean
	}
	return c.value + m.cost(c.point.X)
}

// Favourite returns the best point by the reconciled values, or nil if the values have no noise or no gradients to reconcile.
func (m *Method) Favourite(points []opt.Point) *opt.Point {
	m = m.upTo(points)
	if !m.isUsable() || !m.isNoisy() {
		return nil
	}
	current, ok := m.model()
	if !ok || current.goal.Objective != m.goal.Objective {
		return nil
	}
	return &current.best.point
}

// master is the model as a programme, whose CVaR is the highest of the cuts.
type master struct {
	program convex.Program
	best    cut
	value   float64 // of the objective at best, signed to be minimised
	// isRelaxation says that its optimum bounds the true one: its costs are exact, and its return is sound or has no part.
	isRelaxation bool
}

// pose lowers each cut as lower says. It reports false if there is no model.
func (m *Method) pose(points []opt.Point, lower func(c, best cut) float64) (master, bool) {
	current, ok := m.model()
	if !ok {
		return master{}, false
	}
	f, best := m.formulation, current.best
	cuts := slices.DeleteFunc(current.cuts, func(c cut) bool { return c.slope == nil })
	outcomes := linalg.NewMatrix(len(cuts), f.Assets()+1)
	for i, c := range cuts {
		copy(outcomes.Row(i), c.asOutcome(lower(c, best)))
	}
	costs, exact := f.ConvexCosts(best.point.X)
	p := f.Program(current.goal, outcomes, costs)
	p.Start = formulate.Point(p, best.point.X)
	p.Tail = 0.5 / float64(len(cuts)) // under one scenario, so the worst
	for i := range p.Limits {
		p.Limits[i].Tail = p.Tail
	}
	sound := true
	if current.goal.NeedsReturn() {
		p.Gain, sound = m.returnPlane(points, best.point)
	}
	ownGoal := current.goal.Objective == m.goal.Objective
	return master{program: p, best: best, value: m.objective(current.goal, best), isRelaxation: exact && sound && ownGoal}, len(cuts) > 0
}
