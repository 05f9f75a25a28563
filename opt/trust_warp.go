package opt

import (
	"cmp"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/gp"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/internal/region"
)

// This file models Costly by a Gaussian process under a change of variables, or warp. There are up to twelve warps.
// Each costs a fit at every model selection, and the one in use is conditioned before each batch.

// A warp is a change of variables under which Costly may be simpler, with a
// process that models the result. With f for Costly and c for Cheap, the base is
//
//	(f(x) + weight·c(x))/size(x) + offset,
//
// and the process maps x/size(x), or its square root, to the base or its square.
//
// A risk measure plus the mean is a deviation, which grows in proportion to x
// and whose square is close to a quadratic. Skewed outcomes make the first part
// of each variable count for most, as a root does. But none of this is assumed:
// the evidence chooses among the warps.
type warp struct {
	process *learner
	weight  float64 // of Cheap in the base: 0 or 1
	square  bool
	// radial makes size(x) the total of the variables instead of 1, so that a
	// value speaks for the whole ray through its point.
	radial bool
	// typical holds the inputs at the centre if the process sees their roots.
	typical []float64

	offset   float64 // keeps a base that is to be squared positive
	knee     float64 // under this base, the square is inverted as a line
	evidence float64 // the log density of the values of Costly, at the last model selection

	input, gradSD []float64
}

// Centres of the priors on a warp's kernel. The Matérn term and the trend start
// with like shares, and the slack allows an error of 1% of a point's excess.
const (
	priorSignal, priorTrend = 0.5, 0.3
	priorSlack              = 1e-4
)

const (
	// leastSize keeps a radial warp defined at the origin.
	leastSize = 1e-9
	// rootShift, a share of the typical input, is added under its root so that the
	// slope is finite at zero.
	rootShift = 0.1
	// negativeShare of the range of the bases may lie under zero and pass for noise.
	negativeShare = 1e-3
	// kneeShare of the range of the bases is the least knee.
	kneeShare = 5e-3
)

// newWarps returns every warp that the problem allows, the identity first.
func newWarps(r *region.Region, knowsCheap bool) []*warp {
	forms := []warp{{}, {square: true}}
	if knowsCheap {
		forms = append(forms, warp{square: true, weight: 1})
	}
	if hasRays(r) {
		for _, w := range forms {
			w.radial = true
			forms = append(forms, w)
		}
	}
	if slices.Min(r.Lower) >= 0 {
		for _, w := range forms {
			forms = append(forms, w.withRoots(r.Center))
		}
	}
	prior := maternPrior(r)
	prior.Signal = priorSignal
	prior.Linear, prior.Squares = priorTrend, priorTrend
	prior.Slack = priorSlack
	warps := make([]*warp, len(forms))
	for i, w := range forms {
		w.process = newLearner(prior)
		w.input = make([]float64, r.Dim())
		w.gradSD = make([]float64, r.Dim())
		warps[i] = &w
	}
	return warps
}

// withRoots returns the warp whose process sees the square roots of w's inputs.
func (w warp) withRoots(center []float64) warp {
	typical := make([]float64, len(center))
	w.place(typical, center)
	for j := range typical {
		typical[j] = max(typical[j], leastSize)
	}
	w.typical = typical
	return w
}

// hasRays reports whether the variables are never negative and their total can vary.
func hasRays(r *region.Region) bool {
	const rounding = 1e-6 // relative
	totalDiffers := func(x []float64) bool {
		return math.Abs(total(x, nil)-total(r.Center, nil)) > rounding*total(x, nil)
	}
	return slices.Min(r.Lower) >= 0 && slices.ContainsFunc(r.Probes, totalDiffers)
}

// total is the sum of the variables, as a region.Func.
func total(x, grad []float64) (sum float64) {
	for _, v := range x {
		sum += v
	}
	for j := range grad {
		grad[j] = 1
	}
	return sum
}

func (w *warp) size(x []float64) float64 {
	if !w.radial {
		return 1
	}
	return max(total(x, nil), leastSize)
}

// place sets input to where the process sees x, and returns the size of x. Roots
// are scaled to a slope of 1 at the typical input, so that one prior suits all warps.
func (w *warp) place(input, x []float64) (size float64) {
	size = w.size(x)
	for j, v := range x {
		input[j] = v / size
	}
	for j, typical := range w.typical {
		input[j] = 2 * math.Sqrt((1+rootShift)*typical*(max(input[j], 0)+rootShift*typical))
	}
	return size
}

// data returns the training set for points, and the log of the Jacobian from
// their values of Costly to its outputs. It sets the offset and the knee.
//
// Each point has slack in proportion to how far its value is from the centre's,
// which lets the fit neglect poor points if they stand in the way of good ones.
func (w *warp) data(points []*entry, center *entry) (data gp.Data, jacobian float64) {
	n, dim := len(points), len(w.input)
	data = dataOf(points, Costly)
	data.Slack = make([]float64, n)
	sizes := make([]float64, n)
	inputs := make([]float64, n*dim)
	for i, e := range points {
		data.X[i] = inputs[i*dim : (i+1)*dim]
		sizes[i] = w.place(data.X[i], e.X)
		data.Y[i] = (e.Costly.Mean + w.weight*e.estimate[Cheap]) / sizes[i]
	}
	w.setOffset(data.Y)
	atCenter := center.Costly.Mean / w.size(center.X)
	for i, e := range points {
		slope := 1.0 // of the output in the base
		if w.square {
			base := data.Y[i] + w.offset
			data.Y[i] = base * base
			slope = 2 * max(base, w.knee)
		}
		excess := slope * (e.Costly.Mean/sizes[i] - atCenter)
		data.Slack[i] = excess * excess
		slope /= sizes[i] // and so in Costly
		data.Noise[i] *= slope * slope
		jacobian += math.Log(slope)
	}
	return data, jacobian
}

// setOffset sets the offset and the knee for some bases, which have no offset yet.
func (w *warp) setOffset(bases []float64) {
	low := slices.Min(bases)
	high := slices.Max(bases)
	span := cmp.Or(high-low, math.Abs(high), 1)
	w.offset = 0
	if w.square && low < -negativeShare*span {
		w.offset = span - low
	}
	w.knee = max((low+w.offset)/2, kneeShare*span)
}

// believe makes the process take x as evaluated, at its own prediction.
func (w *warp) believe(x []float64) error {
	w.place(w.input, x)
	_, err := w.process.believe(w.input)
	return err
}

// estimate returns f(x) + weight·c(x), lowered by optimism standard deviations,
// and its gradient unless grad is nil.
func (w *warp) estimate(x, grad []float64, optimism float64) float64 {
	size := w.place(w.input, x)
	base, slope := w.invert(w.process.lowerBound(w.input, grad, w.gradSD, optimism))
	base -= w.offset
	if grad == nil {
		return size * base
	}
	for j, typical := range w.typical {
		grad[j] *= 2 * (1 + rootShift) * typical / w.input[j]
	}
	along := 0.0 // the part of every derivative that comes through the size
	if w.radial {
		along = base - slope*dense.Dot(grad, x)/size
	}
	for j := range grad {
		grad[j] = slope*grad[j] + along
	}
	return size * base
}

// invert maps an output of the process back to a base, and returns the slope there.
func (w *warp) invert(y float64) (base, slope float64) {
	switch {
	case !w.square:
		return y, 1
	case y < w.knee*w.knee:
		return (w.knee + y/w.knee) / 2, 1 / (2 * w.knee)
	}
	base = math.Sqrt(y)
	return base, 1 / (2 * base)
}
