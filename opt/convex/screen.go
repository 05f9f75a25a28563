package convex

// This file solves a tall programme on a working set of its scenarios and caps: constraint generation.
//
// Leaving out a cap, or a scenario with its mass, can only loosen a programme in CVaR. So the bound on any part holds for the
// whole, and the part's optimum is the whole's if it meets the other caps and has no other scenario in its tails. The optimum of
// a thinner sample suggests the first part, and two or three parts are usually enough. Beside their solves, each costs
// one pass over the matrix and a selection for each cap.
//
// It runs where there are many caps, of which few ever bind, and ahead of the interior-point method, which has no working set.

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cvarbo/cvarbo/internal/quantile"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/opt/convex/internal/branch"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
)

const (
	// manyCaps is the fewest for which it pays to find out which of them bind.
	manyCaps = 3
	// thinning is how many times smaller the thinner sample is.
	thinning = 8
	// A programme is tall if that sample has leastThin scenarios, and thinPerVariable for each variable. A smaller one says too little.
	leastThin       = 1000
	thinPerVariable = 10
	// marginWidth is how far beyond the tail the working set reaches, in standard errors of the thinner sample's optimum.
	marginWidth = 4
)

func (p *Program) isTall() bool {
	return p.Outcomes != nil && p.Outcomes.Rows/thinning >= max(leastThin, thinPerVariable*p.Outcomes.Cols)
}

// riskCaps returns the limits on CVaR and the Caps, as one list.
func (p *Program) riskCaps() []Cap {
	var caps []Cap
	for _, l := range p.Limits {
		if l.Of == CVaR {
			caps = append(caps, Cap{Terms: []Term{{Of: TailMean, Tail: l.Tail, Weight: 1}}, Max: l.Value})
		}
	}
	return append(caps, p.Caps...)
}

// screen is a programme, and the part of it that is solved.
type screen struct {
	program Program // whose limits on CVaR are all among its Caps
	mass    []float64

	hasCap      []bool
	hasScenario []bool
}

// searchScreened solves a continuous programme in CVaR.
func searchScreened(ctx context.Context, p Program, problem branch.Problem) (Solution, error) {
	if _, err := lp.TailMasses(p.Mass, p.Outcomes.Rows, p.Tail); err != nil {
		return Solution{}, err
	}
	s, err := newScreen(p).solve(ctx, problem)
	if err == nil || s.Stop == Cancelled || errors.Is(err, ErrInfeasible) {
		return s, err
	}
	// A part can be unbounded where the whole is not, and its errors name its own rows.
	return searchWhole(ctx, p, problem, searchDense)
}

func newScreen(p Program) *screen {
	rows := p.Outcomes.Rows
	p.Caps = p.riskCaps()
	p.Limits = slices.DeleteFunc(slices.Clone(p.Limits), func(l Limit) bool { return l.Of == CVaR })
	s := &screen{program: p, mass: p.Mass, hasCap: make([]bool, len(p.Caps)), hasScenario: make([]bool, rows)}
	if p.Mass == nil {
		s.mass = slices.Repeat([]float64{1 / float64(rows)}, rows)
	}
	return s
}

func (s *screen) solve(ctx context.Context, problem branch.Problem) (Solution, error) {
	p := &s.program
	best := Solution{Bound: -p.Objective.sign() * math.Inf(1)} // in case the search is cut short
	found, err := s.solveThinner(ctx, problem)
	found.Bound = best.Bound // since the thinner sample proves nothing
	iterations := found.Iterations
	for round := 0; found.X != nil; round++ {
		at, invalid := s.assess(found)
		if invalid != nil {
			return Solution{}, invalid
		}
		found.CVaR = at.cvar(p.Tail)
		found.Iterations = iterations
		missed := s.missedCaps(at)
		holds := round > 0 && s.holdsTails(at) && !s.lacksCap(missed)
		if holds && err == nil {
			return found, nil
		}
		if !holds {
			found = s.restate(found, at, missed)
		}
		best = p.better(best, found)
		if err != nil {
			break
		}
		if round == 0 && len(p.Caps) > 0 {
			missed = []int{s.tightestCap(at)}
		}
		s.admit(at, missed)
		found, err = searchWhole(ctx, s.part(at.x), problem, searchDense)
		iterations += found.Iterations
	}
	if found.Stop == Cancelled {
		return p.better(best, found), err
	}
	return Solution{}, err
}

// restate gives a part's solution its value on the whole programme. If it is not feasible there, only its bound is left.
func (s *screen) restate(found Solution, at *assessment, missed []int) Solution {
	p := &s.program
	switch p.Objective {
	case CVaR:
		found.Value = at.sum(p.risk())
	case Ratio:
		found.Value = (at.gain - p.Hurdle) / at.sum(p.risk())
	}
	if missed != nil || p.Objective == Ratio && (found.Value <= 0 || dense.NotFinite(found.Value)) {
		return Solution{Bound: found.Bound, Stop: found.Stop}
	}
	return found
}

// solveThinner solves on one random scenario from each run of them. If that sample cannot meet the caps, which may
// be chance, its least risky point serves.
func (s *screen) solveThinner(ctx context.Context, problem branch.Problem) (Solution, error) {
	random := rand.New(rand.NewPCG(1, 1))
	rows := make([]int, len(s.mass)/thinning)
	for i := range rows {
		rows[i] = i*thinning + random.IntN(thinning)
	}
	thin := s.on(rows)
	for i := range thin.Mass {
		thin.Mass[i] *= thinning
	}
	found, err := search(ctx, thin, problem)
	if !errors.Is(err, ErrInfeasible) {
		return found, err
	}
	thin.Objective = CVaR
	thin.Caps = nil
	return search(ctx, thin, problem)
}

// on returns the programme on a copy of some of its scenarios.
func (s *screen) on(rows []int) Program {
	p := s.program
	p.Outcomes = linalg.NewMatrix(len(rows), p.Outcomes.Cols)
	p.Mass = make([]float64, len(rows))
	for i, row := range rows {
		copy(p.Outcomes.Row(i), s.program.Outcomes.Row(row))
		p.Mass[i] = s.mass[row]
	}
	return p
}

// part returns the programme on the working set.
func (s *screen) part(start []float64) Program {
	var rows []int
	for row, has := range s.hasScenario {
		if has {
			rows = append(rows, row)
		}
	}
	p := s.program
	if len(rows) < len(s.hasScenario) {
		p = s.on(rows)
	}
	p.Start = start
	p.Caps = s.workingCaps()
	return p
}

func (s *screen) workingCaps() (caps []Cap) {
	for i, c := range s.program.Caps {
		if s.hasCap[i] {
			caps = append(caps, c)
		}
	}
	return caps
}

// widestTail returns that of the objective and the working caps.
func (s *screen) widestTail() float64 {
	var terms []Term
	if s.program.Objective == CVaR || s.program.Objective == Ratio {
		terms = append(terms, s.program.risk()...)
	}
	for _, c := range s.workingCaps() {
		terms = append(terms, c.Terms...)
	}
	widest := worstTail
	for _, t := range terms {
		if t.Of == TailMean {
			widest = max(widest, t.Tail)
		}
	}
	return widest
}

// holdsTails reports whether the working set has the scenarios in the tails at a point. Of those that tie with the value
// at risk, it needs only enough to fill the tail.
func (s *screen) holdsTails(at *assessment) bool {
	tail := s.widestTail()
	last, _ := quantile.Select(at.outcomes, tail)
	threshold := at.outcomes[last].Value
	held, all := 0.0, 0.0
	for _, item := range at.outcomes {
		if item.Value > threshold {
			continue
		}
		all += item.Weight
		switch {
		case s.hasScenario[item.Index]:
			held += item.Weight
		case item.Value < threshold:
			return false
		}
	}
	return held >= min(tail, all)*(1-shareRounding)
}

func (s *screen) lacksCap(missed []int) bool {
	return slices.ContainsFunc(missed, func(i int) bool { return !s.hasCap[i] })
}

func (s *screen) missedCaps(at *assessment) (missed []int) {
	for i, c := range s.program.Caps {
		if at.sum(c.Terms) > c.Max {
			missed = append(missed, i)
		}
	}
	return missed
}

// tightestCap returns the cap that has the least room at a point, as a share of its size.
func (s *screen) tightestCap(at *assessment) int {
	var room []float64
	for _, c := range s.program.Caps {
		value := at.sum(c.Terms)
		room = append(room, (c.Max-value)/cmp.Or(math.Abs(c.Max)+math.Abs(value), 1))
	}
	return slices.Index(room, slices.Min(room))
}

// admit adds some caps to the working set, and the scenarios that are in or near a tail at a point. With k variables in use and
// T scenarios in the tail, the thinner sample misplaces the threshold by about sqrt(k*T*thinning) of them.
func (s *screen) admit(at *assessment, caps []int) {
	for _, i := range caps {
		s.hasCap[i] = true
	}
	inUse := 1
	for _, x := range at.x {
		if x != 0 {
			inUse++
		}
	}
	threshold, _ := quantile.Select(at.outcomes, s.widestTail())
	tail := threshold + 1
	margin := marginWidth * math.Sqrt(float64(inUse)*float64(tail+inUse)*thinning)
	beyond := slices.Clone(at.outcomes[tail:])
	for i := range beyond {
		beyond[i].Weight = 1
	}
	last, _ := quantile.Select(beyond, margin)
	for _, item := range slices.Concat(at.outcomes[:tail], beyond[:last+1]) {
		s.hasScenario[item.Index] = true
	}
}

// assessment is a point's outcomes in all the scenarios.
type assessment struct {
	x           []float64
	outcomes    []quantile.Item // before costs, of the scenarios that have mass, in any order
	gain, costs float64         // the gain is after the costs
}

// assess values the point of a part's solution on the whole programme.
func (s *screen) assess(found Solution) (*assessment, error) {
	y := s.program.Outcomes
	values := make([]float64, y.Rows)
	dense.MulVec(values, 1, y.Data, y.Stride, found.X)
	if slices.ContainsFunc(values, dense.NotFinite) {
		return nil, badOutcome(y, "scenario")
	}
	at := &assessment{x: found.X, gain: found.Gain, outcomes: make([]quantile.Item, 0, y.Rows)}
	if s.program.hasCosts() {
		at.costs = dense.Dot(s.program.Gain, found.X) - found.Gain
	}
	for row, mass := range s.mass {
		if mass > 0 {
			at.outcomes = append(at.outcomes, quantile.Item{Value: values[row], Weight: mass, Index: row})
		}
	}
	return at, nil
}

// cvar returns that at a tail, after costs.
func (at *assessment) cvar(tail float64) float64 {
	last, _ := quantile.Select(at.outcomes, tail)
	threshold := at.outcomes[last].Value
	excess, mass := 0.0, 0.0
	for _, item := range at.outcomes[:last+1] {
		excess += item.Weight * (threshold - item.Value)
		mass += item.Weight
	}
	return excess/min(tail, mass) - threshold + at.costs
}

// sum returns that of terms which are CVaRs or the loss.
func (at *assessment) sum(terms []Term) float64 {
	m := mixture(terms)
	sum := -m.Loss * at.gain
	for _, t := range m.Terms {
		sum += t.Weight * at.cvar(t.Tail)
	}
	return sum
}
