package convex

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/polytope"
)

// Figure is a number that describes a point. Costs add to every CVaR, and come off the gain.
type Figure int

// The figures. The sums run over the variables that have Pieces.
const (
	CVaR     Figure = iota
	Gain            // the only one that a Limit bounds from below
	Turnover        // the sum of |x - Held|
	Gross           // the sum of |x|
	Count           // of the variables that are not 0
	Ratio           // Gain / CVaR, where both are positive; an objective only
)

// Limit bounds a figure. Tail is that of a CVaR.
type Limit struct {
	Of          Figure
	Tail, Value float64
}

// Floor requires Plane·x, less the costs, to be at least Value.
type Floor struct {
	Plane []float64
	Value float64
}

// Piece is a closed interval in which a variable may lie.
type Piece struct {
	Low, High float64
	// Cost returns a value that is convex on the interval, and a finite slope. Nil means none.
	Cost func(x float64) (value, slope float64)
}

// Program extends a Problem.
type Program struct {
	Problem
	Objective Figure // CVaR, at the Problem's Tail, Gain or Ratio
	Limits    []Limit
	Floors    []Floor   // not with Tangents
	Gain      []float64 // of a unit of each variable; nil means none
	Hurdle    float64   // comes off the gain in a Ratio

	// Pieces has, for the leading variables, up to 60 intervals each, in rising order and meeting at most at their ends,
	// where the lesser cost counts. Gaps between them, and costs that are not convex across them, are met by branching.
	Pieces [][]Piece
	Held   []float64 // one for each entry of Pieces

	// Tangents, if set, stands for Outcomes, Mass and Gain, where outcomes are concave in x. For each tail it returns a plane p such
	// that -p·x is the CVaR at x and no more than it elsewhere, and then one more such that p·x is the gain. A constant needs a fixed variable.
	Tangents func(x, tails []float64) ([][]float64, error)

	// Gap is a share of the value that may be left between it and the bound.
	Gap float64
	// Progress, if set, hears of the best point and the bound as branching goes on. X is nil until there is a point.
	Progress func(Solution)
}

// The errors of a Program that has no optimum.
var (
	ErrInfeasible = errors.New("convex: no point meets the limits")
	ErrUnbounded  = errors.New("convex: a point has a positive gain and no positive CVaR, so the ratio has no maximum")
)

// Solve returns the optimum of a program. Its errors are ErrInfeasible, ErrUnbounded, those of Tangents and those
// of Minimize. If ctx ends before any point is feasible, X is nil. A Bound that is not known is infinite.
func Solve(ctx context.Context, p Program) (Solution, error) {
	r, err := newRelaxation(p)
	if err != nil {
		return Solution{}, err
	}
	return newTree(r).run(ctx)
}

// A point's figures are a vector, and so are the linear forms over them that make the objective and the limits.
const (
	fOne  = iota // always 1
	fGain        // before costs
	fCost
	fTurnover
	fGross
	fCount
	fRisk // the first CVaR term, before costs; after the terms come the floors' planes
)

// form returns the coefficients of a figure, negated if more of it is better.
func (r *relaxation) form(of Figure, tail float64) []float64 {
	f := make([]float64, fRisk+len(r.multiplier)+len(r.Floors))
	switch {
	case of == CVaR:
		f[fCost], f[fRisk+slices.Index(r.tails, tail)] = 1, 1
	case of == Gain && r.Tangents != nil:
		f[fCost], f[len(f)-1] = 1, 1
	case of == Gain:
		f[fCost], f[fGain] = 1, -1
	default:
		f[fTurnover+int(of-Turnover)] = 1
	}
	return f
}

// slope returns that of a form's linear figures, by one variable.
func (r *relaxation) slope(form []float64, j int) float64 {
	slope := form[fGain] * r.Gain[j]
	for i, floor := range r.Floors {
		slope += form[fRisk+len(r.multiplier)+i] * floor.Plane[j]
	}
	return slope
}

// withFloors appends the floors' figures at x.
func (r *relaxation) withFloors(figures, x []float64) []float64 {
	for _, floor := range r.Floors {
		figures = append(figures, dense.Dot(floor.Plane, x))
	}
	return figures
}

func (p *Program) check() error {
	const mostLimits = 200
	d := len(p.Space.Lower)
	if p.Tangents == nil && (p.Outcomes.Cols != d || p.Mass != nil && len(p.Mass) != p.Outcomes.Rows) ||
		p.Start != nil && len(p.Start) != d || len(p.Gain) != d || len(p.Pieces) > d || len(p.Held) != len(p.Pieces) || p.Tangents != nil && p.Floors != nil {
		panic("convex: lengths do not match the outcomes")
	} else if len(p.Limits) > mostLimits || slices.ContainsFunc(p.Limits, func(l Limit) bool { return l.Of == Ratio }) {
		panic("convex: too many limits, or one on a ratio")
	}
	if j := slices.IndexFunc(p.Gain, dense.NotFinite); j >= 0 {
		return invalid("the gain of variable %d is %g", j, p.Gain[j])
	} else if slices.ContainsFunc(p.Limits, func(l Limit) bool { return math.IsNaN(l.Value) }) {
		return invalid("a limit is NaN")
	}
	return p.Space.Validate()
}

// newRelaxation checks a program, and makes its solver.
func newRelaxation(p Program) (*relaxation, error) {
	if p.Gain == nil {
		p.Gain = make([]float64, len(p.Space.Lower))
	}
	if err := p.check(); err != nil {
		return nil, err
	}
	r := &relaxation{Program: p, tails: []float64{p.Tail}, most: math.MaxInt}
	costs := slices.ContainsFunc(slices.Concat(p.Pieces...), func(p Piece) bool { return p.Cost != nil })
	r.Limits, r.Space.Rows = nil, slices.Clip(p.Space.Rows)
	for _, l := range p.Limits {
		switch {
		case l.Of == Gain && !costs && p.Tangents == nil:
			r.Space.Rows = append(r.Space.Rows, polytope.Row{Coef: p.Gain, Min: l.Value, Max: math.Inf(1)})
			continue
		case math.IsInf(l.Value, 0) && (l.Value < 0) == (l.Of == Gain):
			continue
		case math.IsInf(l.Value, 0):
			return nil, ErrInfeasible
		case l.Of == CVaR && !slices.Contains(r.tails, l.Tail):
			r.tails = append(r.tails, l.Tail)
		case l.Of == Count:
			r.most = min(r.most, int(l.Value))
		}
		r.Limits = append(r.Limits, l)
	}
	for i := 0; i < len(p.Floors) && !costs; i++ {
		r.Space.Rows, r.Floors = append(r.Space.Rows, polytope.Row{Coef: p.Floors[i].Plane, Min: p.Floors[i].Value, Max: math.Inf(1)}), nil
	}
	for j, pieces := range p.Pieces {
		v, err := newVariable(pieces, p.Space.Lower[j], p.Space.Upper[j], p.Held[j], r.most < math.MaxInt)
		if err != nil {
			return nil, err
		}
		r.variables = append(r.variables, v)
	}
	if err := r.newSolver(); err != nil {
		return nil, err
	}
	for _, l := range r.Limits {
		f := r.form(l.Of, l.Tail)
		if f[fOne] = -l.Value; l.Of == Gain {
			f[fOne] = l.Value
		}
		r.limits = append(r.limits, f)
	}
	for i, floor := range r.Floors {
		f := r.form(Gain, 0)
		f[fOne], f[fGain], f[fRisk+len(r.multiplier)+i] = floor.Value, 0, -1
		r.limits = append(r.limits, f)
	}
	r.prices = make([]float64, len(r.limits))
	return r, nil
}

func (r *relaxation) newSolver() error {
	d, terms, rng := len(r.Space.Lower), len(r.tails), rand.New(rand.NewPCG(1, 1))
	scenarios := &sample{y: r.Outcomes}
	if r.Tangents != nil {
		scenarios.y, terms = linalg.NewMatrix(0, d), terms+1
	}
	for k := 0; k < terms && r.Tangents == nil; k++ {
		mass, err := tailMasses(r.Problem, r.tails[k])
		if err != nil {
			return err
		}
		scenarios.add(k, mass, rng)
	}
	m := newModel(r.Space, terms)
	if err := m.admit(scenarios, 0); err != nil {
		return err
	}
	start, err := startingPoint(m, r.Start)
	if err != nil {
		return err
	}
	r.solver = &solver{model: m, top: newLevel(m, scenarios, rng), start: append(start, make([]float64, terms)...)}
	if r.Tangents != nil {
		_, err = r.cut(start, nil)
	}
	m.noise = firstNoise * m.magnitude(start)
	return err
}
