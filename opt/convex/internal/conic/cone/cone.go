// Package cone holds the pairs of a slack and its price that a primal-dual interior-point method keeps strictly
// inside a cone, and whose product it drives to 0.
//
// On the central path each product is mu times the cone's weight. A cone's weight is the product that it started
// with, so mu starts at 1.
package cone

// Steps is a pair of step lengths: one for the slacks, and one for the prices.
type Steps struct {
	Primal, Dual float64
}

// Min returns the shorter of each length.
func (s Steps) Min(other Steps) Steps {
	return Steps{Primal: min(s.Primal, other.Primal), Dual: min(s.Dual, other.Dual)}
}

// Cone is what the method does to every cone alike. The cone's owner sets its direction.
type Cone interface {
	// Degree returns the sum of the products on the central path at mu = 1.
	Degree() float64
	// Aim sets the products that the next direction is to reach: those of the central path at mu, less a share of
	// the second-order term of the present direction (Mehrotra's corrector).
	Aim(mu, share float64)
	// Hold sets those products to the present ones, so that the next direction only mends the other equations.
	Hold()
	// Longest returns the steps, of at most limit, that stay in the cone.
	Longest(limit Steps) Steps
	// Gap returns the sum of the products after the steps.
	Gap(Steps) float64
	// Advance takes the steps.
	Advance(Steps)
}
