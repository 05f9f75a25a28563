package forecast

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cvarbo/cvarbo/engine/internal/vector"
)

// A weighted mean of standard normal draws flatters its own squared error by twice the sum of the squared probabilities.
func TestFoldsShowTheirShareOfTheEffectOfFittingAMean(t *testing.T) {
	const n, trials = 50, 40_000
	random := rand.New(rand.NewPCG(1, 0))
	for _, halfLife := range []float64{math.Inf(1), 15, 7} {
		probability, draws := make([]float64, n), make([]float64, n)
		for i := range probability {
			probability[i] = math.Exp2(float64(i) / halfLife)
		}
		vector.Normalise(probability)
		squaredError := func(mean float64, first, end int) float64 {
			total := 0.0
			for i := first; i < end; i++ {
				total += probability[i] * (draws[i] - mean) * (draws[i] - mean)
			}
			return total
		}
		shown := 0.0
		for range trials {
			for i := range draws {
				draws[i] = random.NormFloat64()
			}
			for fold := range folds {
				first, end := foldSpan(fold, n)
				others := slices.Clone(probability)
				clear(others[first:end])
				mean := vector.Dot(others, draws) / vector.Sum(others)
				shown += squaredError(mean, first, end) - vector.Sum(probability[first:end])*squaredError(mean, 0, n)
			}
		}
		want := shown / trials / (2 * vector.Dot(probability, probability))
		if got := shownByFolds(probability); math.Abs(got-want) > 0.03 {
			t.Errorf("a half-life of %v: got %v, want %v", halfLife, got, want)
		}
	}
}
