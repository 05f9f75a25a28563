package mc

// point is a scenario's outcome, or several equal outcomes from one slot merged.
type point struct {
	value   float64
	weight  float64 // Σ w
	squared float64 // Σ w²
	slot    int
}

// edgeSlack makes a tail of exactly one scenario in ten come out as one, although 10*(1-0.9) rounds below it.
const edgeSlack = 1e-10

// quantile returns the least value at which the points' cumulative weight
// exceeds weight, or the greatest value and false if it never does. It
// reorders the points, in linear expected time.
func quantile(points []point, weight float64) (value float64, found bool) {
	for random := uint64(1); len(points) > 0; {
		random = random*6364136223846793005 + 1442695040888963407
		value = points[int((random>>32)*uint64(len(points))>>32)].value
		less, greater := 0, len(points)
		var below, equal float64
		for i := 0; i < greater; {
			switch p := points[i]; {
			case p.value < value:
				points[i], points[less] = points[less], p
				below += p.weight
				less++
				i++
			case p.value > value:
				greater--
				points[i], points[greater] = points[greater], p
			default:
				equal += p.weight
				i++
			}
		}
		switch {
		case below > weight && less > 0:
			points, found = points[:less], true
		case below+equal > weight:
			return value, true
		default:
			points, weight = points[greater:], weight-below-equal
		}
	}
	return value, found
}
