// Package measure holds the convex measures of risk, each in the form that an interior-point method needs.
//
// A measure is a function of the variables x. Most have further variables of their own, one or two for each
// scenario. A Block eliminates those from the Newton system, so the method sees only x. To add a measure, write one
// file with a type that implements Measure.
package measure

import (
	"context"

	"github.com/cvarbo/cvarbo/opt/convex/internal/conic/cone"
)

// Measure is a convex function of x, in which more is worse. It may keep work from one solve to the next, so it is
// not for concurrent use.
type Measure interface {
	// Value returns the measure at x, from the scenarios.
	Value(x []float64) float64
	// Subgradient returns a slope of the measure at x, in a new slice.
	Subgradient(x []float64) []float64
	// Scale returns roughly how much a unit of each variable can move the measure.
	Scale() []float64
	// Start returns the measure's part of an iterate at x, with a positive weight in the Lagrangian and products that
	// sum to gap. If ctx has ended, the block must not be used.
	Start(ctx context.Context, x []float64, weight, gap float64) Block
}

// Block is a measure's part of an iterate. Its force is what it adds to the Lagrangian's gradient in x, and its value
// is the measure as its own variables have it. After steps dx and dw of x and the weight, to first order,
//
//	force = predicted force + Hessian*dx + gradient*dw
//	value = predicted value + gradient·dx - compliance*dw
//
// An iteration calls Linearize and Plane; then Aim, Predict and Direct, once or more; then each Advance. The slices
// returned are the block's own, and last until the same method is called again.
type Block interface {
	Cones() []cone.Cone
	// Linear reports whether the block's equations are linear, so that slacks and prices may take different steps.
	Linear() bool
	// Linearize adds the block's curvature to h.
	Linearize(weight float64, h *Hessian) (gradient []float64, compliance float64)
	// Predict returns the force and the value once the cones have reached their targets, if x and the weight stay.
	Predict() (force []float64, value float64)
	// Direct sets the direction of the block's variables and cones.
	Direct(dx []float64, dw float64)
	// Advance moves the variables that are in no cone.
	Advance(cone.Steps)
	// Plane returns a plane that is nowhere above the measure. The prices only suggest it: they are first moved into
	// the measure's dual set, so an error in them cannot make the plane false.
	Plane() (slope []float64, constant float64)
}

func sum(v []float64) (total float64) {
	for _, e := range v {
		total += e
	}
	return total
}

// scaled returns a new vector, factor*v.
func scaled(factor float64, v []float64) []float64 {
	product := make([]float64, len(v))
	for i, e := range v {
		product[i] = factor * e
	}
	return product
}

// allocate gives each of the vectors n zeros.
func allocate(n int, vectors ...*[]float64) {
	for _, v := range vectors {
		*v = make([]float64, n)
	}
}
