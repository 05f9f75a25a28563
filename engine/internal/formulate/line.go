package formulate

import (
	"math"

	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/polytope"
)

// Line is the range of an expected return that is linear in the weights.
type Line struct {
	Lowest, Highest float64
	Top             []float64 // weights with the highest return
}

func newLine(gain []float64, space polytope.Polytope) (*Line, error) {
	slope, constant := gain[:len(gain)-1], gain[len(gain)-1]
	bottom, err := space.Maximize(vector.Negated(slope))
	if err != nil {
		return nil, err
	}
	top, err := space.Maximize(slope)
	if err != nil {
		return nil, err
	}
	return &Line{Lowest: vector.Dot(slope, bottom) + constant + 0, Highest: vector.Dot(slope, top) + constant + 0, Top: top}, nil
}

// OutOfReach reports whether a line shows that no weights reach a goal's floor. A floor within rounding of the highest return is in reach.
func (f *Formulation) OutOfReach(goal risk.Goal) bool {
	const rounding = 1e-12
	if f.Line == nil || goal.Floor == nil {
		return false
	}
	size := max(math.Abs(f.Line.Highest), math.Abs(f.Line.Lowest))
	return goal.Floor.Min > f.Line.Highest+rounding*size
}
