package polytope

// This file is the dual simplex method for a small, dense programme. It runs once in each Maximize. A pivot costs
// the rows times the variables, and there are usually fewer pivots than variables.
//
// It needs no feasible point to start from, and proves a polytope empty when there is none. The two primal
// methods under opt/convex can do neither, and each says at its top what it does that this one cannot.

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// Tolerances apply after rows and costs are scaled to a largest entry near 1.
const (
	// primalTolerance is the violation that counts as rounding, for a point of
	// size 1.
	primalTolerance = 1e-13
	// leastShift is the fraction of that by which a side is moved at least, so
	// that the move is not itself rounded away.
	leastShift = 1.0 / 64
	// dualTolerance is the same for a reduced cost.
	dualTolerance = 1e-13
	// perturbation breaks ties between costs in a first pass, so that the method
	// cannot cycle. A second pass then removes it.
	perturbation = 1e-8
	// refreshInterval is the number of pivots after which the inverse is rebuilt.
	refreshInterval = 200
	// pivotsPerColumn bounds the work; real problems need less than one.
	pivotsPerColumn = 100
)

type outcome int

const (
	optimal outcome = iota
	infeasible
	stalled
)

// simplex is the bounded-variable dual simplex method with steepest-edge pricing.
// An open side of a row is closed beyond the row's reach. Every column then has
// two bounds, so any basis becomes dual feasible by putting each other column on
// the bound that its reduced cost prefers, and no first phase is needed.
type simplex struct {
	basis basis
	m, n  int // the numbers of rows and of variables

	// One entry for each of the n variables and m activities:
	low, high []float64
	x         []float64
	cost      []float64 // to be minimised
	reduced   []float64
	alpha     []float64 // the leaving column's tableau row; see tableauRow

	reach      []float64 // for each row, more than its activity can ever be
	primalTol  float64
	dualTol    float64
	candidates []candidate
	random     *rand.Rand
	pivots     int
}

func newSimplex(p Polytope) *simplex {
	m, n := len(p.Rows), len(p.Lower)
	vector := func() []float64 { return make([]float64, n+m) }
	s := &simplex{
		basis:   newBasis(make([]float64, m*n), m, n),
		m:       m,
		n:       n,
		low:     vector(),
		high:    vector(),
		x:       vector(),
		cost:    vector(),
		reduced: vector(),
		alpha:   vector(),
		reach:   make([]float64, m),
		random:  rand.New(rand.NewPCG(1, 1)),
	}
	copy(s.low, p.Lower)
	copy(s.high, p.Upper)
	copy(s.x, p.Lower)
	for i, row := range p.Rows {
		scale := unitScale(row.Coef)
		scaled := s.basis.row(i)
		reach := 1.0
		for j, v := range row.Coef {
			scaled[j] = scale * v
			reach += 2 * math.Abs(scaled[j]) * max(-p.Lower[j], p.Upper[j])
		}
		s.reach[i] = reach
		s.low[n+i] = min(max(scale*row.Min, -reach), reach)
		s.high[n+i] = min(max(scale*row.Max, -reach), reach)
	}
	return s
}

// unitScale returns the power of two that brings v's largest entry into [1, 2).
func unitScale(v []float64) float64 {
	_, exponent := math.Frexp(dense.MaxAbs(v))
	const maxExponent = 1023
	return math.Ldexp(1, min(1-exponent, maxExponent))
}

// maximize solves for the objective c from the current basis.
func (s *simplex) maximize(c []float64) outcome {
	scale := unitScale(c)
	for _, noise := range []float64{perturbation, 0} {
		for j, v := range c {
			s.cost[j] = -scale*v + noise*(1+s.random.Float64())
		}
		result := s.run()
		if result != optimal {
			return result
		}
	}
	return optimal
}

// run pivots until no basic column is outside its bounds. It trusts a verdict
// only on freshly computed values. After infeasible, s.alpha is the proof.
func (s *simplex) run() outcome {
	s.refresh()
	age := 0
	for range pivotsPerColumn * (s.n + s.m + 1) {
		r, excess := s.leaving()
		entering, left := -1, 0.0
		if r >= 0 {
			s.tableauRow(r, excess)
			entering, left = s.ratioTest(math.Abs(excess))
		}
		if entering >= 0 {
			s.pivot(r, entering, excess)
			age++
		}
		shifted := false
		if r >= 0 && entering < 0 {
			shifted = s.shiftRows(r, left)
		}
		switch {
		case entering >= 0 && age < refreshInterval:
			continue
		case age > 0 || shifted:
			s.basis.reinvert()
		case r < 0:
			return optimal
		default:
			return infeasible
		}
		s.refresh()
		age = 0
	}
	return stalled
}

// refresh recomputes reduced costs and values from the inverse.
func (s *simplex) refresh() {
	s.price()
	for j, d := range s.reduced {
		if s.basis.position[j] >= 0 {
			continue
		}
		nearerLow := s.x[j]-s.low[j] <= s.high[j]-s.x[j]
		if d > s.dualTol || d >= -s.dualTol && nearerLow {
			s.x[j] = s.low[j]
		} else {
			s.x[j] = s.high[j]
		}
	}
	// The second round is iterative refinement.
	for range 2 {
		for i := range s.basis.scratch {
			s.basis.scratch[i] = dense.Dot(s.basis.row(i), s.x[:s.n]) - s.x[s.n+i]
		}
		s.basis.solve(s.basis.scratch)
		s.move(1)
	}
	size := 1.0
	for j, v := range s.x[:s.n] {
		size += math.Abs(min(max(v, s.low[j]), s.high[j]))
	}
	s.primalTol = primalTolerance * size
}

// price computes the reduced costs.
func (s *simplex) price() {
	prices := s.basis.scratch
	clear(prices)
	for r, j := range s.basis.columns {
		dense.Axpy(prices, -s.cost[j], s.basis.inverseRow(r))
	}
	s.basis.combineRows(s.reduced, prices)
	dense.Axpy(s.reduced, 1, s.cost)
	s.dualTol = dualTolerance * (1 + dense.SumAbs(prices))
}

// move takes step times s.basis.column from the basic values.
func (s *simplex) move(step float64) {
	for r, j := range s.basis.columns {
		s.x[j] -= step * s.basis.column[r]
	}
}

// leaving returns the position whose violation is steepest, or -1, and the signed
// amount by which it passes its bound.
func (s *simplex) leaving() (best int, excess float64) {
	best = -1
	var bestScore float64
	for r, j := range s.basis.columns {
		over := s.x[j] - min(max(s.x[j], s.low[j]), s.high[j])
		if math.Abs(over) <= s.primalTol {
			continue
		}
		row := s.basis.inverseRow(r)
		score := over * over / dense.Dot(row, row)
		if score > bestScore {
			best = r
			excess = over
			bestScore = score
		}
	}
	return best, excess
}

// tableauRow sets s.alpha[j] to the rate at which raising column j reduces the
// violation at position r.
func (s *simplex) tableauRow(r int, excess float64) {
	clear(s.basis.scratch)
	dense.Axpy(s.basis.scratch, math.Copysign(1, excess), s.basis.inverseRow(r))
	s.basis.combineRows(s.alpha, s.basis.scratch)
}

// pivot flips the candidates that ratioTest passed, and exchanges the column at
// position r, which is outside its bounds by excess, for the entering one.
func (s *simplex) pivot(r, entering int, excess float64) {
	leaving := s.basis.columns[r]
	target := s.low[leaving]
	if excess > 0 {
		target = s.high[leaving]
	}
	if len(s.candidates) > 0 {
		clear(s.basis.scratch)
		for _, c := range s.candidates {
			j := c.column
			to := s.low[j]
			if s.x[j] == to {
				to = s.high[j]
			}
			s.basis.addColumn(s.basis.scratch, to-s.x[j], j)
			s.x[j] = to
		}
		s.basis.solve(s.basis.scratch)
		s.move(1)
	}
	dense.Axpy(s.reduced, -max(s.reduced[entering]/s.alpha[entering], 0), s.alpha)
	s.reduced[entering] = 0

	s.basis.solveColumn(entering)
	step := (s.x[leaving] - target) / s.basis.column[r]
	s.move(step)
	s.x[entering] += step
	s.x[leaving] = target
	s.basis.replace(r, entering)
	s.pivots++
}

// shiftRows handles a violation at position r that no column can mend. If moving
// the rows by no more than rounding error would mend it, it moves them.
func (s *simplex) shiftRows(r int, violation float64) bool {
	slack := violation / dense.SumAbs(s.basis.inverseRow(r))
	if slack > s.primalTol {
		return false
	}
	slack = max(slack, leastShift*s.primalTol)
	for i, v := range s.alpha[s.n:] {
		if v > 0 {
			s.high[s.n+i] += slack
		} else if v < 0 {
			s.low[s.n+i] -= slack
		}
	}
	return true
}

// vertex returns the variables, with those at a bound but for rounding on it.
func (s *simplex) vertex() []float64 {
	x := slices.Clone(s.x[:s.n])
	for j, v := range x {
		tol := min(s.primalTol, primalTolerance*(s.high[j]-s.low[j]))
		if v <= s.low[j]+tol {
			x[j] = s.low[j]
		} else if v >= s.high[j]-tol {
			x[j] = s.high[j]
		}
	}
	return x
}
