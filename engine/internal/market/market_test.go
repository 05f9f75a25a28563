package market_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	et "github.com/cvarbo/cvarbo/engine/internal/enginetest"
	"github.com/cvarbo/cvarbo/engine/internal/market"
	"github.com/cvarbo/cvarbo/mc"
)

var closely = cmpopts.EquateApprox(0, 1e-12)

// history returns that of some rows, in which every price is 1 today.
func history(rows [][]float64, prices bool, horizon int) market.History {
	table := et.Table(rows)
	h := market.History{Series: market.NewSeries(table, prices, horizon), Inputs: market.Inputs{Underlyings: table.Names}}
	for column := range table.Names {
		h.Columns = append(h.Columns, column)
		h.Today = append(h.Today, 1)
	}
	return h
}

func fit(rows [][]float64, distribution mc.Distribution) mc.Market {
	h := history(rows, false, 1)
	return et.Must(market.Fit(h, market.Family{Distribution: distribution, Inputs: h.Inputs, Horizon: 1})).Market()
}

func correlation(m mc.Market, i, j int) float64 { return et.Dot(m.Factor.Row(i), m.Factor.Row(j)) }

// chain returns normal returns with the correlations r^|i - j|, as maturities along a curve have.
func chain(seed uint64, rows, assets int, r float64) [][]float64 {
	table := et.Independent(seed, rows, assets)
	for _, row := range table {
		for i := 1; i < assets; i++ {
			row[i] = r*row[i-1] + math.Sqrt(1-r*r)*row[i]
		}
	}
	return table
}

func TestWindowsOfPricesAndOfReturnsAgree(t *testing.T) {
	want := []float64{0.99, 1.35}
	prices := history([][]float64{{100}, {110}, {99}, {148.5}}, true, 2)
	returns := history([][]float64{{0.1}, {-0.1}, {0.5}}, false, 2)
	for _, h := range []market.History{prices, returns} {
		if diff := cmp.Diff(want, h.Market().Prices(0), closely); diff != "" {
			t.Error(diff)
		}
	}
}

func TestAHalfLifeHalvesTheOlderScenario(t *testing.T) {
	source := market.WithHalfLife(history(et.Independent(1, 3, 1), false, 1), 1)
	if diff := cmp.Diff([]float64{1.0 / 7, 2.0 / 7, 4.0 / 7}, market.Probabilities(source), closely); diff != "" {
		t.Error(diff)
	}
	source = market.WithViews(source, make([]mc.View, 2))
	if diff := cmp.Diff([]string{"a half-life of 1 periods", "2 views"}, source.Describe()); diff != "" {
		t.Error(diff)
	}
}

func TestRescalingStretchesMovesAndKeepsPricesPositive(t *testing.T) {
	h := history([][]float64{{-0.2}, {0.1}, {0.4}}, false, 1) // the mean price is 1.1
	equal := market.Probabilities(h)
	if diff := cmp.Diff([]float64{0.2, 1.1, 1.25}, h.Rescaled(equal, []float64{3, 3, 0.5}).Market().Prices(0), closely); diff != "" {
		t.Error(diff)
	}
	if price := h.Rescaled(equal, []float64{10, 1, 1}).Market().Prices(0)[0]; price <= 0 {
		t.Errorf("a fall was stretched to the price %v", price)
	}
}

func TestAFitHasTheSampleMeanAndVariance(t *testing.T) {
	m := fit([][]float64{{-0.1}, {0}, {0.4}}, mc.Normal)
	et.Near(t, "the mean", m.Mean[0], 1.1, 1e-12)
	et.Near(t, "the standard deviation", m.SD[0], math.Sqrt((0.04+0.01+0.09)/2), 1e-12)

	one := history([][]float64{{0.1}}, false, 1)
	if _, err := market.Fit(one, market.Family{Inputs: one.Inputs, Horizon: 1}); !errors.Is(err, market.ErrTooFewToFit) {
		t.Errorf("one scenario gave %v", err)
	}
}

func TestSpreadsAlongACurveKeepTheirRisk(t *testing.T) {
	const r = 0.98
	for _, far := range []int{1, 7} {
		x := make([]float64, 8)
		x[0], x[far] = 1, -1
		var cvars []float64
		for seed := range uint64(20) {
			p := et.OnReturns(chain(seed, 500, 8, r), "constraints: {min_weight: -1}\nsearch: {samples: 10000}")
			p.Market.Fit = "normal"
			p.Search.Seed = &seed
			cvars = append(cvars, et.Evaluate(p, x...).CVaR)
		}
		truth := et.NormalCVaR(0.95) * et.SD * math.Sqrt(2-2*math.Pow(r, float64(far)))
		et.Near(t, fmt.Sprint("the CVaR of a spread over ", far), et.Mean(cvars), truth, 0.03*truth)
	}
}

func sampleCorrelation(rows [][]float64, i, j int) float64 {
	centred := func(column int) []float64 {
		var values []float64
		for _, row := range rows {
			values = append(values, row[column])
		}
		mean := et.Mean(values)
		for k := range values {
			values[k] -= mean
		}
		return values
	}
	a, b := centred(i), centred(j)
	return et.Dot(a, b) / math.Sqrt(et.Dot(a, a)*et.Dot(b, b))
}

func TestShrinkageHelpsWhereRowsAreFewAndCostsLittleElsewhere(t *testing.T) {
	for _, c := range []struct {
		rows, assets int
		r, most      float64 // most is the squared error allowed, over that of the sample correlations
	}{{40, 60, 0, 0.05}, {40, 60, 0.5, 0.4}, {60, 40, 0.9, 1}, {500, 8, 0.98, 1.1}} {
		var shrunk, raw float64
		for seed := range uint64(5) {
			rows := chain(seed, c.rows, c.assets, c.r)
			m := fit(rows, mc.Normal)
			for i := range c.assets {
				for j := range i {
					truth := math.Pow(c.r, float64(i-j))
					shrunk += math.Pow(correlation(m, i, j)-truth, 2)
					raw += math.Pow(sampleCorrelation(rows, i, j)-truth, 2)
				}
			}
		}
		et.Between(t, fmt.Sprintf("the error of %+v", c), shrunk/raw, 0, c.most)
	}
}

func TestCashDoesNotDiluteTheCorrelations(t *testing.T) {
	rows := chain(1, 30, 4, 0.9)
	alone := fit(rows, mc.Normal)
	for i := range rows {
		rows[i] = append(slices.Clone(rows[i]), 0.0003)
	}
	et.Near(t, "a correlation", correlation(fit(rows, mc.Normal), 0, 3), correlation(alone, 0, 3), 1e-12)
}

// student returns the rows of a multivariate Student-t.
func student(rows, assets, dof int) [][]float64 {
	random := rand.New(rand.NewPCG(1, 1))
	table := et.Independent(2, rows, assets)
	for _, row := range table {
		chiSquare := 0.0
		for range dof {
			chiSquare += math.Pow(random.NormFloat64(), 2)
		}
		for i := range row {
			row[i] *= math.Sqrt(float64(dof) / chiSquare)
		}
	}
	return table
}

func TestTheDegreesOfFreedomAreRecovered(t *testing.T) {
	for _, dof := range []int{4, 8} {
		et.Near(t, "the degrees of freedom", fit(student(3000, 6, dof), mc.StudentT).DOF, float64(dof), 0.1*float64(dof))
	}
	et.Between(t, "those of normal returns", fit(et.Independent(1, 3000, 6), mc.StudentT).DOF, 60, math.Inf(1))
	// A variance is stated too, and near 2 degrees of freedom that would leave nearly every scenario at the mean.
	et.Between(t, "those of returns that have no variance", fit(student(1000, 3, 1), mc.StudentT).DOF, 2.5, 4)
}
