package opt

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestShapesHaveTheirFiniteDifferences(t *testing.T) {
	const dim, step = 4, 1e-6
	norm := func(x, grad []float64) float64 {
		length := math.Hypot(math.Hypot(x[0], x[1]), math.Hypot(x[2], x[3]))
		for j, v := range x {
			grad[j] = v / length
		}
		return length
	}
	rng := rand.New(rand.NewPCG(1, 2))
	for name, s := range map[string]shape{"factor": factorShape(dim), "guided": guidedShape(dim, norm)} {
		x, theta := []float64{0.4, -0.1, 0.2, 0.5}, newShapeModel(s, make([]float64, dim)).theta
		for j := range theta {
			theta[j] = 0.3 * rng.NormFloat64()
		}
		byX, byTheta := make([]float64, len(x)), make([]float64, len(theta))
		value := s.bind(theta)(x, byX, byTheta)
		for _, pair := range [][2][]float64{{x, byX}, {theta, byTheta}} {
			for j, slope := range pair[1] {
				pair[0][j] += step
				if want := (s.bind(theta)(x, nil, nil) - value) / step; math.Abs(slope-want) > 1e-5 {
					t.Errorf("%s: slope %d of %d is %v, want %v", name, j, len(pair[1]), slope, want)
				}
				pair[0][j] -= step
			}
		}
	}
}
