package convex

import (
	"math"
	"math/rand/v2"

	"github.com/cvarbo/cvarbo/internal/quantile"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
)

// maxWeight caps mass/tail. A scenario that outweighs the whole tail never lies
// inside it, so any cap above 1 leaves the CVaR unchanged.
const maxWeight = 2

// sample is a set of scenarios. Scenario s adds weight[s]*max(0, r) to the
// objective, where its residual r is -y[s]·x - t + noise*jitter[s].
type sample struct {
	y      *linalg.Matrix
	weight []float64 // mass/tail; sums to at least 1
	jitter []float64 // uniform in (-1, 1); breaks ties between scenarios
}

func newSample(y *linalg.Matrix, weight []float64, rng *rand.Rand) *sample {
	s := &sample{y: y, weight: weight, jitter: make([]float64, len(weight))}
	for i := range s.jitter {
		s.jitter[i] = 2*rng.Float64() - 1
	}
	return s
}

// weights checks the masses and the tail, and returns mass/tail.
func weights(p Problem) ([]float64, error) {
	if !(p.Tail > 0 && p.Tail <= 1) {
		return nil, invalid("the tail is %g; it must be above 0 and at most 1", p.Tail)
	}
	weight := make([]float64, p.Outcomes.Rows)
	var total float64
	for s := range weight {
		mass := 1 / float64(len(weight))
		if p.Mass != nil {
			mass = p.Mass[s]
		}
		if mass < 0 || dense.NotFinite(mass) {
			return nil, invalid("scenario %d has the mass %g", s, mass)
		}
		weight[s] = mass
		total += mass
	}
	if total == 0 {
		return nil, invalid("no scenario has any mass")
	}
	tail := min(p.Tail, total)
	for s, mass := range weight {
		weight[s] = min(mass/tail, maxWeight)
	}
	return weight, nil
}

// thin returns one random scenario from each run of the given length, weighted to
// stand for the run, or nil if those have no mass.
func (s *sample) thin(run int, rng *rand.Rand) *sample {
	y := linalg.NewMatrix(s.y.Rows/run, s.y.Cols)
	weight := make([]float64, y.Rows)
	var total float64
	for i := range weight {
		from := i*run + rng.IntN(run)
		copy(y.Row(i), s.y.Row(from))
		weight[i] = min(float64(run)*s.weight[from], maxWeight)
		total += weight[i]
	}
	if total == 0 {
		return nil
	}
	if total < 1 {
		for i := range weight {
			weight[i] /= total
		}
	}
	return newSample(y, weight, rng)
}

// residuals sets dst to every scenario's residual.
func (s *sample) residuals(dst, x []float64, t, noise float64) {
	for i, v := range s.jitter {
		dst[i] = noise*v - t
	}
	dense.MulVec(dst, -1, s.y.Data, s.y.Stride, x)
}

// excess returns the sum of weight*max(0, r).
func (s *sample) excess(residuals []float64) float64 {
	var sum float64
	for i, r := range residuals {
		sum += s.weight[i] * (r + math.Abs(r))
	}
	return sum / 2
}

// addGradient adds factor times the gradient in z of scenario i's residual to g.
func (s *sample) addGradient(g []float64, factor float64, i int) {
	dense.Axpy(g[:s.y.Cols], -factor, s.y.Row(i))
	g[s.y.Cols] -= factor
}

// cvar returns the CVaR of x, using scratch for the losses. It is faster if the
// value at risk is within margin of guess.
func (s *sample) cvar(x, scratch []float64, guess, margin float64) float64 {
	s.residuals(scratch, x, 0, 0)
	threshold, ok := s.valueAtRisk(scratch, guess-margin, guess+margin)
	if !ok {
		threshold, _ = s.valueAtRisk(scratch, math.Inf(-1), math.Inf(1))
	}
	for i := range scratch {
		scratch[i] -= threshold
	}
	return threshold + s.excess(scratch)
}

// valueAtRisk returns the value at risk, and whether it lies in [low, high].
func (s *sample) valueAtRisk(losses []float64, low, high float64) (threshold float64, ok bool) {
	var items []quantile.Item
	need := 1.0
	for i, loss := range losses {
		if w := s.weight[i]; loss > high {
			need -= w
		} else if loss >= low && w > 0 {
			items = append(items, quantile.Item{Value: -loss, Weight: w})
		}
	}
	if need < 0 || len(items) == 0 {
		return 0, false
	}
	k, reached := quantile.Select(items, need)
	return -items[k].Value, reached
}
