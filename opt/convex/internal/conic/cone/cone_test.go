package cone

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

func TestAnOrthantSparesItsFirstBlockers(t *testing.T) {
	o := NewOrthant(0, 1)
	for range 4 {
		o.Append(1, 1)
	}
	copy(o.SlackStep, []float64{-2, -10, 1, -4})
	o.Masses = []float64{1, 1, 1, 3}
	for spared, want := range map[float64]float64{0: 0.1, 0.5: 0.1, 1: 0.25, 3.5: 0.25, 4: 0.5, 5: 1} {
		o.Spared = spared
		if got := o.Longest(Steps{1, 1}); got != (Steps{want, 1}) {
			t.Errorf("sparing %v: got %v, want %v", spared, got, want)
		}
	}
}

// offCentre returns a second-order cone that a random step has taken off its central path.
func offCentre(rng *rand.Rand) *SecondOrder {
	c := NewSecondOrder([]float64{rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()}, 2, 0.5)
	for i := range c.slackStep {
		c.slackStep[i] = rng.NormFloat64()
		c.priceStep[i] = rng.NormFloat64()
	}
	steps := c.Longest(Steps{1, 1})
	c.Advance(Steps{0.7 * steps.Primal, 0.7 * steps.Dual})
	return c
}

func TestTheLongestStepEndsOnTheCone(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 100 {
		c := offCentre(rng)
		const far = 1e6
		step := c.Longest(Steps{far, far}).Primal
		end := slices.Clone(c.slack)
		dense.Axpy(end, step, c.slackStep)
		if inside := end[0] - math.Sqrt(dense.Dot(end[1:], end[1:])); inside < -1e-9 || step < far && inside > 1e-9 {
			t.Errorf("a step of %v ends %v inside", step, inside)
		}
	}
}

// Newton's method with the vector and the weight fixed must reach the central path, which has a closed form.
func TestSecondOrderStepsReachTheCentralPath(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 20 {
		c := offCentre(rng)
		const weight, mu = 3, 0.1
		want := NewSecondOrder(c.slack[1:], weight, mu*c.Degree())
		for range 40 {
			c.Scale()
			c.Aim(mu, 0)
			c.Predict(weight - 1)
			c.Direct(make([]float64, 3), 1)
			steps := c.Longest(Steps{1.1, 1.1})
			step := min(steps.Primal, steps.Dual) / 1.1
			c.Advance(Steps{step, step})
		}
		if diff := cmp.Diff(slices.Concat(want.slack, want.price), slices.Concat(c.slack, c.price), cmpopts.EquateApprox(0, 1e-9)); diff != "" {
			t.Error(diff)
		}
	}
}
