package mc

import (
	"cmp"
	"context"
	"slices"

	"github.com/cvarbo/cvarbo/internal/quantile"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/payoffs"
)

// Tangents holds a set's scenarios in float64, and returns a function that linearises the outcome at weights x. For each tail
// it gives the mean outcome over that tail as a plane: a slope for each asset, and then a constant. If the outcome is concave
// in the weights, no weights have a higher mean over their own tail. With expected set, payoffs are shifted to have their expected values as means on this set.
func (s *Set) Tangents(ctx context.Context, expected bool) (func(x, tails []float64) ([][]float64, error), error) {
	m, rows := s.model, s.Len()
	t := &tangents{model: m, columns: make([][]float64, len(m.formulas)), mass: make([]float64, rows), benchmark: make([]float64, rows)}
	for i := range t.columns {
		if t.columns[i] = make([]float64, rows); m.Finite() {
			copy(t.columns[i], m.history.column(i))
		}
	}
	if m.Finite() {
		copy(t.mass, m.history.probability)
		copy(t.benchmark, m.history.benchmark)
	} else if err := s.eachBlock(ctx, split(0, s.blocks()), t.copyBlock); err != nil {
		return nil, err
	}
	for i, a := range m.book.Assets {
		f := cmp.Or(a.Position, formula("x * y", map[string]*payoffs.Formula{"x": payoffs.Input(InputWeight), "y": payoffs.Input(InputPayoff)}))
		t.positions = append(t.positions, withSlope(f))
		if expected {
			dense.Axpy(t.columns[i], m.moments[i].Mean+m.meanShift(i)-dense.Dot(t.mass, t.columns[i]), slices.Repeat([]float64{1}, rows))
		}
	}
	if t.portfolio = withSlope(cmp.Or(m.book.Portfolio, payoffs.Input(0))); expected {
		t.benchmark = slices.Repeat([]float64{m.benchmarkReturn()}, rows)
	}
	return t.planes, nil
}

type tangents struct {
	model           *Model
	columns         [][]float64
	mass, benchmark []float64
	positions       []sloped
	portfolio       sloped
}

// sloped is a formula and its derivative in input 0.
type sloped struct{ value, slope *payoffs.Program }

func withSlope(f *payoffs.Formula) sloped { return sloped{f.Compile(), f.Derivative(0).Compile()} }

func (t *tangents) copyBlock(_ int, _ *worker, b block) error {
	for s := range b.size {
		row := b.index*blockSize + s
		t.mass[row] = b.weight(s) / float64(len(t.mass))
		for i, column := range t.columns {
			column[row] = float64(b.column(i)[s])
		}
		for i, weight := range t.model.book.Benchmark {
			t.benchmark[row] += weight * t.columns[i][row]
		}
	}
	return nil
}

func (t *tangents) planes(x, tails []float64) ([][]float64, error) {
	rows := len(t.mass)
	total, weight, values, space := make([]float64, rows), make([]float64, blockSize), make([]float64, blockSize), &payoffs.Workspace{}
	// each runs one of an asset's programs, a block at a time.
	each := func(i int, p *payoffs.Program, visit func(from int, values []float64)) {
		for s := range weight {
			weight[s] = x[i]
		}
		for from := 0; from < rows; from += blockSize {
			out := values[:min(blockSize, rows-from)]
			p.Run64(out, [][]float64{InputWeight: weight, InputPayoff: t.columns[i][from:], InputPrice: t.columns[t.model.positions[i].priceColumn][from:]}, space)
			visit(from, out)
		}
	}
	for i, p := range t.positions {
		if each(i, p.value, func(from int, v []float64) { dense.Axpy(total[from:][:len(v)], 1, v) }); !finite(dense.Dot(total, t.mass)) {
			return nil, &NonFiniteError{"position", i, x[i], dense.Dot(total, t.mass)}
		}
	}
	outcomes, bad := runRows(t.portfolio.value, rows, [][]float64{total})
	if bad >= 0 {
		return nil, &NonFiniteError{"portfolio", -1, total[bad], float64(float32(outcomes[bad]))}
	}
	dense.Axpy(outcomes, -1, t.benchmark)
	gearing, _ := runRows(t.portfolio.slope, rows, [][]float64{total})
	planes, shares, points := make([][]float64, len(tails)), make([][]float64, len(tails)), make([]point, rows)
	for k, tail := range tails {
		for s, v := range outcomes {
			points[s] = point{Value: v, Weight: t.mass[s] / tail, Index: s}
		}
		last, left := rows-1, 1.0
		if tail < 1 {
			last, _ = quantile.Select(points, 1)
		}
		planes[k], shares[k] = make([]float64, len(x)+1), make([]float64, rows)
		for _, p := range points[:last+1] {
			share := min(p.Weight, left)
			left, shares[k][p.Index] = left-share, share*gearing[p.Index]
			planes[k][len(x)] += share * p.Value
		}
	}
	for i, p := range t.positions {
		each(i, p.slope, func(from int, v []float64) {
			for k, plane := range planes {
				plane[i] += dense.Dot(shares[k][from:][:len(v)], v)
			}
		})
		for _, plane := range planes {
			if plane[len(x)] -= plane[i] * x[i]; !finite(plane[i]) {
				return nil, &NonFiniteError{"position", i, x[i], plane[i]}
			}
		}
	}
	return planes, nil
}
