package mc

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd"
)

// This file splits a pilot's elites into clusters, by halving them across their principal direction (Boley, 1998),
// and fits a normal to each. A split costs a few passes over the elites' drivers. It runs in each round of Fit.

const (
	// splitVariance is the variance along some direction, against 1 for plain
	// drivers, at which a tail is taken to have two modes that each need a normal.
	splitVariance = 2
	// powerSteps is enough to find a direction that stands out by that much.
	powerSteps = 3
	// scaleMargin widens a tail's own spread, which is too narrow to draw from, as it falls off more slowly than a normal.
	scaleMargin = 1.25
	// fitGrid is what fitted numbers are rounded to, so that the last bits of float64
	// sums, which differ between architectures, do not change the scenarios.
	fitGrid = 1024
)

// eliteStep is a length that every vector kernel takes whole.
const eliteStep = 128

// elites are the scenarios in a pilot's tail, laid out for vector instructions. A set of them is a list of weights,
// in which the others have 0, as do the places that pad each column to a multiple of eliteStep.
type elites struct {
	width, length int       // the number of columns, and the length of each
	drivers       []float32 // column after column
	weights       []float32 // how much each matters in the tail; the largest is 1

	offsets, pulls []float32 // scratch columns
	sums           simd.Scratch
}

func (e *elites) column(i int) []float32 { return e.drivers[i*e.length:][:e.length] }

func (e *elites) dot(a, b []float32) float64 { return simd.Dot(a, b, &e.sums) }

// cluster is the weighted mean and variance of some elites.
type cluster struct {
	weight, effective float64 // the sum of the weights w, and (Σw)²/Σw²
	mean, variance    []float64
}

// describe gives a cluster with no weight, and nothing else, if there are no members.
func (e *elites) describe(weights []float32) cluster {
	var c cluster
	squared := 0.0
	for _, weight := range weights {
		c.weight += float64(weight)
		squared += float64(weight) * float64(weight)
	}
	if c.weight == 0 {
		return c
	}
	c.effective = c.weight * c.weight / squared
	c.mean = make([]float64, e.width)
	c.variance = make([]float64, e.width)
	for i := range e.width {
		c.mean[i] = e.dot(weights, e.column(i)) / c.weight
		simd.Map(simd.Affine, e.offsets, e.column(i), nil, nil, 1, -float32(c.mean[i]))
		simd.Map(simd.Mul, e.offsets, e.offsets, e.offsets, nil, 0, 0)
		c.variance[i] = e.dot(weights, e.offsets) / c.weight
	}
	return c
}

// bisect divides some elites across their widest direction while that is wide enough to be two tails.
func (e *elites) bisect(weights []float32, splits int) []cluster {
	c := e.describe(weights)
	if c.weight == 0 {
		return nil
	}
	if splits == 0 || c.effective < 2*fewestElites {
		return []cluster{c}
	}
	direction, variance := e.widest(c, weights)
	// Chance alone gives a sample's widest direction this variance (Marchenko and Pastur).
	chance := 1 + math.Sqrt(float64(len(direction))/c.effective)
	if variance < splitVariance-1+chance*chance {
		return []cluster{c}
	}
	behind := make([]float32, e.length)
	ahead := slices.Clone(weights)
	for s, offset := range e.along(c, direction) {
		if offset < 0 {
			behind[s], ahead[s] = ahead[s], 0
		}
	}
	return append(e.bisect(behind, splits-1), e.bisect(ahead, splits-1)...)
}

// along returns each elite's offset from a cluster's mean, in some direction. The result is e.offsets.
func (e *elites) along(c cluster, direction []float64) []float32 {
	terms := make([]simd.Term, e.width)
	centre := 0.0
	for i, d := range direction {
		terms[i] = simd.Term{Offset: int32(i * e.length), Weight: float32(d)}
		centre += float64(d * c.mean[i])
	}
	simd.Combine(e.offsets, e.drivers, terms, -float32(centre))
	return e.offsets
}

// farthest returns the offset from a cluster's mean of the member that adds most to its variance.
func (e *elites) farthest(c cluster, weights []float32) []float64 {
	clear(e.pulls)
	for i, mean := range c.mean {
		simd.Map(simd.Affine, e.offsets, e.column(i), nil, nil, 1, -float32(mean))
		simd.Map(simd.AddSquare, e.pulls, e.offsets, e.pulls, nil, 0, 0)
	}
	simd.Map(simd.Mul, e.pulls, e.pulls, weights, nil, 0, 0)
	which := 0
	for s, pull := range e.pulls {
		if pull > e.pulls[which] {
			which = s
		}
	}
	offset := make([]float64, e.width)
	for i, mean := range c.mean {
		offset[i] = float64(e.column(i)[which]) - mean
	}
	return offset
}

// widest returns a cluster's principal direction and its variance along that, by power iteration from its farthest member.
func (e *elites) widest(c cluster, weights []float32) (direction []float64, variance float64) {
	direction = make([]float64, e.width)
	next := e.farthest(c, weights)
	for step := 0; ; step++ {
		length := 0.0
		for _, v := range next {
			length += float64(v * v)
		}
		variance = math.Sqrt(length)
		for i, v := range next {
			direction[i] = v / max(variance, math.SmallestNonzeroFloat64)
		}
		if step == powerSteps {
			return direction, variance
		}
		// The weighted deviations sum to zero, so the mean need not be subtracted twice.
		simd.Map(simd.Mul, e.pulls, e.along(c, direction), weights, nil, 0, 0)
		for i := range next {
			next[i] = e.dot(e.pulls, e.column(i)) / c.weight
		}
	}
}

// normal fits a normal to the cluster. Each number is drawn towards its plain
// value by what noise could explain, so drivers that do not matter stay plain. No scale is below least.
func (c cluster) normal(least float64) component {
	shrink := func(v, noise float64) float64 { return v * max(0, 1-noise/max(v*v, math.SmallestNonzeroFloat64)) }
	onGrid := func(v float64) float64 { return math.Round(v*fitGrid) / fitGrid }
	var n component
	logScale := 0.0
	for i, mean := range c.mean {
		variance := (c.variance[i]*c.effective + 1) / (c.effective + 1) // one plain draw keeps a tiny cluster from collapsing
		scale := math.Exp(shrink(math.Log(variance)/2, 2/c.effective))
		if scale < 1 {
			scale = min(1, max(scale*scaleMargin, least))
		}
		shift := onGrid(shrink(mean, variance/c.effective))
		scale = onGrid(scale)
		if shift != 0 || scale != 1 {
			n.drivers = append(n.drivers, movedDriver{i, float32(shift), float32(scale)})
			logScale += math.Log(scale)
		}
	}
	n.logScale = float32(logScale)
	return n
}
