package lp

import "slices"

// Curve is a convex, piecewise linear function of one variable. Its segment p is
// Slopes[p]*x + Intercepts[p], and ends at Knots[p] unless it is the last.
type Curve struct {
	Knots      []float64
	Slopes     []float64
	Intercepts []float64
}

// Locate returns the first segment that holds x.
func (c *Curve) Locate(x float64) int {
	p, _ := slices.BinarySearch(c.Knots, x)
	return p
}

// At returns the curve's value at x.
func (c *Curve) At(x float64) float64 {
	p := c.Locate(x)
	return c.Slopes[p]*x + c.Intercepts[p]
}

// Reset removes every segment, and keeps the storage.
func (c *Curve) Reset() {
	c.Knots = c.Knots[:0]
	c.Slopes = c.Slopes[:0]
	c.Intercepts = c.Intercepts[:0]
}

// Append adds a segment that begins at start. The first segment has no beginning, so its start is ignored.
func (c *Curve) Append(start, slope, intercept float64) {
	if len(c.Slopes) > 0 {
		c.Knots = append(c.Knots, start)
	}
	c.Slopes = append(c.Slopes, slope)
	c.Intercepts = append(c.Intercepts, intercept)
}

// SetLine makes the curve one segment through the origin.
func (c *Curve) SetLine(slope float64) {
	c.Reset()
	c.Append(0, slope, 0)
}
