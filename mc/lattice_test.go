package mc

import (
	"fmt"
	"math"
	"testing"

	"github.com/cvarbo/cvarbo/payoffs"
)

// momentsOfPair returns those of a payoff of a and b, the last and the first of three prices.
func momentsOfPair(t *testing.T, market Market, payoff string) Moments {
	t.Helper()
	names := map[string]*payoffs.Formula{"a": payoffs.Input(2), "b": payoffs.Input(0)}
	return must(NewModel(t.Context(), market, Book{Assets: []Asset{{Underlying: 2, Payoff: formula(payoff, names)}}})).Moments(0)
}

func normalCDF(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }

// exchange is Margrabe's value of the right to give b for a, where the log of their quotient has the given sd.
func exchange(a, b, sd float64) float64 {
	d := math.Log(a/b)/sd + sd/2
	return a*normalCDF(d) - b*normalCDF(d-sd)
}

func TestSmoothPayoffsOfTwoPricesNeedNoSimulation(t *testing.T) {
	for _, correlation := range []float64{0, 0.6, -0.4} {
		market := standard(3, correlation)
		product := momentsOfPair(t, market, "a * b")
		near(t, "the mean of a product", product.Mean, correlation, 1e-6)
		near(t, "its sd", product.SD, math.Sqrt(1+correlation*correlation), 1e-6)

		market.Distribution = Lognormal
		market.Mean = []float64{95, 1, 100}
		market.SD = []float64{5, 1, 9}
		a, b := market.logSD(2), market.logSD(0)
		option := momentsOfPair(t, market, "bs_call(a, b, 0.1, 0, 0.2)")
		want := exchange(100, 95, math.Sqrt(a*a+b*b-2*correlation*a*b+0.1*0.2*0.2))
		near(t, "the mean of an option", option.Mean, want, latticeTolerance*option.SD)
		if product.StdErr != 0 || option.StdErr != 0 {
			t.Errorf("at a correlation of %g they were simulated: %+v, %+v", correlation, product, option)
		}
	}
}

// A smooth butterfly on a spread is a narrow ridge, which may fall between the rows of a lattice.
func TestLatticesMissNoNarrowRidge(t *testing.T) {
	for angle := 0.05; angle < math.Pi; angle += 0.8 {
		centre := angle - 1.7
		spread := fmt.Sprintf("%v * a + %v * b - (%v)", math.Cos(angle), math.Sin(angle), centre)
		got := momentsOfPair(t, standard(3, 0), "b + exp(-(("+spread+") / 0.002)^2 / 2) / 0.002")
		near(t, spread, got.Mean, math.Exp(-centre*centre/2), 4*got.StdErr+1e-4)
	}
}

// The product of two butterflies is a spot, whose volume here is 1.
func TestNoNarrowSpotIsMissed(t *testing.T) {
	got := momentsOfPair(t, standard(3, 0), "b + max(0.02 - abs(a), 0) * max(0.02 - abs(b), 0) / 0.02^4")
	near(t, "the mean", got.Mean, 1/(2*math.Pi), 4*got.StdErr+1e-4)
}

func TestRoughPayoffsOfTwoPricesAreWithinTheirErrors(t *testing.T) {
	for payoff, want := range map[string]float64{"a > b + 1 ? 0 : 1": normalCDF(1 / math.Sqrt2), "max(a, b)": 1 / math.Sqrt(math.Pi)} {
		got := momentsOfPair(t, standard(3, 0), payoff)
		near(t, payoff, got.Mean, want, 4*got.StdErr+latticeTolerance)
	}
}
