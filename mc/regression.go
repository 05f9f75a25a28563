package mc

import (
	"context"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd"
)

// This file estimates a mean with a control variate: mean(y) - slope*(mean(x) - known), where x has a known mean and
// slope is that of y on x. It takes one pass over the scenarios. It runs for a mean that no quadrature gives.

// regression estimates the mean of y with a control variate: an x whose mean is known.
type regression struct {
	known  float64 // the mean of x, which is subtracted from it
	origin float64 // subtracted from y, to keep the squares from cancelling

	w, ww            float64 // the sums of the weights and of their squares
	x, y, xx, xy, yy float64 // weighted sums
}

// regress gathers one regression for each known mean.
func (s *Set) regress(ctx context.Context, known []float64, observe func(*worker, block, []regression) error) ([]regression, error) {
	if s.options.Proposal != nil {
		panic("mc: a return that needs scenarios needs plain ones")
	}
	chunks := s.chunks()
	fits := make([]regression, (len(chunks)+1)*len(known))
	for i := range fits {
		fits[i].known = known[i%len(known)]
	}
	all, byChunk := fits[:len(known)], fits[len(known):]
	err := s.eachBlock(ctx, chunks, func(chunk int, w *worker, b block) error {
		return observe(w, b, byChunk[chunk*len(known):])
	})
	if err != nil {
		return nil, err
	}
	for i, part := range byChunk {
		all[i%len(known)].merge(part)
	}
	return all, nil
}

func (r *regression) merge(o regression) {
	r.w += o.w
	r.ww += o.ww
	r.x += o.x
	r.y += o.y
	r.xx += o.xx
	r.xy += o.xy
	r.yy += o.yy
}

func (r *regression) observe(b block, xs, ys []float32) {
	sw, ww := r.w, r.ww // as locals, the sums stay in registers
	sx, sy := r.x, r.y
	xx, xy, yy := r.xx, r.xy, r.yy
	for s := range ys {
		x := float64(xs[s]) - r.known
		y := float64(ys[s]) - r.origin
		w := b.weight(s)
		sw += w
		ww += w * w
		sx += w * x
		sy += w * y
		xx += w * x * x
		xy += w * x * y
		yy += w * y * y
	}
	r.w, r.ww = sw, ww
	r.x, r.y = sx, sy
	r.xx, r.xy, r.yy = xx, xy, yy
}

// ones is a block of 1s, whose dot product with a block is its sum.
var ones = slices.Repeat([]float32{1}, blockSize)

// observeQuickly is observe for an x whose known mean is 0, on vector instructions where it can be. Its sums within a block are
// in float32, which errs far less than the sampling does. It overwrites w.scratch.
func (r *regression) observeQuickly(w *worker, b block, xs, ys []float32) {
	const leastSquares = 1e-25 // below this, float32 may have lost squares to underflow
	if b.weights != nil {
		r.observe(b, xs, ys)
		return
	}
	y := w.scratch[:blockSize]
	simd.Map(simd.Affine, y, ys, nil, nil, 1, -float32(r.origin))
	dot := func(a, b []float32) float64 { return simd.Dot(a, b, &w.sums) }
	yy := dot(y, y)
	if !finite(yy) || yy < leastSquares {
		r.observe(b, xs, ys)
		return
	}
	r.merge(regression{w: blockSize, ww: blockSize, x: dot(xs, ones), y: dot(y, ones), xx: dot(xs, xs), xy: dot(xs, y), yy: yy})
}

// observeWeighted takes a block of weighted values, with no control variate, and sums them in float32. It overwrites w.scratch.
func (r *regression) observeWeighted(w *worker, weights, ys []float32) {
	y, weighted := w.scratch[:blockSize], w.scratch[blockSize:2*blockSize]
	simd.Map(simd.Affine, y, ys, nil, nil, 1, -float32(r.origin))
	simd.Map(simd.Mul, weighted, y, weights, nil, 0, 0)
	dot := func(a, b []float32) float64 { return simd.Dot(a, b, &w.sums) }
	r.merge(regression{w: dot(weights, ones), ww: dot(weights, weights), y: dot(weights, y), yy: dot(weighted, y)})
}

// mean returns the estimate of the mean of y.
func (r regression) mean() (mean, stdErr float64) {
	const rounding = 1e-10 // below this share of its mean square, the variance of x is only rounding
	x, y := r.x/r.w, r.y/r.w
	variance := r.xx/r.w - x*x
	covariance := r.xy/r.w - x*y
	slope := 0.0
	if variance > rounding*r.xx/r.w {
		slope = covariance / variance
	}
	unexplained := max(0, r.yy/r.w-y*y-slope*covariance)
	effective := r.w * r.w / r.ww
	return r.origin + y - slope*x, math.Sqrt(unexplained / effective)
}

// sd returns the standard deviation of y.
func (r regression) sd() float64 { return math.Sqrt(max(0, r.yy/r.w-r.y/r.w*r.y/r.w)) }
