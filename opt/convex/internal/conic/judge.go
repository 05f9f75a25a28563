package conic

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// Judge gives the figures of points that did not come from Solve, by the tolerances that Solve keeps to.
type Judge struct {
	model  *model
	limits []Form
}

// Verdict is a point's figures.
type Verdict struct {
	Value, Size float64 // of the objective
	Missed      []int   // the Limits that the point misses by more than a solution may
}

// NewJudge returns the judge of a problem, or ErrInfeasible if a variable has no allowed value.
func NewJudge(p Problem) (*Judge, error) {
	m, err := newModel(p)
	return &Judge{model: m, limits: p.Limits}, err
}

// Judge takes a point and its sums. It does not check the Space.
func (j *Judge) Judge(x []float64, sums Sums) Verdict {
	p := j.model.evaluate(x, []Sums{sums})
	v := Verdict{Value: p.values[0], Size: p.sizes[0]}
	for k, limit := range j.limits {
		if !(p.values[k+1] <= (2*leastRoom(limit)+limitTolerance)*p.sizes[k+1]) {
			v.Missed = append(v.Missed, k)
		}
	}
	return v
}

// Units returns the typical size of each variable, relative to the largest.
func (j *Judge) Units() []float64 {
	units := slices.Clone(j.model.reaches)
	largest := dense.MaxAbs(units)
	for i, reach := range units {
		units[i] = 1
		if reach < largest {
			units[i] = reach / largest
		}
	}
	return units
}

// Tolerance returns the largest gap that is only rounding, for a value whose terms have the given size.
func Tolerance(value, size float64) float64 { return shortfall * aimedGap(value, size) }

func aimedGap(value, size float64) float64 {
	return max(targetGap*math.Abs(value), roundingGap*size)
}
