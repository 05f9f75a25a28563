package mc

import (
	"context"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
)

// Linearised holds a set's scenarios in float64, to be linearised one by one.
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

// valued is an asset's position in each scenario, at some weight.
type valued struct {
	weight float64
	values []float64 // nil if there are none yet
}

func (v valued) isAt(weight float64) bool { return v.values != nil && v.weight == weight }

// Outcomes returns those of weights x, to the rounding that updates gather.
// It evaluates a position only if its weight is neither of the last two that it had.
func (l *Linearised) Outcomes(x []float64) ([]float64, error) {
	if l.latest == nil {
		l.latest = make([][2]valued, len(x))
		l.total = make([]float64, len(l.Mass))
	}
	for i := range l.latest {
		if err := l.move(i, x[i]); err != nil {
			return nil, err
		}
	}
	return l.t.outcomes(l.total)
}

// move brings the total up to date with an asset's weight.
func (l *Linearised) move(asset int, weight float64) error {
	now, other := &l.latest[asset][0], &l.latest[asset][1]
	if now.isAt(weight) {
		return nil
	}
	if !other.isAt(weight) {
		*other = valued{weight, dense.Resize(other.values, len(l.Mass))}
		if err := l.t.position(asset, weight, other.values); err != nil {
			other.values = nil
			return err
		}
	}
	dense.Axpy(l.total, 1, other.values)
	if now.values != nil {
		dense.Axpy(l.total, -1, now.values)
	}
	*now, *other = *other, *now
	return nil
}

// Matrix linearises every outcome at weights x, in the form of [Set.Matrix] with its last column.
func (l *Linearised) Matrix(x []float64) (*linalg.Matrix, error) {
	t := l.t
	constant, gearing, err := t.geared(x)
	if err != nil {
		return nil, err
	}
	columns := linalg.NewMatrix(len(x)+1, len(constant))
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
	rows := linalg.NewMatrix(len(constant), len(x)+1)
	linalg.Transpose(rows, columns)
	return rows, nil
}
