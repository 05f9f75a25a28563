package convex

// This file checks a Program, and divides it between branch and bound and the relaxation.

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/branch"
	"github.com/cvarbo/cvarbo/opt/convex/internal/decompose"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
	"github.com/cvarbo/cvarbo/opt/convex/internal/pieces"
	"github.com/cvarbo/cvarbo/polytope"
)

// maxLimits keeps the number of CVaR terms within the byte that names a scenario's term.
const maxLimits = 200

// check panics at a programmer's mistake, and returns an error for a bad number.
func (p *Program) check() error {
	if !p.lengthsMatch() {
		panic("convex: lengths do not match the outcomes")
	}
	limitsRatio := slices.ContainsFunc(p.Limits, func(l Limit) bool { return l.Of == Ratio })
	if len(p.Limits) > maxLimits || limitsRatio {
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
	return p.Space.Validate()
}

func (p *Program) lengthsMatch() bool {
	d := len(p.Space.Lower)
	if p.Start != nil && len(p.Start) != d || len(p.Gain) != d || len(p.Pieces) > d || len(p.Held) != len(p.Pieces) {
		return false
	}
	if p.Tangents != nil {
		return p.Floors == nil
	}
	return p.Outcomes.Cols == d && (p.Mass == nil || len(p.Mass) == p.Outcomes.Rows)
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
	if hasCosts {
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
	problem := branch.Problem{Space: p.Space, MaxCount: math.MaxInt, Start: p.Start, Gap: p.Gap}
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
		v, err := pieces.NewVariable(given, p.Space.Lower[j], p.Space.Upper[j], p.Held[j], counted)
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
		Space:     p.Space,
		Variables: variables,
		Start:     p.Start,
	}
	for _, l := range p.Limits {
		part.Limits = append(part.Limits, decompose.Limit{Of: relaxedFigures[l.Of], Tail: l.Tail, Value: l.Value})
	}
	for _, floor := range p.Floors {
		part.Floors = append(part.Floors, decompose.Floor(floor))
	}
	return part
}
