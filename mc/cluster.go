package mc

import "math"

// cluster is the weighted mean and variance of some elites.
type cluster struct {
	weight, effective float64
	mean, variance    []float64
}

func describe(elites []elite) cluster {
	k := len(elites[0].drivers)
	c := cluster{mean: make([]float64, k), variance: make([]float64, k)}
	squared := 0.0
	for _, e := range elites {
		c.weight, squared = c.weight+e.weight, squared+e.weight*e.weight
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

func (c cluster) along(direction []float64, e elite) float64 {
	sum, mean := 0.0, c.mean[:len(e.drivers)]
	for i, d := range direction[:len(e.drivers)] {
		sum += d * (float64(e.drivers[i]) - mean[i])
	}
	return sum
}

// farthest returns the offset from the mean of the elite that adds most to the variance.
func (c cluster) farthest(elites []elite) []float64 {
	offset, most, which := make([]float64, len(c.mean)), -1.0, elites[0]
	for _, e := range elites {
		squared, mean := 0.0, c.mean[:len(e.drivers)]
		for i, d := range e.drivers {
			squared += (float64(d) - mean[i]) * (float64(d) - mean[i])
		}
		if e.weight*squared > most {
			most, which = e.weight*squared, e
		}
	}
	for i, d := range which.drivers {
		offset[i] = float64(d) - c.mean[i]
	}
	return offset
}

// widest returns the elites' principal direction and their variance along it,
// by power iteration from the farthest of them.
func (c cluster) widest(elites []elite) (direction []float64, variance float64) {
	direction, next := make([]float64, len(c.mean)), c.farthest(elites)
	for step := 0; ; step++ {
		length := 0.0
		for _, v := range next {
			length += v * v
		}
		variance = math.Sqrt(length)
		for i, v := range next {
			direction[i], next[i] = v/max(variance, math.SmallestNonzeroFloat64), 0
		}
		if step == powerSteps {
			return direction, variance
		}
		for _, e := range elites {
			// The weighted deviations sum to zero, so the mean need not be subtracted twice.
			pull, next := c.along(direction, e)*e.weight/c.weight, next[:len(e.drivers)]
			for i, d := range e.drivers {
				next[i] += pull * float64(d)
			}
		}
	}
}

// normal fits a normal to the cluster. Each number is drawn towards its plain
// value by what noise could explain, so drivers that do not matter stay plain.
func (c cluster) normal(least float64) tilted {
	shrink := func(v, noise float64) float64 { return v * max(0, 1-noise/max(v*v, math.SmallestNonzeroFloat64)) }
	onGrid := func(v float64) float64 { return math.Round(v*fitGrid) / fitGrid }
	var n tilted
	logScale := 0.0
	for i, mean := range c.mean {
		variance := (c.variance[i]*c.effective + 1) / (c.effective + 1) // one plain draw keeps a tiny cluster from collapsing
		scale := math.Exp(shrink(math.Log(variance)/2, 2/c.effective))
		if scale < 1 {
			scale = min(1, max(scale*scaleMargin, least))
		}
		shift := onGrid(shrink(mean, variance/c.effective))
		if scale = onGrid(scale); shift != 0 || scale != 1 {
			n.drivers = append(n.drivers, tiltedDriver{i, float32(shift), float32(scale)})
			logScale += math.Log(scale)
		}
	}
	n.logScale = float32(logScale)
	return n
}
