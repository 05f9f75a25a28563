package decompose

// This file solves the master problem by the textbook primal simplex method, on a dense tableau with a row for
// each limit. A pivot costs the limits times the columns.
//
// Package polytope also solves small dense programmes, but cannot solve this one. Its dual method needs a finite
// range for every variable, and judges every reduced cost against the largest cost. Here the excesses have no
// bound, and their prices reach 1e12 times the objective, whose differences of 1e-12 must still be seen.

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
)

const (
	// smallestPivot is the share of its column under which a pivot is rounding.
	smallestPivot = 1e-11
	// A solve may take baseMasterPivots, and masterPivotsPerLimit for each limit. Any basis gives a valid blend.
	baseMasterPivots     = 100
	masterPivotsPerLimit = 20
)

// tableau has a variable for each column's share, and then two for each limit: how far the blend is over it
// and under it. Each row ends with its right side.
type tableau struct {
	shares  int         // the number of columns
	width   int         // the number of variables
	rows    [][]float64 // one for each limit, and one that sums the shares to 1
	basis   []int       // by row
	cost    []float64
	reduced []float64
}

func (t *tableau) over(limit int) int  { return t.shares + 2*limit }
func (t *tableau) under(limit int) int { return t.shares + 2*limit + 1 }

// newTableau poses the master problem, with the basis in which the column first is the whole blend.
func newTableau(m *master, objective []float64, excess [][]float64, first int) *tableau {
	limits := len(m.units)
	t := &tableau{shares: len(objective), width: len(objective) + 2*limits, basis: make([]int, limits+1)}
	t.cost = make([]float64, t.width+1)
	for i, unit := range m.units {
		row := make([]float64, t.width+1)
		for c := range t.shares {
			row[c] = excess[c][i] / unit
		}
		row[t.over(i)] = -1
		row[t.under(i)] = 1
		t.rows = append(t.rows, row)
		t.cost[t.over(i)] = m.high[i] * unit
		t.cost[t.under(i)] = -m.low[i] * unit
	}
	sum := make([]float64, t.width+1)
	for c, value := range objective {
		sum[c] = 1
		t.cost[c] = value - objective[first]
	}
	sum[t.width] = 1
	t.rows = append(t.rows, sum)
	t.reduced = slices.Clone(t.cost)

	t.pivot(limits, first)
	for i := range limits {
		if excess[first][i] > 0 {
			t.pivot(i, t.over(i))
		} else {
			t.pivot(i, t.under(i))
		}
	}
	return t
}

// pivot makes variable c basic in row r.
func (t *tableau) pivot(r, c int) {
	pivotRow := t.rows[r]
	divisor := pivotRow[c]
	for k := range pivotRow {
		pivotRow[k] /= divisor
	}
	for i, row := range t.rows {
		if i != r {
			dense.Axpy(row, -row[c], pivotRow)
		}
	}
	dense.Axpy(t.reduced, -t.reduced[c], pivotRow)
	t.basis[r] = c
}

func (t *tableau) optimise() {
	limits := len(t.rows) - 1
	for range baseMasterPivots + masterPivotsPerLimit*limits {
		c, norm := t.entering()
		if c < 0 {
			return
		}
		r := t.leaving(c, norm)
		if r < 0 {
			return
		}
		t.pivot(r, c)
	}
}

// entering returns the variable whose reduced cost is steepest and more than rounding, or -1, and its largest entry.
func (t *tableau) entering() (best int, bestNorm float64) {
	best = -1
	steepest := 0.0
	for c := range t.width {
		norm := 0.0
		terms := math.Abs(t.cost[c])
		for i, basic := range t.basis {
			norm = max(norm, math.Abs(t.rows[i][c]))
			terms += math.Abs(t.cost[basic] * t.rows[i][c])
		}
		slope := t.reduced[c] / (1 + norm)
		if t.reduced[c] < -10*lp.SumError*terms && slope < steepest {
			best = c
			bestNorm = norm
			steepest = slope
		}
	}
	return best, bestNorm
}

// leaving is the ratio test: it returns the row whose variable first reaches 0 as variable c rises, or -1.
func (t *tableau) leaving(c int, norm float64) int {
	best := -1
	shortest := math.Inf(1)
	for i, row := range t.rows {
		step := max(row[t.width], 0) / row[c]
		if row[c] > smallestPivot*min(norm, 1) && step < shortest {
			best = i
			shortest = step
		}
	}
	return best
}

// value returns the value of variable c.
func (t *tableau) value(c int) float64 {
	r := slices.Index(t.basis, c)
	if r < 0 {
		return 0
	}
	return t.rows[r][t.width]
}
