// Package simplex solves the linear programme of package lp, and proves a bound on it. After a change of the
// multipliers, curves or bounds, or after new scenarios, it goes on from its last solution.
//
// A [Solver] perturbs the losses to break ties, and hands the sample to a stage (stage.go), which solves thinner
// samples first and picks a working set. A walk (walk.go) pivots on that set. bound.go then proves the bound.
//
// Package polytope has a simplex method too, which cannot serve here: it would need a row and a variable for
// each scenario, and a pivot for each one that crosses the threshold. This method needs a feasible point to
// start from, and gets it from that one.
package simplex

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
)

// Tolerances on losses are relative to the model's Magnitude.
const (
	// firstNoise is the size of the perturbation that breaks ties: small enough
	// that the best vertex seldom changes, and large enough to set a million tied
	// scenarios further apart than rounding error.
	firstNoise = 1e-9
	// If the best vertex did change, the perturbation shrinks by noiseStep, up to
	// retries times.
	noiseStep = 1e-2
	retries   = 3
	// snapGap is the gap that is worth paying to have weights exactly on bounds.
	snapGap = 1e-10
	// varMargin is how far from its last value the value at risk is sought first.
	varMargin = 1e-7
)

// Solver minimises a weighted sum of CVaR terms and the model's curves. Its caller sets the curves and
// bounds of x in the model, and calls Weigh, before each Minimize.
type Solver struct {
	model  *lp.Model
	sample *lp.Sample
	random *rand.Rand
	finest *stage
	start  []float64 // a z that meets the rows: the last solution, once there is one
	work   Work
}

// Vertex is a solution of the programme.
type Vertex struct {
	X            []float64
	Risks        []float64 // each term's CVaR
	Value, Bound float64
	// Reduced is what the scenarios and rows add to each variable's slope in the proof of the bound.
	// It is nil if the bound is trivial.
	Reduced []float64
}

// New returns a solver that starts from hint if that is feasible. It keeps the model and the sample.
// Its errors are an *lp.DataError and those of polytope's Maximize.
func New(model *lp.Model, sample *lp.Sample, random *rand.Rand, hint []float64) (*Solver, error) {
	if err := model.Admit(sample, 0); err != nil {
		return nil, err
	}
	x, err := startingPoint(model, hint)
	if err != nil {
		return nil, err
	}
	s := &Solver{model: model, sample: sample, random: random}
	s.start = slices.Concat(x, make([]float64, len(model.Multiplier)))
	s.finest = newStage(model, sample, random, &s.work)
	s.Perturb()
	return s, nil
}

// startingPoint returns the hint if it is feasible, or else a vertex that favours
// the variables with the smallest outcomes.
func startingPoint(m *lp.Model, hint []float64) ([]float64, error) {
	preference := make([]float64, m.D)
	dense.Axpy(preference, -1, m.Scale[:m.D])
	vertex, err := m.Space.Maximize(preference)
	if err != nil {
		return nil, err
	}
	m.WidenRows(vertex)
	if hint == nil {
		return vertex, nil
	}
	hint = m.Snap(hint, 0)
	if !m.MeetsRows(hint) {
		return vertex, nil
	}
	m.WidenRows(hint)
	return hint, nil
}

// Perturb sizes the perturbation to the outcomes at the start. A sample that began empty needs it
// again after its first cuts.
func (s *Solver) Perturb() { s.model.Noise = firstNoise * s.model.Magnitude(s.start) }

// ExpectManySolves says that many solves of a few pivots each will follow. A sample that is not much larger than
// its working set is then the working set, which never has to be packed again.
func (s *Solver) ExpectManySolves() { s.finest.steady = true }

// GiveUpAt makes Minimize end with ErrDense once more than so many variables are free.
func (s *Solver) GiveUpAt(free int) {
	for st := s.finest; st != nil; st = st.coarser {
		st.giveUpAt = free
	}
}

// Work returns what the solver has done so far.
func (s *Solver) Work() Work { return s.work }

// Start returns the point from which a cold solve would begin.
func (s *Solver) Start() []float64 { return s.start[:s.model.D] }

// Span returns the range that the bounds of variable j must cover for the next solve to begin.
func (s *Solver) Span(j int) (low, high float64) {
	if !s.finest.warm {
		return s.start[j], s.start[j]
	}
	space := &s.model.Space
	at := min(max(s.finest.walk.z[j], space.Lower[j]), space.Upper[j])
	return min(at, s.start[j]), max(at, s.start[j])
}

// Restart makes the next solve begin afresh from x, which meets the rows.
func (s *Solver) Restart(x []float64) {
	s.model.WidenRows(x)
	copy(s.start, x)
	s.dropBases()
}

// dropBases makes the next solve begin afresh, from s.start.
func (s *Solver) dropBases() {
	for st := s.finest; st != nil; st = st.coarser {
		st.warm = false
	}
}

// Weigh sets the terms' multipliers.
func (s *Solver) Weigh(multiplier []float64) {
	m := s.model
	for k, w := range multiplier {
		m.Curves[m.D+k].SetLine(w)
		if w > 0 && m.Multiplier[k] == 0 {
			s.dropBases() // nothing has kept the term's threshold in place
		}
	}
	if slices.Equal(multiplier, m.Multiplier) {
		return
	}
	for st := s.finest; st != nil; st = st.coarser {
		sample := st.sample
		for i, mass := range sample.Mass {
			sample.Weight[i] = mass * multiplier[sample.Term[i]]
		}
		st.walk.age++ // its probes are out of date
	}
	copy(m.Multiplier, multiplier)
}

// AddCut gives a term a scenario with the outcome plane·x, which outweighs the tail. The CVaR of a term that
// has only cuts is the worst of them.
func (s *Solver) AddCut(term int, plane []float64) error {
	y := s.sample.Outcomes
	y.Data = append(y.Data, plane...)
	y.Rows++
	s.sample.Add(term, []float64{lp.MaxWeight}, s.random)
	s.sample.Weight[y.Rows-1] *= s.model.Multiplier[term]
	s.finest.grow()
	return s.model.Admit(s.sample, y.Rows-1)
}

// Minimize stops at a gap of enough, or at rounding. nearby says that the solution will be close to the last.
// Its errors are the context's and ErrDense, and even then it returns a feasible point and a bound.
func (s *Solver) Minimize(ctx context.Context, enough float64, nearby bool) (Vertex, error) {
	m, w := s.model, s.finest.walk
	best := Vertex{Value: math.Inf(1), Bound: math.Inf(-1)}
	for attempt := 0; ; attempt++ {
		if err := s.finest.solve(ctx, s.start, nearby); err != nil {
			s.salvage(&best)
			return best, err
		}
		bound, reduced := w.bound()
		if bound > best.Bound {
			best.Bound = bound
			best.Reduced = reduced
		}
		closed := s.unperturb(&best, enough)
		if closed || attempt == retries {
			break
		}
		s.shrinkNoise(attempt)
		nearby = nearby || s.finest.coarser != nil // a thinner sample has nothing to add to this point
	}
	if best.X == nil {
		s.consider(&best, m.Snap(w.z, lp.RoundingSnap))
		s.consider(&best, s.Start())
	}
	s.start = slices.Concat(best.X, w.z[m.D:])
	return best, nil
}

// salvage gives best the best point of any stage, and a bound, when a solve is cut short.
func (s *Solver) salvage(best *Vertex) {
	for st := s.finest; st != nil; st = st.coarser {
		if st.warm {
			s.consider(best, s.model.Snap(st.walk.z, lp.RoundingSnap))
		}
	}
	s.consider(best, s.Start())
	best.Bound = max(best.Bound, trivialBound(s.model))
}

// shrinkNoise prepares another attempt from the current point, with a smaller perturbation.
func (s *Solver) shrinkNoise(attempt int) {
	m, z := s.model, s.finest.walk.z
	x := m.Snap(z, 0)
	if m.MeetsRows(x) {
		s.start = append(x, z[m.D:]...)
	}
	m.Noise = firstNoise * math.Pow(noiseStep, float64(attempt)+0.5) * m.Magnitude(s.start)
	s.dropBases()
	s.finest.restart(s.start)
}

// unperturb offers best the current vertex without its perturbation, and reports whether that closes the gap.
func (s *Solver) unperturb(best *Vertex, enough float64) bool {
	m, w := s.model, s.finest.walk
	z := slices.Clone(w.z)
	w.settle(z, 0)
	s.consider(best, m.Snap(w.snapToBounds(z), lp.RoundingSnap))
	if !s.withinGap(best, snapGap, enough) {
		s.consider(best, m.Snap(z, lp.RoundingSnap))
	}
	if !s.withinGap(best, lp.TargetGap, enough) && enough > 0 {
		s.consider(best, m.Snap(w.z, lp.RoundingSnap))
	}
	return s.withinGap(best, lp.TargetGap, enough)
}

// withinGap reports whether v's value is above its bound by at most enough, or at most a share of its terms.
func (s *Solver) withinGap(v *Vertex, share, enough float64) bool {
	if v.X == nil {
		return false
	}
	size := s.model.Magnitude(v.X) * dense.SumAbs(s.model.Multiplier)
	for j, x := range v.X {
		size += math.Abs(s.finest.walk.cost[j] * x)
	}
	return v.Value-v.Bound <= max(share*size, enough)
}

// consider makes x, which is within bounds, the best point if it is feasible and better.
func (s *Solver) consider(best *Vertex, x []float64) {
	if best.X != nil && slices.Equal(x, best.X) || !s.model.MeetsRows(x) {
		return
	}
	risks := s.Risks(x)
	value := dense.Dot(risks, s.model.Multiplier) + s.model.Separable(x)
	if value < best.Value {
		best.X = slices.Clone(x)
		best.Risks = risks
		best.Value = value
	}
}

// Risks returns each term's CVaR at x.
func (s *Solver) Risks(x []float64) []float64 {
	losses := s.finest.residual
	s.sample.Losses(losses, x)
	margin := varMargin * s.model.Magnitude(x)
	risks := make([]float64, len(s.model.Multiplier))
	for k := range risks {
		threshold := s.finest.walk.z[s.model.D+k]
		risks[k] = s.sample.CVaR(uint8(k), losses, threshold, margin)
	}
	return risks
}

// trivialBound returns a bound that needs no solving.
func trivialBound(m *lp.Model) float64 {
	bound := -m.MaxLoss * dense.SumAbs(m.Multiplier)
	for j, c := range m.Curves[:m.D] {
		least := min(c.At(m.Low[j]), c.At(m.High[j]))
		for _, x := range c.Knots {
			least = min(least, c.At(x))
		}
		bound += least
	}
	return bound
}
