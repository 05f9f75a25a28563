// Package decompose is the relaxation of a programme in CVaR. It reduces everything to a sequence of linear
// programmes for package simplex, each of which goes on from the last:
//
//   - a variable's pieces and costs become their convex envelope (lagrangian.go);
//   - limits that are not linear are priced into the objective, by Dantzig and Wolfe's decomposition
//     (columns.go, master.go), and so is the window on cash (cash.go);
//   - a ratio becomes a sequence of differences, by Dinkelbach's method (dinkelbach.go);
//   - concave outcomes become cutting planes (cuts.go).
//
// A programme with none of these is one linear programme.
package decompose

import (
	"math/rand/v2"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
	"github.com/cvarbo/cvarbo/opt/convex/internal/pieces"
	"github.com/cvarbo/cvarbo/opt/convex/internal/simplex"
	"github.com/cvarbo/cvarbo/polytope"
)

// Figure is a number that describes a point.
type Figure int

// The figures, as in package convex.
const (
	CVaR Figure = iota
	Gain
	Turnover
	Gross
	Count
	Ratio
)

// Limit bounds the gain from below, or another figure from above. Its Value is finite.
type Limit struct {
	Of          Figure
	Tail, Value float64
}

// Term is the CVaR at a tail, times a weight that is not negative.
type Term struct {
	Tail, Weight float64
}

// Mixture is the sum of its terms, plus Loss times the negated gain. Each is after costs.
type Mixture struct {
	Terms []Term
	Loss  float64
}

// Cap bounds a mixture from above. Its Max is finite.
type Cap struct {
	Of  *Mixture
	Max float64
}

// Floor requires Plane·x, less the costs, to be at least Value.
type Floor struct {
	Plane []float64
	Value float64
}

// ConcaveFloor is a Floor on a concave figure, which is known by its tangents. It needs a programme with Tangents.
type ConcaveFloor struct {
	Tangent func(x []float64) ([]float64, error)
	Value   float64
}

// Program is what is relaxed. Its fields mean what they do in package convex, and are never changed.
type Program struct {
	Outcomes *linalg.Matrix
	Mass     []float64
	Tangents func(x, tails []float64) ([][]float64, error)

	Objective Figure
	Tail      float64
	Risk      *Mixture  // nil means the CVaR at Tail
	Gain      []float64 // not nil
	Hurdle    float64
	CostShare float64 // positive

	Space     polytope.Polytope // valid
	Variables []pieces.Variable
	Limits    []Limit
	Caps      []Cap
	Floors    []Floor
	Concave   []ConcaveFloor
	Cash      *Cash

	Start   []float64
	InLots  bool // so that most nodes will differ from the last by a few pivots
	Workers int  // how many goroutines may share a pass over the scenarios
}

// Relaxation implements branch.Relaxation.
type Relaxation struct {
	program   Program
	layout    layout
	limits    []form // must not be positive
	envelopes []pieces.Envelope

	model  *lp.Model
	sample *lp.Sample
	solver *simplex.Solver

	// What one solve hands to the next:
	nodes  int
	prices []float64 // the limits' multipliers
	nearby bool      // the next solution will be close to the last

	// The present request:
	domains []pieces.Domain
	gap     float64
	columns []point // the solutions of its linear programmes
	centre  point   // see cutAround

	// The last linear programme:
	weights form // what it minimised
	vertex  simplex.Vertex

	planes [][]float64 // each term's, at the last point that was cut
}

// New checks a programme's numbers, and makes its relaxation. Its errors are an *lp.DataError,
// those of polytope's Maximize and those of Tangents.
func New(p Program) (*Relaxation, error) {
	r := &Relaxation{program: p, layout: newLayout(&p)}
	r.limits = r.layout.limitForms(&p)
	r.prices = make([]float64, len(r.limits))
	for j := range p.Variables {
		envelope, err := pieces.NewEnvelope(&p.Variables[j])
		if err != nil {
			return nil, err
		}
		r.envelopes = append(r.envelopes, envelope)
	}

	random := rand.New(rand.NewPCG(1, 1))
	var err error
	r.sample, err = newSample(&p, r.layout.tails, random)
	if err != nil {
		return nil, err
	}
	space := p.Space
	if p.Cash != nil {
		space.Rows = slices.Concat(space.Rows, impliedRows(p.Cash, p.Variables, r.envelopes))
	}
	r.model = lp.NewModel(space, r.layout.terms)
	r.solver, err = simplex.New(r.model, r.sample, random, p.Start)
	if err != nil {
		return nil, err
	}
	if p.Tangents == nil {
		return r, nil
	}
	return r, r.firstCuts()
}

// newSample gives each tail a term over the scenarios. Under Tangents, the sample starts empty.
func newSample(p *Program, tails []float64, random *rand.Rand) (*lp.Sample, error) {
	if p.Tangents != nil {
		return &lp.Sample{Outcomes: linalg.NewMatrix(0, len(p.Gain))}, nil
	}
	sample := &lp.Sample{Outcomes: p.Outcomes, Workers: p.Workers}
	for term, tail := range tails {
		mass, err := lp.TailMasses(p.Mass, p.Outcomes.Rows, tail)
		if err != nil {
			return nil, err
		}
		sample.Add(term, mass, random)
	}
	return sample, nil
}

// ErrDense is the error of a solve that gave up.
var ErrDense = simplex.ErrDense

// GiveUpAt makes Solve end with ErrDense once more than so many variables are free, if limits or curved costs
// need many linear programmes. Like the context's error, that comes with a bound, and a point if there is one.
func (r *Relaxation) GiveUpAt(free int) {
	curved := slices.ContainsFunc(r.envelopes, func(e pieces.Envelope) bool { return e.Curved() })
	if len(r.limits) > 0 || curved {
		r.solver.GiveUpAt(free)
	}
}

// Pivots returns the number of simplex pivots so far.
func (r *Relaxation) Pivots() int { return r.solver.Work().Pivots }

// Units returns the scale of the rounding error in each entry of x.
func (r *Relaxation) Units(x []float64) []float64 {
	size := max(dense.SumAbs(x), 1)
	magnitude := r.model.Magnitude(x)
	units := slices.Clone(x)
	for j := range units {
		units[j] = r.model.Unit(j, size, magnitude)
	}
	return units
}
