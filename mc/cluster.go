package mc

import "math"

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

// cluster is the weighted mean and variance of some elites.
type cluster struct {
	weight, effective float64 // the sum of the weights w, and (Σw)²/Σw²
	mean, variance    []float64
}

func describe(elites []elite) cluster {
	k := len(elites[0].drivers)
	c := cluster{mean: make([]float64, k), variance: make([]float64, k)}
	squared := 0.0
	for _, e := range elites {
		c.weight += e.weight
		squared += e.weight * e.weight
		mean, variance := c.mean[:len(e.drivers)], c.variance[:len(e.drivers)]
		for i, d := range e.drivers {
			weighted := e.weight * float64(d)
			mean[i] += weighted
			variance[i] += weighted * float64(d)
		}
	}
	c.effective = c.weight * c.weight / squared
	for i := range k {
		c.mean[i] /= c.weight
		c.variance[i] = max(0, c.variance[i]/c.weight-c.mean[i]*c.mean[i])
	}
	return c
}

// bisect divides elites across their widest direction while that is wide enough to be two tails.
func bisect(elites []elite, splits int) []cluster {
	if len(elites) == 0 {
		return nil
	}
	c := describe(elites)
	if splits == 0 || c.effective < 2*fewestElites {
		return []cluster{c}
	}
	direction, variance := c.widest(elites)
	// Chance alone gives a sample's widest direction this variance (Marchenko and Pastur).
	chance := 1 + math.Sqrt(float64(len(direction))/c.effective)
	if variance < splitVariance-1+chance*chance {
		return []cluster{c}
	}
	behind := 0
	for i, e := range elites {
		if c.along(direction, e) < 0 {
			elites[i], elites[behind] = elites[behind], e
			behind++
		}
	}
	return append(bisect(elites[:behind], splits-1), bisect(elites[behind:], splits-1)...)
}

// along returns an elite's offset from the mean, in some direction.
func (c cluster) along(direction []float64, e elite) float64 {
	sum := 0.0
	mean := c.mean[:len(e.drivers)]
	for i, d := range direction[:len(e.drivers)] {
		sum += d * (float64(e.drivers[i]) - mean[i])
	}
	return sum
}

// farthest returns the offset from the mean of the elite that adds most to the variance.
func (c cluster) farthest(elites []elite) []float64 {
	which, most := elites[0], -1.0
	for _, e := range elites {
		squared := 0.0
		mean := c.mean[:len(e.drivers)]
		for i, d := range e.drivers {
			squared += (float64(d) - mean[i]) * (float64(d) - mean[i])
		}
		if e.weight*squared > most {
			which, most = e, e.weight*squared
		}
	}
	offset := make([]float64, len(c.mean))
	for i, d := range which.drivers {
		offset[i] = float64(d) - c.mean[i]
	}
	return offset
}

// widest returns the elites' principal direction and their variance along it,
// by power iteration from the farthest of them.
func (c cluster) widest(elites []elite) (direction []float64, variance float64) {
	direction = make([]float64, len(c.mean))
	next := c.farthest(elites)
	for step := 0; ; step++ {
		length := 0.0
		for _, v := range next {
			length += v * v
		}
		variance = math.Sqrt(length)
		for i, v := range next {
			direction[i] = v / max(variance, math.SmallestNonzeroFloat64)
		}

		clear(next)
		if step == powerSteps {
			return direction, variance
		}
		for _, e := range elites {
			// The weighted deviations sum to zero, so the mean need not be subtracted twice.
			pull := c.along(direction, e) * e.weight / c.weight
			next := next[:len(e.drivers)]
			for i, d := range e.drivers {
				next[i] += pull * float64(d)
			}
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
