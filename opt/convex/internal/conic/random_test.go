package conic

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/opt/convex/internal/conic/measure"
	"github.com/cvarbo/cvarbo/polytope"
)

var (
	firstSeed = flag.Int("first", 0, "the first seed of the random problems")
	seeds     = flag.Int("seeds", 300, "the number of random problems of each kind")
)

// market is random scenarios, with the measures on them.
type market struct {
	rng       *rand.Rand
	y         *linalg.Matrix
	scenarios *measure.Scenarios
	path      *measure.Path
	notes     []string // what was drawn, for a failure's message
}

func (m *market) chance(one int, note string) bool {
	drawn := m.rng.IntN(one) == 0
	if drawn {
		m.notes = append(m.notes, note)
	}
	return drawn
}

// newMarket draws returns with a common factor and fat tails, and often spoils them in a way that real data does.
func newMarket(seed int) *market {
	m := &market{rng: rand.New(rand.NewPCG(uint64(seed), 19))}
	rows := []int{3, 8, 30, 100, 400}[m.rng.IntN(5)]
	cols := 2 + m.rng.IntN(14)
	m.notes = []string{fmt.Sprintf("seed %d: %dx%d", seed, rows, cols)}
	m.y = linalg.NewMatrix(rows, cols)
	unit := []float64{1, 1, 1e-3, 1e5}[m.rng.IntN(4)]
	for s := range rows {
		factor := m.rng.NormFloat64()
		width := math.Exp(m.rng.NormFloat64() / 2)
		for j := range cols {
			m.y.Row(s)[j] = unit * (0.001*float64(j%3) + 0.01*width*(factor+m.rng.NormFloat64()*(1+float64(j%4))/2))
		}
	}
	m.spoil(unit)
	var mass []float64
	if m.chance(2, "masses") {
		gaps := m.chance(2, "zero masses")
		for s := range rows {
			mass = append(mass, math.Exp(2*m.rng.NormFloat64()))
			if gaps && s%3 == 1 {
				mass[s] = 0
			}
		}
		total := dense.SumAbs(mass)
		for s := range mass {
			mass[s] /= total
		}
	}
	m.scenarios = measure.NewScenarios(m.y, mass)
	m.path = measure.NewPath(m.y, mass)
	return m
}

func (m *market) spoil(unit float64) {
	faults := []struct {
		note string
		do   func(row []float64)
	}{
		{"duplicate", func(row []float64) { row[1] = row[0] }},
		{"hedge", func(row []float64) { row[1] = -row[0] / 2 }},
		{"riskless", func(row []float64) { row[len(row)-1] = 1e-4 * unit }},
		{"cash", func(row []float64) { row[len(row)/2] = 0 }},
		{"option", func(row []float64) { row[0] = max(row[0], 0) - 0.005*unit }},
		{"huge", func(row []float64) { row[0] *= 1e4 }},
	}
	for _, fault := range faults {
		if !m.chance(8, fault.note) {
			continue
		}
		for s := range m.y.Rows {
			fault.do(m.y.Row(s))
		}
	}
}

func (m *market) anyMeasure() measure.Measure {
	tail := []float64{0.01, 0.05, 0.2, 0.5, 1}[m.rng.IntN(5)]
	kinds := []struct {
		name string
		of   measure.Measure
	}{
		{"cvar", measure.CVaR(m.scenarios, tail)},
		{"worst", measure.Worst(m.scenarios)},
		{"evar", measure.EVaR(m.scenarios, tail)},
		{"mad", measure.AbsoluteDeviation(m.scenarios)},
		{"volatility", measure.Volatility(m.scenarios)},
		{"variance", measure.Variance(m.scenarios)},
		{"semideviation", measure.Semideviation(m.scenarios)},
		{"cdar", measure.CDaR(m.path, tail)},
		{"maxdrawdown", measure.MaxDrawdown(m.path)},
	}
	kind := kinds[m.rng.IntN(len(kinds))]
	m.notes = append(m.notes, fmt.Sprintf("%s(%g)", kind.name, tail))
	return kind.of
}

func (m *market) anyForm(note string) Form {
	m.notes = append(m.notes, note)
	var f Form
	for range 1 + m.rng.IntN(3)*m.rng.IntN(2) {
		f.Terms = append(f.Terms, Term{Of: m.anyMeasure(), Weight: 0.1 + m.rng.Float64()})
	}
	f.Sums[Cost] = float64(m.rng.IntN(2))
	return f
}

// anyProblem returns a problem and a point that meets its limits, some of them exactly.
func (m *market) anyProblem() (Problem, []float64) {
	d := m.y.Cols
	known := make([]float64, d)
	for j := range known {
		known[j] = m.rng.ExpFloat64()
	}
	dense.Axpy(known, 1/dense.SumAbs(known)-1, slices.Clone(known))
	p := Problem{Space: m.anySpace(known), Objective: m.anyForm("objective")}
	if m.chance(3, "gain") {
		p.Objective.Linear = make([]float64, d)
		for s := range m.y.Rows {
			dense.Axpy(p.Objective.Linear, -3/float64(m.y.Rows), m.y.Row(s))
		}
		if m.chance(2, "alone") {
			p.Objective.Terms = nil
		}
	}
	if m.chance(2, "trades") {
		p.Variables = m.anyVariables()
		for _, sum := range []Sum{Turnover, Gross} {
			if m.chance(3, fmt.Sprint("sum ", sum)) {
				var limit Form
				limit.Sums[sum] = 1
				p.Limits = append(p.Limits, limit)
			}
		}
	}
	for range m.rng.IntN(3) {
		p.Limits = append(p.Limits, m.anyForm("cap"))
	}
	for k := range p.Limits {
		value := trueValue(p, p.Limits[k], known)
		p.Limits[k].Constant = -value - 0.2*math.Abs(value)*float64(m.rng.IntN(2))
	}
	return p, known
}

func (m *market) anySpace(known []float64) polytope.Polytope {
	d := len(known)
	low := []float64{0, 0, -0.3, -100}[m.rng.IntN(4)]
	m.notes = append(m.notes, fmt.Sprint("low ", low))
	ones := slices.Repeat([]float64{1}, d)
	space := polytope.Polytope{Lower: slices.Repeat([]float64{low}, d), Upper: slices.Repeat([]float64{1 - low}, d)}
	space.Rows = []polytope.Row{{Coef: ones, Min: 1, Max: 1}}
	if m.chance(5, "at most") {
		space.Rows[0].Min = math.Inf(-1)
	}
	if m.chance(10, "twice") {
		space.Rows = append(space.Rows, space.Rows[0])
	}
	if m.chance(3, "ceiling") {
		space.Upper = slices.Repeat([]float64{slices.Max(known)}, d)
	}
	if m.chance(4, "fixed") {
		space.Lower[d/2] = known[d/2]
		space.Upper[d/2] = known[d/2]
	}
	for range m.rng.IntN(3) {
		group := make([]float64, d)
		for j := range group {
			group[j] = float64(m.rng.IntN(2))
		}
		at := dense.Dot(group, known)
		width := 0.1 * float64(m.rng.IntN(3))
		space.Rows = append(space.Rows, polytope.Row{Coef: group, Min: at - width, Max: at + width/2})
	}
	return space
}

// anyVariables gives each variable a spread, whose kink the solver is not told of, and maybe market impact.
func (m *market) anyVariables() []Variable {
	d := m.y.Cols
	size := math.Abs(m.y.Row(0)[d-1]) + math.Abs(m.y.Row(1)[1])
	impact := 0.0
	if m.chance(2, "impact") {
		impact = size
	}
	variables := make([]Variable, d)
	for j := range variables {
		held := float64(m.rng.IntN(3)) / float64(d)
		spread := size / 10 * float64(m.rng.IntN(3))
		cost := func(x float64) (float64, float64) {
			trade := math.Abs(x - held)
			return trade * (spread + impact*math.Sqrt(trade)), math.Copysign(spread+1.5*impact*math.Sqrt(trade), x-held)
		}
		variables[j] = Variable{Held: held, Pieces: []Piece{{Low: -1000, High: 1000, Cost: cost}}}
	}
	return variables
}

// trueValue evaluates a form of a problem whose variables have one piece each.
func trueValue(p Problem, f Form, x []float64) float64 {
	value := f.Constant
	if f.Linear != nil {
		value += dense.Dot(f.Linear, x)
	}
	for _, term := range f.Terms {
		value += term.Weight * term.Of.Value(x)
	}
	for j, v := range p.Variables {
		cost, _ := v.Pieces[0].Cost(x[j])
		value += f.Sums.dot(Sums{Cost: cost, Turnover: math.Abs(x[j] - v.Held), Gross: math.Abs(x[j])})
	}
	return value
}

func sizeOf(p Problem, f Form, x []float64) float64 {
	p.Objective = f
	judge, _ := NewJudge(p) // p has a solution
	return judge.Judge(x, Sums{}).Size
}

// tally counts the solves that were left short of a proof.
type tally struct {
	stalled    []string
	iterations int
}

func (c *tally) add(m *market, s Solution) {
	c.iterations += s.Iterations
	if !s.Optimal {
		c.stalled = append(c.stalled, fmt.Sprintf("%v: %g, bound %g, size %g", m.notes, s.Value, s.Bound, s.Size))
	}
}

func (c *tally) check(t *testing.T, solves int, stalledShare, meanIterations float64) {
	t.Logf("%.1f iterations each; stalled:\n%s", float64(c.iterations)/float64(solves), strings.Join(c.stalled, "\n"))
	if float64(len(c.stalled)) > stalledShare*float64(solves) || float64(c.iterations) > meanIterations*float64(solves) {
		t.Error("too many stalls or iterations")
	}
}

// flaw returns what is wrong with a solution, given a feasible point.
func flaw(p Problem, s Solution, known []float64) error {
	if s.X == nil || s.Value-s.Bound > 1e-4*s.Size {
		return fmt.Errorf("far from optimal: %g, bound %g, size %g, %d iterations", s.Value, s.Bound, s.Size, s.Iterations)
	}
	if !p.Space.Contains(s.X, 1e-9*max(1, dense.MaxAbs(s.X))) {
		return fmt.Errorf("outside the space: %v", s.X)
	}
	for k, limit := range p.Limits {
		if excess := trueValue(p, limit, s.X); excess > 1e-9*max(1, math.Abs(limit.Constant)) && excess > 1e-9*sizeOf(p, limit, s.X) {
			return fmt.Errorf("limit %d is missed by %g", k, excess)
		}
	}
	if value := trueValue(p, p.Objective, s.X); math.Abs(value-s.Value) > 1e-12*s.Size {
		return fmt.Errorf("the value is %g, not %g", value, s.Value)
	}
	if other := trueValue(p, p.Objective, known); s.Bound > other+1e-9*s.Size {
		return fmt.Errorf("the bound %g is above %g, which is feasible", s.Bound, other)
	}
	for j, x := range s.X {
		if inside := min(x-p.Space.Lower[j], p.Space.Upper[j]-x); inside < 0 || inside > 0 && inside < 1e-13 {
			return fmt.Errorf("dust: variable %d is %g inside its bounds", j, inside)
		}
	}
	return nil
}

func checkRandomProblem(t *testing.T, seed int, count *tally) {
	m := newMarket(seed)
	p, known := m.anyProblem()
	s, err := Solve(t.Context(), p)
	if err == nil {
		err = flaw(p, s, known)
	}
	if err != nil {
		t.Errorf("%v: %v", m.notes, err)
	}
	count.add(m, s)
}

func TestRandomProblemsAreProved(t *testing.T) {
	var count tally
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		checkRandomProblem(t, seed, &count)
	}
	count.check(t, *seeds, 0.01, 22)
}

// checkEdge caps a problem's objective at about its least value, which leaves no interior or nothing at all.
func checkEdge(t *testing.T, seed int, count *tally) {
	m := newMarket(seed)
	p, _ := m.anyProblem()
	least, err := Solve(t.Context(), p)
	if err != nil || !least.Optimal {
		return // TestRandomProblemsAreProved reports it
	}
	margin := []float64{-0.1, -1e-3, -1e-6, 0, 1e-8, 1e-5}[seed%6]
	limit := p.Objective
	limit.Constant = -least.Value - margin*least.Size
	p.Limits = append(p.Limits, limit)
	p.Objective = m.anyForm("then")
	s, err := Solve(t.Context(), p)
	if margin < 0 {
		if least.Size > 0 && !errors.Is(err, ErrInfeasible) {
			t.Errorf("%v: margin %g: got %v, want ErrInfeasible", m.notes, margin, err)
		}
		return
	}
	if err == nil {
		err = flaw(p, s, least.X)
	}
	if err != nil {
		t.Errorf("%v: margin %g: %v", m.notes, margin, err)
	}
	count.add(m, s)
}

func TestCapsAtTheEdgeOfFeasibility(t *testing.T) {
	var count tally
	for seed := *firstSeed; seed < *firstSeed+*seeds/3; seed++ {
		checkEdge(t, seed, &count)
	}
	count.check(t, *seeds/6, 0.06, 100)
}

// The first problems need the steps that keep the products, and a small start for a column that dwarfs the rest. The
// others need their limits eased. Rounding differs between kernel sets, so one of each kind may still stall.
func TestProblemsThatNeedTheSafeguards(t *testing.T) {
	var scaled, eased tally
	for _, seed := range []int{322, 1211, 1395, 2123, 2398} {
		checkRandomProblem(t, seed, &scaled)
	}
	scaled.check(t, 5, 0.2, mostIterations)
	for _, seed := range []int{21, 39, 165, 219} {
		checkEdge(t, seed, &eased)
	}
	eased.check(t, 4, 0.25, mostIterations)
}
