package opt

import (
	"encoding/csv"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// asset is a row of a table like the paper's.
type asset struct{ price, mean, sd, strike, bid, delta, gamma float64 }

func tech20(t testing.TB) []asset {
	t.Helper()
	f, err := os.Open("../fixtures/tech20.csv")
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	rows, err := csv.NewReader(f).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	var assets []asset
	for _, row := range rows[1:] {
		get := func(column string) float64 {
			v, err := strconv.ParseFloat(row[slices.Index(rows[0], column)], 64)
			if err != nil {
				t.Fatal(err)
			}
			return v
		}
		price := get("price")
		assets = append(assets, asset{price, price * (1 + get("mean_pct")/100), price * get("sd_pct") / 100, get("strike"), get("bid"), get("delta"), get("gamma")})
	}
	return assets
}

func randomAssets(rng *rand.Rand, n int) []asset {
	assets := make([]asset, n)
	for i := range assets {
		price, sd := 150*math.Exp(rng.NormFloat64()), 0.6*math.Exp(0.7*rng.NormFloat64())
		growth := 0.5 * math.Pow(sd, 0.6) * math.Exp(0.3*rng.NormFloat64())
		assets[i] = asset{price, price * (1 + growth), price * sd, 1.1 * price, price * (0.05 + 0.12*rng.Float64()), 0.35 + 0.18*rng.Float64(), (0.9 + rng.Float64()) / price}
	}
	return assets
}

// A payoff returns E exp(-u·y) for an asset's payoff y, as factor·exp(exponent).
type payoff func(a asset, u complex128) (factor, exponent complex128)

func re(v float64) complex128 { return complex(v, 0) }

func stock(a asset, u complex128) (factor, exponent complex128) {
	return 1, u*u*re(a.sd*a.sd/(2*a.price*a.price)) - u*re(a.mean/a.price)
}

func call(a asset, u complex128) (factor, exponent complex128) {
	d := (a.mean - a.strike) / a.sd
	z := (u*re(a.sd/a.bid) - re(d)) * re(1/math.Sqrt2)
	return re(cdf(-d)) + re(math.Exp(-d*d/2)/2)*erfcx(z), u
}

func deltaGamma(a asset, u complex128) (factor, exponent complex128) {
	move := a.mean - a.price
	linear, curve := u*re((a.delta+a.gamma*move)*a.sd), 1/(1+u*re(a.gamma*a.sd*a.sd))
	return cmplx.Sqrt(curve), linear*linear*curve*0.5 - u*re((a.delta+a.gamma*move/2)*move)
}

// erfcx is exp(z²)·erfc(z) by Weideman's rational series (1994), to about 1e-10.
func erfcx(z complex128) complex128 {
	if real(z) < 0 {
		return 2*cmplx.Exp(z*z) - erfcx(-z)
	}
	inverse := 1 / (re(weidemanScale) + z)
	ratio := (re(weidemanScale) - z) * inverse
	var sum complex128
	for _, c := range slices.Backward(weidemanSeries()) {
		sum = sum*ratio + re(c)
	}
	return (2*sum*inverse + re(1/math.SqrtPi)) * inverse
}

const weidemanTerms, weidemanScale = 24, 4.12

var weidemanSeries = sync.OnceValue(func() []float64 {
	const m = 2 * weidemanTerms
	series := make([]float64, weidemanTerms)
	for n := range series {
		for k := 1 - m; k < m; k++ {
			angle := math.Pi * float64(k) / m
			t := weidemanScale * math.Tan(angle/2)
			series[n] += math.Exp(-t*t) * (weidemanScale*weidemanScale + t*t) * math.Cos(float64(n+1)*angle) / (2 * m)
		}
	}
	return series
})

// The paper's tail probability, and the CVaR of a standard normal there.
const deepTail, tailFactor = 1e-4, 3.95848

// book is a problem of independent assets as in the paper, with the true CVaR.
func book(assets []asset, y payoff, floor float64) problem {
	means := make([]float64, len(assets))
	for i, a := range assets {
		const h = 1e-6
		factor, exponent := y(a, complex(0, h))
		means[i] = -imag(factor*cmplx.Exp(exponent)) / h
	}
	p := problem{Config: Config{Space: weights(len(assets), 0, 1, false), Limit: floor}}
	p.cheap = func(x []float64) float64 { return dense.Dot(means, x) }
	p.costly = func(x []float64) float64 { return invertedCVaR(assets, y, x, deepTail) }
	p.costlyNoise = func(cvar float64) float64 { return 1e-3 * math.Abs(cvar) }
	return p
}

// stocks is book(assets, stock, floor) in closed form.
func stocks(assets []asset, floor float64) problem {
	p := book(assets, stock, floor)
	p.costly = func(x []float64) float64 {
		variance := 0.0
		for i, a := range assets {
			variance += x[i] * x[i] * a.sd * a.sd / (a.price * a.price)
		}
		return tailFactor*math.Sqrt(variance) - p.cheap(x)
	}
	p.costlyNoise = func(float64) float64 { return 5e-4 }
	return p
}

// invertedCVaR returns min over t of E(t - f)⁺/tail - t for the outcome f, where
// E(t - f)⁺ is the integral of exp(st)·E exp(-sf)/(2πi·s²) along a vertical line.
func invertedCVaR(assets []asset, y payoff, x []float64, tail float64) float64 {
	size := math.Sqrt(dense.Dot(x, x))
	if size == 0 {
		return 0
	}
	logTransform := func(s complex128) complex128 {
		product, sum := re(1), re(0)
		for i, a := range assets {
			if x[i] != 0 {
				factor, exponent := y(a, s*re(x[i]/size))
				product, sum = product*factor, sum+exponent
			}
		}
		return sum + cmplx.Log(product)
	}
	// Chernoff's bound gives the line, near the saddle point, and a bound on CVaR.
	chernoff := func(logC float64) float64 {
		return (real(logTransform(re(math.Exp(logC)))) - math.Log(tail)) / math.Exp(logC)
	}
	logC := goldenSection(chernoff, -8, 6)
	c, bound := 0.8*math.Exp(logC), chernoff(logC)
	const nodes, nodesPerC = 400, 4
	step := c / nodesPerC
	var terms []complex128
	for k := range nodes {
		s := complex(c, step*float64(k))
		fade := math.Exp(-20 * math.Pow(float64(k)/nodes, 8)) // smooths the cut where f has an atom
		terms = append(terms, cmplx.Exp(logTransform(s)-s*re(bound))/(s*s)*re(fade*step/math.Pi))
		if cmplx.Abs(terms[k]) < 1e-9*cmplx.Abs(terms[0]) {
			break
		}
	}
	terms[0] /= 2
	objective := func(gap float64) float64 { // at t = gap - bound
		var sum complex128
		turn := cmplx.Exp(complex(0, step*gap))
		for _, term := range slices.Backward(terms) {
			sum = sum*turn + term
		}
		return math.Exp(c*gap)*real(sum)/tail - gap + bound
	}
	return size * min(bound, objective(goldenSection(objective, 0, 6/c)))
}

func goldenSection(f func(float64) float64, low, high float64) float64 {
	a, b := high-(high-low)/math.Phi, low+(high-low)/math.Phi
	fa, fb := f(a), f(b)
	for range 30 {
		if fa < fb {
			high, b, fb = b, a, fa
			a = high - (high-low)/math.Phi
			fa = f(a)
		} else {
			low, a, fa = a, b, fb
			b = low + (high-low)/math.Phi
			fb = f(b)
		}
	}
	return a
}
