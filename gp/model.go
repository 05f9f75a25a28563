package gp

import (
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
)

// This file conditions a Gaussian process on data: it builds the covariance of n points in d inputs and factors it,
// in O(n³ + n²d). That runs for each new training set, and at each step of a fit.

// Data is a training set. A model copies what it needs.
type Data struct {
	X [][]float64
	Y []float64

	// Noise is the stated noise variance of each output, and Slack a second
	// variance of known shape; see [Kernel]. Both are in the squared units of
	// Y, and nil means zeros.
	Noise, Slack []float64
}

// DataError reports an observation that is not finite or has a negative variance.
type DataError struct {
	Index int
}

func (e *DataError) Error() string {
	return fmt.Sprintf("gp: observation %d is not finite or has a negative variance", e.Index)
}

// Model is the posterior of a Gaussian process. The zero value is ready for
// [Model.Condition] or [Model.Fit]; after either returns an error the model
// must not predict. A model reuses its scratch space, even to predict, so it
// is not safe for concurrent use.
type Model struct {
	kernel       Kernel
	shift, scale float64 // an output is shift + scale·(its standardised value)

	x            []float64 // inputs, a point after another
	y            []float64 // standardised outputs
	noise, slack []float64 // standardised variances

	// Scaled inputs, with a row per input so that vector loops run over points.
	u, u2 linalg.Matrix // u and its squares
	norm2 []float64     // Σ uᵢ² of each point

	chol   linalg.Cholesky
	jitter float64   // added to the diagonal to make the factor exist
	alpha  []float64 // K⁻¹y

	gram  gram
	point pointScratch
	block blockScratch
}

// gram holds the covariance of the training set and its parts, as lower triangles.
type gram struct {
	points, points2             linalg.Matrix // u and u2 transposed
	dot, squares, matern, slope linalg.Matrix
	cov                         linalg.Matrix
}

// Condition sets m to the posterior given data, with the kernel as it is.
func (m *Model) Condition(k Kernel, data Data) error {
	if err := m.load(k, data); err != nil {
		return err
	}
	return m.factor()
}

// Len returns the number of observations.
func (m *Model) Len() int { return len(m.y) }

// Kernel returns a copy of the kernel in use.
func (m *Model) Kernel() Kernel {
	var k Kernel
	k.copyFrom(m.kernel)
	return k
}

// LogEvidence returns the log marginal likelihood of the outputs in their own
// units: -y·K⁻¹y/2 - log|K|/2 - n·log(2π)/2 - n·log(scale).
func (m *Model) LogEvidence() float64 {
	n := float64(m.Len())
	return -(dense.Dot(m.y, m.alpha)+m.chol.LogDet()+n*math.Log(2*math.Pi))/2 - n*math.Log(m.scale)
}

// Add conditions on one more observation, with stated noise variance noise, in
// O(n²). The kernel and the standardisation of outputs stay as they are.
func (m *Model) Add(x []float64, y, noise float64) error {
	n := m.Len()
	if !valid(x, y, noise, 0) {
		return &DataError{Index: n}
	}
	m.covariances(x)
	m.x = append(m.x, x...)
	m.y = append(m.y, (y-m.shift)/m.scale)
	m.noise = append(m.noise, noise/m.scale/m.scale)
	m.slack = append(m.slack, 0)
	m.point.cov = append(m.point.cov, m.kernel.variance(m.point.u)+m.noiseVariance(n)+m.jitter)
	if err := m.chol.Extend(m.point.cov); err != nil {
		return m.factor() // the point all but repeats another, and needs more jitter
	}
	m.scaleInputs()
	m.solve()
	return nil
}

// load validates, copies and standardises the training set.
func (m *Model) load(k Kernel, data Data) error {
	n, dim := len(data.X), len(k.Scales)
	checkShapes(k, data)
	m.kernel.copyFrom(k)
	m.noise = dense.Resize(m.noise, n)
	m.slack = dense.Resize(m.slack, n)
	clear(m.noise)
	clear(m.slack)
	copy(m.noise, data.Noise)
	copy(m.slack, data.Slack)
	m.x = m.x[:0]
	for i, x := range data.X {
		m.checkDim(x)
		if !valid(x, data.Y[i], m.noise[i], m.slack[i]) {
			return &DataError{Index: i}
		}
		m.x = append(m.x, x...)
	}
	if len(k.Origin) == 0 {
		m.kernel.Origin = dense.Resize(m.kernel.Origin, dim)
		clear(m.kernel.Origin)
		for _, x := range data.X {
			dense.Axpy(m.kernel.Origin, 1/float64(n), x)
		}
	}
	m.shift, m.scale = standardization(data.Y)
	m.y = dense.Resize(m.y, n)
	for i, y := range data.Y {
		m.y[i] = (y - m.shift) / m.scale
		m.noise[i] = m.noise[i] / m.scale / m.scale
		m.slack[i] = m.slack[i] / m.scale / m.scale
	}
	return nil
}

// checkShapes panics on a kernel or data whose slices do not fit together.
func checkShapes(k Kernel, data Data) {
	n, dim := len(data.X), len(k.Scales)
	fits := func(optional []float64) bool { return optional == nil || len(optional) == n }
	if n == 0 || len(data.Y) != n || !fits(data.Noise) || !fits(data.Slack) {
		panic("gp: data is empty or its slices differ in length")
	}

	originFits := len(k.Origin) == 0 || len(k.Origin) == dim
	if dim == 0 || slices.Min(k.Scales) <= 0 || !originFits {
		panic("gp: a kernel needs a positive scale per input, and an origin of the same length or none")
	}

}

// standardization returns the mean and standard deviation of y. Where y is
// constant to rounding, its size stands in for the deviation.
func standardization(y []float64) (shift, scale float64) {
	const rounding = 1e-14
	for _, v := range y {
		shift += v
	}
	shift /= float64(len(y))
	for _, v := range y {
		scale += (v - shift) * (v - shift)
	}
	scale = math.Sqrt(scale / float64(len(y)))
	switch {
	case scale > rounding*math.Abs(shift):
		return shift, scale
	case shift != 0:
		return shift, math.Abs(shift)
	}
	return 0, 1
}

// scaleInputs derives u and its summaries from x and the kernel.
func (m *Model) scaleInputs() {
	n, dim := m.Len(), len(m.kernel.Scales)
	g := &m.gram
	reshape(&g.points, n, dim)
	reshape(&g.points2, n, dim)
	m.norm2 = dense.Resize(m.norm2, n)
	for a := range n {
		u, u2 := g.points.Row(a), g.points2.Row(a)
		m.scalePoint(u, m.x[a*dim:(a+1)*dim])
		for j, v := range u {
			u2[j] = v * v
		}
		m.norm2[a] = dense.Dot(u, u)
	}
	reshape(&m.u, dim, n)
	reshape(&m.u2, dim, n)
	linalg.Transpose(&m.u, &g.points)
	linalg.Transpose(&m.u2, &g.points2)
}

func (m *Model) scalePoint(u, x []float64) {
	m.checkDim(x)
	for j, v := range x {
		u[j] = (v - m.kernel.Origin[j]) / m.kernel.Scales[j]
	}
}

// factor builds and factors the covariance of the training set.
func (m *Model) factor() error {
	m.scaleInputs()
	n := m.Len()
	g, k := &m.gram, &m.kernel
	for _, part := range [...]*linalg.Matrix{&g.dot, &g.squares, &g.matern, &g.slope, &g.cov} {
		reshape(part, n, n)
	}
	multiply(&g.dot, &g.points, &m.u)
	if k.Squares > 0 {
		multiply(&g.squares, &g.points2, &m.u2)
	}
	for a := range n {
		row := func(part *linalg.Matrix) []float64 { return part.Row(a)[:a+1] }
		m.compare(pairs{row(&g.dot), row(&g.squares), row(&g.matern), row(&g.slope), row(&g.cov)}, m.norm2[a])
		g.cov.Row(a)[a] += m.noiseVariance(a)
	}
	jitter, err := m.chol.FactorJitter(&g.cov)
	if err != nil {
		return fmt.Errorf("gp: covariance of %d points: %w", n, err)
	}

	m.jitter = jitter
	m.solve()
	return nil
}

func (m *Model) solve() {
	m.alpha = append(m.alpha[:0], m.y...)
	m.chol.Solve(m.alpha)
}

// minNoise keeps the covariance of clustered points positive definite.
const minNoise = 1e-11

func (m *Model) noiseVariance(a int) float64 {
	return minNoise + m.kernel.Nugget + m.kernel.Stated*m.noise[a] + m.kernel.Slack*m.slack[a]
}

func (m *Model) checkDim(x []float64) {
	if len(x) != len(m.kernel.Scales) {
		panic(fmt.Sprintf("gp: a point has %d inputs and the kernel %d", len(x), len(m.kernel.Scales)))
	}
}

// pairs relates one point to the first few observations.
type pairs struct {
	dot, squares  []float64 // u·v, and Σ uᵢ²vᵢ² if the kernel uses it
	matern, slope []float64 // the Matérn term and its derivative in |u - v|²
	cov           []float64
}

// compare fills in the rest of p from dot, squares and the point's Σ uᵢ².
func (m *Model) compare(p pairs, norm2 float64) {
	k := &m.kernel
	norms2, dot := m.norm2[:len(p.cov)], p.dot[:len(p.cov)]
	for b := range p.cov {
		p.matern[b] = math.Abs(norm2 + norms2[b] - 2*dot[b]) // rounding can leave it just under zero
		p.cov[b] = constantVariance + k.Linear*dot[b]
	}
	dense.Matern52(p.matern, p.slope, p.matern)
	dense.Axpy(p.cov, k.Signal, p.matern)
	if k.Squares > 0 {
		dense.Axpy(p.cov, k.Squares, p.squares)
	}
}

func valid(x []float64, y, noise, slack float64) bool {
	total := y + noise + slack
	for _, v := range x {
		total += v
	}
	return noise >= 0 && slack >= 0 && !math.IsNaN(total) && !math.IsInf(total, 0)
}

// reshape gives a the shape rows x cols and unspecified contents.
func reshape(a *linalg.Matrix, rows, cols int) {
	*a = linalg.Matrix{Rows: rows, Cols: cols, Stride: cols, Data: dense.Resize(a.Data, rows*cols)}
}

// multiply sets c = a·b.
func multiply(c, a, b *linalg.Matrix) {
	clear(c.Data)
	linalg.MulAdd(c, 1, a, b)
}
