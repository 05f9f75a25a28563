// Package region moves about inside a polytope: it projects onto it, samples
// it, and minimises smooth functions over it.
package region

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/polytope"
)

// Region is a polytope that is not empty, with a sketch of its shape. It is not
// safe for concurrent use.
type Region struct {
	Lower, Upper []float64

	// Center is a point in the relative interior, and Probes are the points
	// nearest to far-off ones along each axis from it: first up, then down. Their
	// differences span every direction in which one can move.
	Center []float64
	Probes [][]float64
	// Width is the range of each variable over the probes, or 1 for a variable
	// that cannot move.
	Width []float64
	// Spacing is the typical distance between two random points, in widths.
	Spacing float64

	projector
}

// probeReach is how far off, in multiples of the bounds' range, a probe's target lies:
// so far that its nearest point has about the most, or the least, of that variable.
const probeReach = 4

// New returns the part of p that is in the balls, or the polytope's error if that is empty.
func New(p polytope.Polytope, balls ...Ball) (*Region, error) {
	dim := len(p.Lower)
	inside, err := p.Maximize(make([]float64, dim))
	if err != nil {
		return nil, err
	}
	r := &Region{Lower: slices.Clone(p.Lower), Upper: slices.Clone(p.Upper), Center: inside, Width: make([]float64, dim)}
	for j := range dim {
		r.Width[j] = r.Upper[j] - r.Lower[j]
		if r.Width[j] == 0 {
			r.Width[j] = 1
		}
	}
	r.projector.init(p, balls, r.Width)
	if balls != nil && !r.Project(r.Center, balls[0].Center, r.Whole(), nil) {
		return nil, &polytope.InfeasibleError{}
	}
	middle := make([]float64, dim)
	dense.Axpy(middle, 0.5, r.Lower)
	dense.Axpy(middle, 0.5, r.Upper)
	r.Center = r.Nearest(middle)

	// The nearest point to the middle of the box is usually on the boundary, and
	// the mean of probes from it is not.
	r.probe()
	mean := make([]float64, dim)
	for _, x := range r.Probes {
		dense.Axpy(mean, 1/float64(len(r.Probes)), x)
	}
	r.Center = r.Nearest(mean)
	r.probe()
	r.measure()
	return r, nil
}

// probe sets Probes from the centre.
func (r *Region) probe() {
	r.Probes = nil
	for _, sign := range [...]float64{1, -1} {
		for j := range r.Center {
			if r.Lower[j] < r.Upper[j] {
				target := slices.Clone(r.Center)
				target[j] += sign * probeReach * r.Width[j]
				r.Probes = append(r.Probes, r.Nearest(target))
			}
		}
	}
	if r.Probes == nil {
		r.Probes = [][]float64{r.Center}
	}
}

// measure sets Width and Spacing from the probes.
func (r *Region) measure() {
	const rounding = 1e-9 // as a share of the bounds' range
	for j, bounds := range r.Width {
		low, high := math.Inf(1), math.Inf(-1)
		for _, x := range r.Probes {
			low, high = min(low, x[j]), max(high, x[j])
		}
		r.Width[j] = high - low
		if r.Width[j] <= rounding*bounds {
			r.Width[j] = 1
		}
	}
	const pairs = 4 // enough for a prior's centre
	rng := rand.New(rand.NewPCG(1, 2))
	for range pairs {
		r.Spacing += r.Distance(r.Sample(rng), r.Sample(rng)) / pairs
	}
	if r.Spacing <= rounding {
		r.Spacing = 1
	}
}

// Dim returns the number of variables.
func (r *Region) Dim() int { return len(r.Lower) }

// Whole returns the frame of the whole region, with distances in widths.
func (r *Region) Whole() Frame { return Frame{Lower: r.Lower, Upper: r.Upper, Scale: r.Width} }

// Face returns the frame in which the variables that x has on bounds stay there.
func (r *Region) Face(x []float64) Frame {
	f := Frame{Lower: slices.Clone(r.Lower), Upper: slices.Clone(r.Upper), Scale: r.Width}
	for j, v := range x {
		if v == f.Lower[j] || v == f.Upper[j] {
			f.Lower[j], f.Upper[j] = v, v
		}

	}

	return f
}

// Nearest returns the point of the region nearest to z. It meets the bounds
// exactly and the rows to rounding.
func (r *Region) Nearest(z []float64) []float64 {
	x := make([]float64, len(z))
	// The error of a projection grows with the distance, even to failure, so a
	// second one polishes it.
	r.Project(x, z, r.Whole(), nil)
	if !r.Project(x, slices.Clone(x), r.Whole(), nil) {
		copy(x, r.Center) // the polytope is thinner than rounding
	}
	return x
}

// Distance returns the Euclidean distance from a to b, in widths.
func (r *Region) Distance(a, b []float64) float64 {
	sum := 0.0
	for j, w := range r.Width {
		d := (a[j] - b[j]) / w
		sum += d * d
	}
	return math.Sqrt(sum)
}
