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

// probeReach is how far off, in multiples of the bounds' range, a probe's target lies.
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

func (r *Region) measure() {
	const stuck = 1e-9 // a range this share of the bounds' is rounding
	for j, bounds := range r.Width {
		low, high := math.Inf(1), math.Inf(-1)
		for _, x := range r.Probes {
			low, high = min(low, x[j]), max(high, x[j])
		}
		r.Width[j] = high - low
		if r.Width[j] <= stuck*bounds {
			r.Width[j] = 1
		}
	}
	const pairs = 4 // enough for a prior's centre
	rng := rand.New(rand.NewPCG(1, 2))
	for range pairs {
		r.Spacing += r.Distance(r.Sample(rng), r.Sample(rng)) / pairs
	}
	if r.Spacing <= stuck {
		r.Spacing = 1
	}
}

// Whole returns the frame of the whole region, with distances in widths.
func (r *Region) Whole() Frame { return Frame{Lower: r.Lower, Upper: r.Upper, Scale: r.Width} }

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

// mixingSteps is the length per dimension of a walk that forgets its start.
const mixingSteps = 10

// Sample returns a point drawn close to uniformly from the region.
func (r *Region) Sample(rng *rand.Rand) []float64 {
	x := slices.Clone(r.Center)
	r.Walk(rng, x, mixingSteps*len(x))
	return r.Nearest(x)
}

// Walk moves x by steps of hit-and-run (Smith 1984) along differences of
// probes, which leaves the uniform distribution unchanged. Rounding can carry x
// a little outside the region.
func (r *Region) Walk(rng *rand.Rand, x []float64, steps int) {
	const (
		flat  = 1e-10 // a slope this small is rounding along a face that holds the whole region
		alike = 1e-4  // probes this close differ by rounding, which is no direction
	)
	dir := r.push
	for range steps {
		from, to := r.Probes[rng.IntN(len(r.Probes))], r.Probes[rng.IntN(len(r.Probes))]
		if r.Distance(from, to) < alike {
			continue
		}
		copy(dir, to)
		dense.Axpy(dir, -1, from)
		back, forth := math.Inf(-1), math.Inf(1)
		limit := func(value, slope, low, high float64) {
			if slope < 0 {
				low, high = high, low
			}
			back, forth = max(back, (low-value)/slope), min(forth, (high-value)/slope)
		}
		for j, slope := range dir {
			if math.Abs(slope) > flat*r.Width[j] {
				limit(x[j], slope, r.Lower[j], r.Upper[j])
			}
		}
		for _, row := range r.rows[len(r.balls):r.fixed] {
			if slope := dense.Dot(row.Coef, dir); math.Abs(slope) > flat {
				limit(dense.Dot(row.Coef, x), slope, row.Min, row.Max)
			}
		}
		if chord := forth - back; chord > 0 && !math.IsInf(chord, 0) {
			dense.Axpy(x, r.withinBalls(rng, x, dir, back, forth), dir)
		}
	}
}

// Scatter sets x to a random point of the frame, about radius scales from
// center. Projection puts such points on faces as well as inside.
func (r *Region) Scatter(rng *rand.Rand, x, center []float64, f Frame, radius float64) {
	radius /= math.Sqrt(float64(len(x)))
	for j := range r.target {
		r.target[j] = center[j] + radius*f.Scale[j]*rng.NormFloat64()
	}
	if !r.Project(x, r.target, f, nil) {
		copy(x, center)
	}
}
