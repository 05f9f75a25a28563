package mc

import (
	"math"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/payoffs"
)

// Distribution is the law of a future price.
type Distribution string

// The distributions.
const (
	Normal    Distribution = "normal"
	Lognormal Distribution = "lognormal"
	StudentT  Distribution = "student_t"
)

// Market gives the future prices z of some underlyings, either as a
// distribution or as a list of scenarios. All its numbers must be finite.
type Market struct {
	Distribution Distribution
	DOF          float64   // for StudentT, above 2; all underlyings share one chi-square draw
	Mean, SD     []float64 // of z itself; a Lognormal mean is positive
	// Factor is a lower-triangular L with L·Lᵀ the correlation matrix: of the
	// prices, or for Lognormal of their logarithms. Nil means none.
	Factor *linalg.Matrix

	Scenarios   [][]float64 // Scenarios[i][s] is underlying i's price in scenario s
	Probability []float64   // of each scenario, summing to 1; nil means equal
	// Prices may stand for Scenarios, to save memory. It returns an underlying's price in each scenario.
	Prices func(underlying int) []float64

	// Paths are further inputs of the payoffs, numbered after the underlyings.
	// A finite market has none, and lists such inputs as prices.
	Paths []Path
	Steps int

	// Views change the probabilities, of either kind of market, as little as makes them hold.
	Views []View
}

// logSD returns the sd of a lognormal price's logarithm.
func (m *Market) logSD(underlying int) float64 {
	relativeSD := m.SD[underlying] / m.Mean[underlying]
	return math.Sqrt(math.Log1p(relativeSD * relativeSD))
}

// price returns an underlying's price as a formula of its shock, a variable of mean 0 and sd 1.
func (m *Market) price(underlying int, shock *payoffs.Formula) *payoffs.Formula {
	source := "centre + spread * shock"
	spread := m.SD[underlying]
	if m.Distribution == Lognormal {
		// The mean stays outside the exponential, whose float32 error grows with its argument.
		source = "centre * exp(spread * shock - spread * spread / 2)"
		spread = m.logSD(underlying)
	}
	return formula(source, map[string]*payoffs.Formula{
		"centre": payoffs.Number(m.Mean[underlying]), "spread": payoffs.Number(spread), "shock": shock,
	})
}

// formula binds an expression that is known to be sound.
func formula(source string, names map[string]*payoffs.Formula) *payoffs.Formula {
	e, err := payoffs.Parse(source)
	if err != nil {
		panic(err)
	}
	f, err := e.Bind(payoffs.Scope{Lookup: func(name string) (*payoffs.Formula, error) { return names[name], nil }})
	if err != nil {
		panic(err)
	}
	return f
}

// priceAt returns an underlying's price after a given shock.
func (m *Market) priceAt(underlying int, shock float64) float64 {
	z, _ := m.price(underlying, payoffs.Number(shock)).Constant()
	return z
}

// shockDensity returns the density of a single shock.
func (m *Market) shockDensity() func(u float64) float64 {
	if m.Distribution != StudentT {
		return func(u float64) float64 { return math.Exp(-u*u/2) / math.Sqrt(2*math.Pi) }
	}
	above, _ := math.Lgamma((m.DOF + 1) / 2)
	below, _ := math.Lgamma(m.DOF / 2)
	logPeak := above - below - math.Log(math.Pi*(m.DOF-2))/2
	return func(u float64) float64 { return math.Exp(logPeak - (m.DOF+1)/2*math.Log1p(u*u/(m.DOF-2))) }
}

// correlation returns that of two underlyings' shocks. Without a Factor they must be different underlyings.
func (m *Market) correlation(i, j int) float64 {
	const grid = 1 << 40 // so that the kernel set's rounding does not show
	if m.Factor == nil {
		return 0
	}
	shared := min(i, j) + 1
	return math.Round(dense.Dot(m.Factor.Row(i)[:shared], m.Factor.Row(j)[:shared])*grid) / grid
}
