package mc

import (
	"cmp"
	"context"
	"slices"

	"github.com/cvarbo/cvarbo/internal/quantile"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/payoffs"
)

// This file linearises outcomes that are not linear in the weights, for the solvers that work with tangent planes.
// It keeps every scenario in float64. One linearisation runs each position and its derivative over them all.

// Tangents holds a set's scenarios in float64, and returns a function that linearises the outcome at weights x.
// For each tail it gives the mean outcome over that tail as a plane: a slope for each asset, and then a constant.
// If the outcome is concave in the weights, no weights have a mean over their own tail that is above the plane.
// With expected set, payoffs are shifted to have their expected values as means on this set.
func (s *Set) Tangents(ctx context.Context, expected bool) (func(x, tails []float64) ([][]float64, error), error) {
	t, err := s.tangents(ctx, expected)
	if err != nil {
		return nil, err
	}
	return t.planes, nil
}

func (s *Set) tangents(ctx context.Context, expected bool) (*tangents, error) {
	m := s.model
	t := &tangents{
		model:     m,
		mass:      make([]float64, s.Len()),
		benchmark: make([]float64, s.Len()),
		portfolio: withSlope(cmp.Or(m.book.Portfolio, payoffs.Input(0))),
	}
	for range m.formulas {
		t.columns = append(t.columns, make([]float64, s.Len()))
	}
	if err := t.copyScenarios(ctx, s); err != nil {
		return nil, err
	}
	plain := formula("x * y", map[string]*payoffs.Formula{"x": payoffs.Input(InputWeight), "y": payoffs.Input(InputPayoff)})
	for _, a := range m.book.Assets {
		t.positions = append(t.positions, withSlope(cmp.Or(a.Position, plain)))
	}
	if expected {
		t.shiftToExpected()
	}
	return t, nil
}

func (t *tangents) copyScenarios(ctx context.Context, s *Set) error {
	if !t.model.Finite() {
		return s.eachBlock(ctx, s.chunks(), t.copyBlock)
	}
	hist := t.model.history
	for i, column := range t.columns {
		copy(column, hist.column(i))
	}
	copy(t.mass, hist.probability)
	copy(t.benchmark, hist.benchmark)
	return nil
}

// shiftToExpected gives each payoff its expected value as its mean, and makes the benchmark its own mean.
func (t *tangents) shiftToExpected() {
	m := t.model
	ones := slices.Repeat([]float64{1}, len(t.mass))
	for i := range m.book.Assets {
		shift := m.moments[i].Mean + m.meanShift(i) - dense.Dot(t.mass, t.columns[i])
		dense.Axpy(t.columns[i], shift, ones)
	}
	t.benchmark = slices.Repeat([]float64{m.benchmarkReturn()}, len(t.mass))
}

// tangents is a set's scenarios, and the programs that give the outcome and its slopes in each.
type tangents struct {
	model           *Model
	columns         [][]float64
	mass, benchmark []float64
	positions       []sloped
	portfolio       sloped

	weight, values [blockSize]float64 // scratch
	space          payoffs.Workspace
}

// sloped is a formula and its derivative in input 0.
type sloped struct{ value, slope *payoffs.Program }

func withSlope(f *payoffs.Formula) sloped { return sloped{f.Compile(), f.Derivative(0).Compile()} }

func (t *tangents) copyBlock(_ int, _ *worker, b block) error {
	b.writeMass(t.mass)
	benchmark := t.model.benchmarkColumns()
	for s := range b.size {
		row := b.first() + s
		for i, column := range t.columns {
			column[row] = float64(b.column(i)[s])
		}
		for i, weight := range benchmark {
			t.benchmark[row] += weight * t.columns[i][row]
		}
	}
	return nil
}

// each runs one of an asset's programs at weight x, a block at a time.
func (t *tangents) each(i int, x float64, p *payoffs.Program, visit func(from int, values []float64)) {
	for s := range t.weight {
		t.weight[s] = x
	}
	payoff := t.columns[i]
	price := t.columns[t.model.positions[i].priceColumn]
	for from := 0; from < len(t.mass); from += blockSize {
		out := t.values[:min(blockSize, len(t.mass)-from)]
		p.Run64(out, [][]float64{InputWeight: t.weight[:], InputPayoff: payoff[from:], InputPrice: price[from:]}, &t.space)
		visit(from, out)
	}
}

// position sets values to an asset's position at weight x.
func (t *tangents) position(i int, x float64, values []float64) error {
	t.each(i, x, t.positions[i].value, func(from int, v []float64) { copy(values[from:], v) })
	if mean := dense.Dot(values, t.mass); !finite(mean) {
		return &NonFiniteError{"position", i, x, mean}
	}
	return nil
}

// outcomes returns those of the positions' total.
func (t *tangents) outcomes(total []float64) ([]float64, error) {
	outcomes, bad := runRows(t.portfolio.value, len(total), [][]float64{total})
	if bad >= 0 {
		return nil, &NonFiniteError{"portfolio", -1, total[bad], float64(float32(outcomes[bad]))}
	}
	dense.Axpy(outcomes, -1, t.benchmark)
	return outcomes, nil
}

// geared returns the outcomes of x, and the slope of each in the positions' total.
func (t *tangents) geared(x []float64) (outcomes, gearing []float64, err error) {
	total, values := make([]float64, len(t.mass)), make([]float64, len(t.mass))
	for i := range t.positions {
		if err := t.position(i, x[i], values); err != nil {
			return nil, nil, err
		}
		dense.Axpy(total, 1, values)
	}
	outcomes, err = t.outcomes(total)
	if err != nil {
		return nil, nil, err
	}

	gearing, _ = runRows(t.portfolio.slope, len(total), [][]float64{total}) // callers check the slopes that come of it
	return outcomes, gearing, nil
}

// planes is the function that Set.Tangents returns.
func (t *tangents) planes(x, tails []float64) ([][]float64, error) {
	outcomes, gearing, err := t.geared(x)
	if err != nil {
		return nil, err
	}
	constant := len(x) // its place in a plane
	planes := make([][]float64, len(tails))
	sensitivities := make([][]float64, len(tails)) // of each tail's mean to the positions' total in each scenario
	points := make([]point, len(outcomes))
	for k, tail := range tails {
		planes[k] = make([]float64, len(x)+1)
		sensitivities[k] = make([]float64, len(outcomes))
		for _, p := range t.tailShares(points, outcomes, tail) {
			sensitivities[k][p.Index] = p.Weight * gearing[p.Index]
			planes[k][constant] += p.Weight * p.Value
		}
	}
	for i, p := range t.positions {
		t.each(i, x[i], p.slope, func(from int, slopes []float64) {
			for k, plane := range planes {
				plane[i] += dense.Dot(sensitivities[k][from:][:len(slopes)], slopes)
			}
		})
		for _, plane := range planes {
			if !finite(plane[i]) {
				return nil, &NonFiniteError{"position", i, x[i], plane[i]}
			}
			plane[constant] -= plane[i] * x[i]
		}
	}
	return planes, nil
}

// tailShares returns, in the memory of points, the scenarios of a tail with the share of it that each has.
// A plane needs no threshold, so unlike quantile.Tail this does not care which scenario is last.
func (t *tangents) tailShares(points []point, outcomes []float64, tail float64) []point {
	for s, v := range outcomes {
		points[s] = point{Value: v, Weight: t.mass[s] / tail, Index: s}
	}
	if tail < 1 {
		last, _ := quantile.Select(points, 1)
		points = points[:last+1]
	}
	left := 1.0
	for i := range points {
		points[i].Weight = min(points[i].Weight, left)
		left -= points[i].Weight
	}
	return points
}
