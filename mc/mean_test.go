package mc

import (
	"errors"
	"math"
	"testing"
)

func TestMomentsMatchClosedForms(t *testing.T) {
	normal, student := standard(1, 0), standard(1, 0)
	student.Distribution, student.DOF = StudentT, 3
	lognormal := Market{Distribution: Lognormal, Mean: []float64{1}, SD: []float64{2}}
	for _, c := range []struct {
		market Market
		payoff string
		mean   float64
	}{
		{normal, "z > 0.3", normalAbove(0.3)},
		{normal, "0.5 < z < 0.51", normalAbove(0.5) - normalAbove(0.51)},
		{normal, "max(z - 1, 0)", normalDensity(1) - normalAbove(1)},
		{normal, "floor(z)", -0.5},
		{normal, "log(z + 8) - log(8 - z)", 0},
		{student, "z^2", 1},
		{student, "abs(z)", 2 / math.Pi},
		{lognormal, "z^2", 5},
		{lognormal, "log(z)", -math.Log(5) / 2},
	} {
		near(t, c.payoff, must(NewModel(t.Context(), c.market, bookOf(1, c.payoff, "", ""))).Moments(0).Mean, c.mean, 1e-8)
	}
}

func TestMeanOfTwoPrices(t *testing.T) {
	exchange := must(NewModel(t.Context(), standard(2, 0.5), bookOf(2, "max(z - z0, 0)", "", ""))).Moments(1)
	near(t, "an exchange option", exchange.Mean, normalDensity(0), 4*exchange.StdErr)
	near(t, "its error", exchange.StdErr, 0, 3e-4)
	near(t, "a spread", must(NewModel(t.Context(), standard(2, 0.5), bookOf(2, "z - z0 + 1", "", ""))).Moments(1).Mean, 1, 0)
}

func TestReturnOfNonlinearBooks(t *testing.T) {
	floored, expected := normalDensity(1)-normalAbove(1), 1.0 // the mean of max(z, -1)
	for _, c := range []struct {
		position, portfolio string
		expected            *float64
		want                float64
	}{
		{"x * y - 0.1 * abs(x)^1.5", "2 * total + 1", nil, -0.6},
		{"x * max(y, -1)", "", nil, 4 * floored},
		{"", "max(total, -4)", nil, 4 * floored},
		{"", "", &expected, 4},
		{"x * max(y, 0)", "", &expected, 4 * (1 + floored)},
	} {
		book := bookOf(1, "z", c.position, c.portfolio)
		book.Assets[0].ExpectedPayoff = c.expected
		r := must(must(NewModel(t.Context(), standard(1, 0), book)).Scenarios(Options{Samples: 100_000}).Return(t.Context(), []float64{4}))
		near(t, c.position+c.portfolio, r.Mean, c.want, 4*r.StdErr+1e-12)
		near(t, "its error", r.StdErr, 0, 0.004)
	}
}

func TestUndefinedPayoffsAreRefused(t *testing.T) {
	for payoff, at := range map[string]float64{"log(z + 4)": -4, "1 / (z - 1)": 1, "exp(30 * z)": 2.96, "1 / 0": 0} {
		_, err := NewModel(t.Context(), standard(1, 0), bookOf(1, payoff, "", ""))
		var fault *NonFiniteError
		if !errors.As(err, &fault) {
			t.Errorf("%s: got %v", payoff, err)
			continue
		}
		near(t, payoff+" fails at", fault.At, at, 0.01)
	}
}

func TestFloat32TroubleFallsBackToFloat64(t *testing.T) {
	market := Market{Distribution: Lognormal, Mean: []float64{100}, SD: []float64{1e-4}}
	m := must(NewModel(t.Context(), market, bookOf(1, "z / 100 - 1", "", "")))
	r := estimate(t, m, 0.05, Options{Samples: 100_000}, false)
	near(t, "the CVaR of a near-riskless asset", r.CVaR, 1e-6*normalCVaR(0.05), 4*r.StdErr)
}

func TestStudentScaleMatchesItsQuantile(t *testing.T) {
	near(t, "the median of chi-square on 2", chiSquareQuantile(2, 0), 2*math.Ln2, 1e-12)
	near(t, "its far tail", chiSquareQuantile(2, 6), -2*math.Log(normalAbove(6)), 1e-9)
	g, got, scratch := []float32{-7.5, -4, -1, 0, 0.3, 2, 6}, make([]float32, 7), make([]float32, 21)
	for _, dof := range []float64{2.1, 3, 8.5, 1000} {
		newStudentScale(dof).apply(got, g, scratch)
		for i := range g {
			want := math.Sqrt((dof - 2) / chiSquareQuantile(dof, float64(g[i])))
			near(t, "the scale", float64(got[i]), want, 1e-5*want)
		}
	}
}
