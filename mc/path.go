package mc

// Statistic is a way to reduce the prices along a path.
type Statistic int

// The statistics.
const (
	Highest Statistic = iota
	Lowest
	Average
)

// Path is a statistic of an underlying's prices at steps 1 to Market.Steps, from a price of Start at step 0.
type Path struct {
	Underlying int
	Of         Statistic
	Start      float64
}

// Along returns the statistic of given prices.
func (p Path) Along(steps int, price func(step int) float64) float64 {
	v := price(1)
	for step := 2; step <= steps; step++ {
		switch p.Of {
		case Highest:
			v = max(v, price(step))
		case Lowest:
			v = min(v, price(step))
		case Average:
			v += price(step)
		}
	}
	if p.Of == Average {
		v /= float64(steps)
	}
	return v
}

// Straight returns the statistic of a path that goes to end in equal steps.
func (p Path) Straight(steps int, end float64) float64 {
	return p.Along(steps, func(step int) float64 { return end + (p.Start-end)*float64(steps-step)/float64(steps) })
}
