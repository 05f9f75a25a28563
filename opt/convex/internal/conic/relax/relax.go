// Package relax is the relaxation of a programme in any measures, for package branch. Each node is one solve by
// package conic, from a cold start, over the variables that the node leaves free. A ratio takes a few.
package relax

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/branch"
	"github.com/cvarbo/cvarbo/opt/convex/internal/conic"
	"github.com/cvarbo/cvarbo/opt/convex/internal/conic/measure"
	"github.com/cvarbo/cvarbo/opt/convex/internal/pieces"
	"github.com/cvarbo/cvarbo/polytope"
)

const (
	// gapParts is how many times less than the search's gap a node's is, so that its bound can prune.
	gapParts = 8
	// rowsPerEffort is the number of scenarios whose share of an iteration is a unit of effort.
	rowsPerEffort = 20
)

// Program is what is relaxed. It is never changed.
type Program struct {
	Space     polytope.Polytope // valid
	Variables []pieces.Variable
	Objective conic.Form
	Limits    []conic.Form   // none may be positive
	Separable []pieces.Limit // further limits
	Rows      int            // the number of scenarios

	// At most one of these is set. Each makes the Objective a risk.
	Shortfall *conic.Form // what is minimised is this, which has no terms, over the risk
	Budget    []float64   // what is minimised is the risk over the geometric mean of x that these weigh

	// A candidate's Risk is this measure, if it is not nil, and its Gain is Gain·x. Both are after CostShare of the costs.
	Reported  measure.Measure
	Gain      []float64
	CostShare float64
}

// Relaxation implements branch.Relaxation.
type Relaxation struct {
	program   Program
	limits    []conic.Form // all of them
	envelopes []pieces.Envelope
	judge     *conic.Judge
	shortfall *conic.Judge

	iterations int
	marginal   []float64 // of the last solve that had a point
}

// New returns a programme's relaxation. Its errors are an *lp.DataError and conic.ErrInfeasible.
func New(p Program) (*Relaxation, error) {
	r := &Relaxation{program: p, limits: slices.Clone(p.Limits)}
	for _, limit := range p.Separable {
		r.limits = append(r.limits, sides(limit)...)
	}
	domains := make([]pieces.Domain, len(p.Variables))
	for j := range p.Variables {
		envelope, err := pieces.NewEnvelope(&p.Variables[j])
		if err != nil {
			return nil, err
		}
		r.envelopes = append(r.envelopes, envelope)
		domains[j] = p.Variables[j].Whole()
	}
	whole := r.problem(domains)
	var err error
	r.judge, err = conic.NewJudge(whole)
	if err != nil || p.Shortfall == nil {
		return r, err
	}
	whole.Objective = *p.Shortfall
	whole.Limits = nil
	r.shortfall, err = conic.NewJudge(whole)
	return r, err
}

// sides returns a form for each side of a limit that is not open.
func sides(l pieces.Limit) (forms []conic.Form) {
	figure := conic.Form{Linear: l.Coef, Sums: toConic(l.Weights)}
	if !math.IsInf(l.Max, 1) {
		forms = append(forms, conic.Form{Constant: -l.Max}.Plus(1, figure))
	}
	if !math.IsInf(l.Min, -1) {
		forms = append(forms, conic.Form{Constant: l.Min}.Plus(-1, figure))
	}
	return forms
}

func toConic(s pieces.Sums) conic.Sums {
	return conic.Sums{
		conic.Cost:     s.Cost,
		conic.Turnover: s.Turnover,
		conic.Gross:    s.Gross,
		conic.Count:    s.Count,
		conic.Margin:   s.Margin,
	}
}

func fromConic(s conic.Sums) pieces.Sums {
	return pieces.Sums{
		Cost:     s[conic.Cost],
		Turnover: s[conic.Turnover],
		Gross:    s[conic.Gross],
		Count:    s[conic.Count],
		Margin:   s[conic.Margin],
	}
}

// problem returns the programme within a node's domains.
func (r *Relaxation) problem(domains []pieces.Domain) conic.Problem {
	p := conic.Problem{Space: r.program.Space, Objective: r.program.Objective, Limits: r.limits, Budget: r.program.Budget}
	for j, domain := range domains {
		v := &r.program.Variables[j]
		narrowed := conic.Variable{Held: v.Held, Margin: v.Margin}
		for i := range domain.Pieces.All() {
			piece := &v.Pieces[i]
			low, high := domain.Clip(piece)
			narrowed.Pieces = append(narrowed.Pieces, conic.Piece{Low: low, High: high, Cost: piece.Cost, Counted: !piece.IsZero()})
		}
		p.Variables = append(p.Variables, narrowed)
	}
	return p
}

// Iterations returns the number of interior-point iterations so far.
func (r *Relaxation) Iterations() int { return r.iterations }

// Solve minimises the objective with each variable's domain replaced by its convex hull.
func (r *Relaxation) Solve(ctx context.Context, request branch.Request) (branch.Relaxed, error) {
	before := r.iterations
	solve := r.solveSum
	switch {
	case r.program.Shortfall != nil:
		solve = r.solveRatio
	case r.program.Budget != nil:
		solve = r.solveBudget
	}
	relaxed, err := solve(ctx, r.problem(request.Domains), request)
	relaxed.Effort = (r.iterations - before) * (r.program.Rows/rowsPerEffort + 1)
	return relaxed, err
}

// minimise solves one problem. If no point is feasible, the bound is +Inf.
func (r *Relaxation) minimise(ctx context.Context, p conic.Problem) (conic.Solution, error) {
	s, err := conic.Solve(ctx, p)
	r.iterations += s.Iterations
	if errors.Is(err, conic.ErrInfeasible) {
		return conic.Solution{Value: math.Inf(1), Bound: math.Inf(1)}, nil
	}
	return s, err
}

// relaxedAt returns a solution's point and costs, with a bound.
func (r *Relaxation) relaxedAt(s conic.Solution, bound float64) branch.Relaxed {
	relaxed := branch.Relaxed{X: s.X, Bound: bound}
	for j := 0; j < len(r.program.Variables) && s.X != nil; j++ {
		relaxed.Costs = append(relaxed.Costs, s.Sums[j][conic.Cost])
	}
	return relaxed
}

func (r *Relaxation) solveSum(ctx context.Context, p conic.Problem, request branch.Request) (branch.Relaxed, error) {
	p.Cutoff = &request.Cutoff
	s, err := r.minimise(ctx, p)
	relaxed := r.relaxedAt(s, s.Bound)
	if proof := s.Proof; proof != nil {
		relaxed.Tighten = func(j int, cutoff float64) (pieces.Domain, float64) {
			// The envelope has other tangents than the proof had, so its least value takes the place of the proof's.
			envelope := &r.envelopes[j]
			envelope.Build(request.Domains[j], fromConic(proof.Weights))
			return envelope.Tighten(proof.Slopes[j], s.Bound-proof.Least[j]+envelope.Least(proof.Slopes[j]), cutoff)
		}
	}
	return relaxed, err
}

// Evaluate gives the true figures of a point.
func (r *Relaxation) Evaluate(at pieces.Point) (branch.Candidate, error) {
	p := &r.program
	sums := toConic(at.Sums)
	verdict := r.judge.Judge(at.X, sums)
	costs := p.CostShare * at.Sums.Cost
	c := branch.Candidate{
		X:         at.X,
		Feasible:  verdict.Missed == nil,
		Value:     verdict.Value,
		Tolerance: conic.Tolerance(verdict.Value, verdict.Size),
		Gain:      dense.Dot(p.Gain, at.X) - costs,
	}
	if p.Reported != nil {
		c.Risk = p.Reported.Value(at.X) + costs
	}
	if !c.Feasible {
		c.Cuts = func() []pieces.Limit { return r.cuts(at.X, verdict.Missed) }
	}
	switch {
	case p.Shortfall != nil:
		c.Value = negatedRatio(r.shortfall.Judge(at.X, sums), verdict)
		c.Tolerance = conic.Tolerance(c.Value, 0)
	case p.Budget != nil:
		c.Value = r.budgetValue(at.X, verdict)
		c.Tolerance /= r.GeometricMean(at.X)
	}
	return c, nil
}

// cuts returns the tangent at x of each of the missed limits that needs scenarios.
func (r *Relaxation) cuts(x []float64, missed []int) (cuts []pieces.Limit) {
	for _, k := range missed {
		limit := r.limits[k]
		if limit.Terms == nil {
			continue
		}
		slope, value := tangent(limit.Terms, x)
		cut := pieces.Limit{Coef: slope, Weights: fromConic(limit.Sums), Min: math.Inf(-1)}
		cut.Max = dense.Dot(slope, x) - value - limit.Constant
		if limit.Linear != nil {
			dense.Axpy(cut.Coef, 1, limit.Linear)
		}
		cuts = append(cuts, cut)
	}
	return cuts
}

// tangent returns a subgradient of a sum of terms at x, and its value.
func tangent(terms []conic.Term, x []float64) (slope []float64, value float64) {
	slope = make([]float64, len(x))
	for _, term := range terms {
		dense.Axpy(slope, term.Weight, term.Of.Subgradient(x))
		value += term.Weight * term.Of.Value(x)
	}
	return slope, value
}

// Units returns the scale of the rounding error in each entry of x.
func (r *Relaxation) Units([]float64) []float64 { return r.judge.Units() }
