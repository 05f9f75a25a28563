package mc

import (
	"cmp"
	"context"
	"slices"

	"github.com/cvarbo/cvarbo/internal/quantile"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/payoffs"
)

// Tangents holds a set's scenarios in float64, and returns a function that linearises the outcome at weights x. For each tail
// it gives the mean outcome over that tail as a plane: a slope for each asset, and then a constant. If the outcome is concave
// in the weights, no weights have a higher mean over their own tail. With expected set, payoffs are shifted to have their expected values as means on this set.
func (s *Set) Tangents(ctx context.Context, expected bool) (func(x, tails []float64) ([][]float64, error), error) {
	t, err := s.tangents(ctx, expected)
	return t.planes, err
}

// Linearised holds a set's scenarios likewise, to be linearised one by one.
func (s *Set) Linearised(ctx context.Context) (*Linearised, error) {
	t, err := s.tangents(ctx, false)
	if err != nil {
		return nil, err
	}
	return &Linearised{Mass: t.mass, t: t}, nil
}

// Linearised is scenarios whose outcomes need not be linear in the weights. It is not safe for concurrent use.
type Linearised struct {
	Mass []float64 // the probability of each
	t    *tangents

	latest [][2]valued // each asset's position at its latest weight, and at the one before
	total  []float64   // of the former
}

type valued struct {
	weight float64
	values []float64
}

// Outcomes returns those of weights x, to the rounding that updates gather. It evaluates only the positions whose weights are new in the last two changes.
func (l *Linearised) Outcomes(x []float64) ([]float64, error) {
	if l.latest == nil {
		l.latest, l.total = make([][2]valued, len(x)), make([]float64, len(l.Mass))
	}
	for i := range l.latest {
		now, before := &l.latest[i][0], &l.latest[i][1]
		if now.values != nil && now.weight == x[i] {
			continue
		} else if before.values == nil || before.weight != x[i] {
			before.weight, before.values = x[i], dense.Resize(before.values, len(l.Mass))
			if err := l.t.position(i, x[i], before.values); err != nil {
				before.values = nil
				return nil, err
			}
		}
		if dense.Axpy(l.total, 1, before.values); now.values != nil {
			dense.Axpy(l.total, -1, now.values)
		}
		*now, *before = *before, *now
	}
	return l.t.outcomes(l.total)
}

func (s *Set) tangents(ctx context.Context, expected bool) (*tangents, error) {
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
	return t, nil
}

type tangents struct {
	model           *Model
	columns         [][]float64
	mass, benchmark []float64
	positions       []sloped
	portfolio       sloped

	weight, values [blockSize]float64
	space          payoffs.Workspace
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
		for i, weight := range t.model.benchmarkColumns() {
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
	for from := 0; from < len(t.mass); from += blockSize {
		out := t.values[:min(blockSize, len(t.mass)-from)]
		p.Run64(out, [][]float64{InputWeight: t.weight[:], InputPayoff: t.columns[i][from:], InputPrice: t.columns[t.model.positions[i].priceColumn][from:]}, &t.space)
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
	if outcomes, err = t.outcomes(total); err == nil {
		gearing, _ = runRows(t.portfolio.slope, len(total), [][]float64{total})
	}
	return outcomes, gearing, err
}

// Matrix linearises every outcome at weights x, in the form of [Set.Matrix] with its last column.
func (l *Linearised) Matrix(x []float64) (*linalg.Matrix, error) {
	t := l.t
	constant, gearing, err := t.geared(x)
	if err != nil {
		return nil, err
	}
	columns, rows := linalg.NewMatrix(len(x)+1, len(constant)), linalg.NewMatrix(len(constant), len(x)+1)
	for i, p := range t.positions {
		column := columns.Row(i)
		t.each(i, x[i], p.slope, func(from int, v []float64) {
			for s, slope := range v {
				column[from+s] = slope * gearing[from+s]
			}
		})
		if mean := dense.Dot(column, t.mass); !finite(mean) {
			return nil, &NonFiniteError{"position", i, x[i], mean}
		}
		dense.Axpy(constant, -x[i], column)
	}
	copy(columns.Row(len(x)), constant)
	linalg.Transpose(rows, columns)
	return rows, nil
}

func (t *tangents) planes(x, tails []float64) ([][]float64, error) {
	rows := len(t.mass)
	outcomes, gearing, err := t.geared(x)
	if err != nil {
		return nil, err
	}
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
		t.each(i, x[i], p.slope, func(from int, v []float64) {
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
