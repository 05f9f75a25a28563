package convex

// This file checks a Program, and divides it between branch and bound and the relaxation.

import (
	"cmp"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/opt/convex/internal/branch"
	"github.com/cvarbo/cvarbo/opt/convex/internal/decompose"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
	"github.com/cvarbo/cvarbo/opt/convex/internal/pieces"
	"github.com/cvarbo/cvarbo/polytope"
)

// maxLimits keeps the number of CVaR terms within the byte that names a scenario's term.
const maxLimits = 200

// giveUpFactor is how many times MaxNodes a search may take while it has no feasible point.
const giveUpFactor = 10

// prepare checks a program. It returns the same one with its defaults filled in and presolved, and its discrete part.
func (p Program) prepare() (Program, branch.Problem, error) {
	if p.Gain == nil {
		p.Gain = make([]float64, len(p.Space.Lower))
	}
	p.CostShare = cmp.Or(p.CostShare, 1)
	if p.Risk != nil {
		p.Tail = cmp.Or(p.Tail, 1)
	}
	if err := p.check(); err != nil {
		return p, branch.Problem{}, err
	}
	isAccount := p.isAccount()
	p, err := p.withAccountPieces().presolve()
	if err != nil {
		return p, branch.Problem{}, err
	}
	problem, err := p.discretePart()
	problem.Account = isAccount
	return p, problem, err
}

// check panics at a programmer's mistake, and returns an error for a bad number.
func (p *Program) check() error {
	if !p.lengthsMatch() {
		panic("convex: lengths do not match the outcomes")
	}
	limitsRatio := slices.ContainsFunc(p.Limits, func(l Limit) bool { return l.Of == Ratio })
	if len(p.Limits)+len(p.terms())+p.concaveFloors() > maxLimits || limitsRatio {
		panic("convex: too many limits, or one on a ratio")
	}
	for j, gain := range p.Gain {
		if dense.NotFinite(gain) {
			return lp.Invalid("the gain of variable %d is %g", j, gain)
		}
	}
	for _, l := range p.Limits {
		if math.IsNaN(l.Value) {
			return lp.Invalid("a limit is NaN")
		}
	}
	if err := p.Space.Validate(); err != nil {
		return err
	}
	if err := p.checkMeasures(); err != nil {
		return err
	}
	return p.checkAccount()
}

func (p *Program) lengthsMatch() bool {
	d := len(p.Space.Lower)
	if p.Start != nil && len(p.Start) != d || len(p.Gain) != d || len(p.Pieces) > d || len(p.Held) != len(p.Pieces) {
		return false
	}
	if len(p.Lots) > d || p.Cash != nil && (len(p.Cash.Use) != d || len(p.Cash.Margin) > d) {
		return false
	}
	if len(p.Budget) > d || p.Path != nil && !matches(p.Path.Outcomes, p.Path.Mass, d) {
		return false
	}
	if p.Tangents != nil {
		return p.concaveFloors() == len(p.Floors)
	}
	return p.concaveFloors() == 0 && matches(p.Outcomes, p.Mass, d)
}

func (p *Program) concaveFloors() (count int) {
	for _, floor := range p.Floors {
		if floor.isConcave() {
			count++
		}
	}
	return count
}

func matches(outcomes *linalg.Matrix, mass []float64, variables int) bool {
	return outcomes.Cols == variables && (mass == nil || len(mass) == outcomes.Rows)
}

func (p *Program) hasCosts() bool {
	for _, ofVariable := range p.Pieces {
		if slices.ContainsFunc(ofVariable, func(piece Piece) bool { return piece.Cost != nil }) {
			return true
		}
	}
	return false
}

// presolve returns the same program without the limits that are infinite, and with those that are linear as rows.
func (p Program) presolve() (Program, error) {
	p, err := p.withoutIdleMeasures()
	if err != nil {
		return p, err
	}
	hasCosts := p.hasCosts()
	p.Space.Rows = slices.Clip(p.Space.Rows)
	addFloor := func(plane []float64, value float64) {
		p.Space.Rows = append(p.Space.Rows, polytope.Row{Coef: plane, Min: value, Max: math.Inf(1)})
	}
	var kept []Limit
	for _, l := range p.Limits {
		isFloor := l.Of == Gain
		switch {
		case isFloor && !hasCosts && p.Tangents == nil:
			addFloor(p.Gain, l.Value)
		case !math.IsInf(l.Value, 0):
			kept = append(kept, l)
		case isFloor == (l.Value > 0):
			return p, ErrInfeasible
		}
	}
	p.Limits = kept
	if p.Cash != nil {
		row, isLinear := p.cashRow()
		if isLinear {
			p.Space.Rows = append(p.Space.Rows, row)
			p.Cash = nil
		}
	}
	if hasCosts || p.Tangents != nil {
		return p, nil
	}
	for _, floor := range p.Floors {
		addFloor(floor.Plane, floor.Value)
	}
	p.Floors = nil
	return p, nil
}

// discretePart returns what branch and bound needs to know.
func (p *Program) discretePart() (branch.Problem, error) {
	problem := branch.Problem{
		Space:       p.Space,
		MaxCount:    math.MaxInt,
		Limits:      p.separableLimits(),
		CashFloor:   p.Cash != nil && !math.IsInf(p.Cash.Min, -1),
		MaxNodes:    p.MaxNodes,
		GiveUpNodes: min(p.MaxNodes, math.MaxInt/giveUpFactor) * giveUpFactor,
		Start:       p.Start,
		Gap:         p.Gap,
	}
	for _, l := range p.Limits {
		if l.Of == Count {
			problem.MaxCount = min(problem.MaxCount, int(l.Value))
		}
	}
	counted := problem.MaxCount < math.MaxInt
	for j := range p.Pieces {
		given := make([]pieces.Piece, len(p.Pieces[j]))
		for i, piece := range p.Pieces[j] {
			given[i] = pieces.Piece(piece)
		}
		v, err := pieces.NewVariable(given, pieces.Rules{
			Low:       p.Space.Lower[j],
			High:      p.Space.Upper[j],
			Held:      p.Held[j],
			Lot:       pieces.Lot(p.lot(j)),
			Margin:    p.margin(j),
			Counted:   counted,
			CashFloor: problem.CashFloor,
		})
		if err != nil {
			return problem, err
		}
		problem.Variables = append(problem.Variables, v)
	}
	return problem, nil
}

var relaxedFigures = [...]decompose.Figure{
	CVaR:     decompose.CVaR,
	Gain:     decompose.Gain,
	Turnover: decompose.Turnover,
	Gross:    decompose.Gross,
	Count:    decompose.Count,
	Ratio:    decompose.Ratio,
}

// convexPart returns what the relaxation needs to know.
func (p *Program) convexPart(variables []pieces.Variable) decompose.Program {
	part := decompose.Program{
		Outcomes:  p.Outcomes,
		Mass:      p.Mass,
		Tangents:  p.Tangents,
		Objective: relaxedFigures[p.Objective],
		Tail:      p.Tail,
		Gain:      p.Gain,
		Hurdle:    p.Hurdle,
		CostShare: p.CostShare,
		Space:     p.Space,
		Variables: variables,
		Start:     p.Start,
		InLots:    len(p.Lots) > 0,
		Workers:   p.Workers,
	}
	for _, l := range p.Limits {
		part.Limits = append(part.Limits, decompose.Limit{Of: relaxedFigures[l.Of], Tail: l.Tail, Value: l.Value})
	}
	if p.Risk != nil {
		part.Risk = mixture(p.Risk)
	}
	for _, c := range p.Caps {
		part.Caps = append(part.Caps, decompose.Cap{Of: mixture(c.Terms), Max: c.Max})
	}
	for _, floor := range p.Floors {
		if floor.isConcave() {
			part.Concave = append(part.Concave, decompose.ConcaveFloor{Tangent: floor.Tangent, Value: floor.Value})
		} else {
			part.Floors = append(part.Floors, decompose.Floor{Plane: floor.Plane, Value: floor.Value})
		}
	}
	if p.Cash != nil {
		part.Cash = &decompose.Cash{Use: p.Cash.Use, Min: p.Cash.Min, Max: p.Cash.Max}
	}
	return part
}
