package mc

import (
	"encoding/csv"
	"flag"
	"math"
	"os"
	"slices"
	"strconv"
	"testing"

	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/payoffs"
)

var long = flag.Bool("long", false, "run the long studies")

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// paperModel gives each of the paper's assets the same payoff, a built-in's name or an expression.
func paperModel(t testing.TB, payoff string) *Model {
	if source, ok := payoffs.Builtins()[payoff]; ok {
		payoff = source
	}
	file := must(os.Open("../fixtures/tech20.csv"))
	defer file.Close()
	rows := must(csv.NewReader(file).ReadAll())
	market, book := Market{Distribution: Normal}, Book{}
	for i, row := range rows[1:] {
		names, v := map[string]*payoffs.Formula{"z": payoffs.Input(i)}, map[string]float64{}
		for j, name := range rows[0] {
			v[name], _ = strconv.ParseFloat(row[j], 64)
			names[name] = payoffs.Number(v[name])
		}
		market.Mean = append(market.Mean, v["price"]*(1+v["mean_pct"]/100))
		market.SD = append(market.SD, v["price"]*v["sd_pct"]/100)
		book.Assets = append(book.Assets, Asset{Underlying: i, Payoff: formula(payoff, names)})
	}
	return must(NewModel(t.Context(), market, book))
}

// standard returns k underlyings of mean 0 and sd 1 with one correlation between all.
func standard(k int, correlation float64) Market {
	market := Market{Distribution: Normal, Mean: make([]float64, k), SD: slices.Repeat([]float64{1}, k)}
	if correlation != 0 {
		c := linalg.NewMatrix(k, k)
		for i := range k {
			for j := range k {
				c.Row(i)[j] = correlation
			}
			c.Row(i)[i] = 1
		}
		market.Factor = must(linalg.Semidefinite(c))
	}
	return market
}

// bookOf gives k assets one payoff of their own z, and z0, the first asset's.
func bookOf(k int, payoff, position, portfolio string) Book {
	var book Book
	for i := range k {
		a := Asset{Underlying: i, Payoff: formula(payoff, map[string]*payoffs.Formula{"z": payoffs.Input(i), "z0": payoffs.Input(0)})}
		if position != "" {
			a.Position = formula(position, map[string]*payoffs.Formula{
				"x": payoffs.Input(InputWeight), "y": payoffs.Input(InputPayoff), "z": payoffs.Input(InputPrice)})
		}
		book.Assets = append(book.Assets, a)
	}
	if portfolio != "" {
		book.Portfolio = formula(portfolio, map[string]*payoffs.Formula{"total": payoffs.Input(0)})
	}
	return book
}

func equalWeights(m *Model) []float64 {
	return slices.Repeat([]float64{1 / float64(len(m.positions))}, len(m.positions))
}

// estimate returns the risk of equal weights, by importance sampling if asked.
func estimate(t testing.TB, m *Model, tail float64, o Options, importance bool) Risk {
	if importance {
		o.Proposal = must(m.Fit(t.Context(), tail, equalWeights(m), Options{Samples: o.Samples, Stream: o.Stream.Split(1 << 40)}))
	}
	return must(m.Scenarios(o).Risks(t.Context(), tail, equalWeights(m)))[0]
}

func normalDensity(u float64) float64 { return math.Exp(-u*u/2) / math.Sqrt(2*math.Pi) }
func normalAbove(u float64) float64   { return math.Erfc(u/math.Sqrt2) / 2 }

// normalCVaR is the mean of a standard normal's upper tail.
func normalCVaR(tail float64) float64 { return normalDensity(math.Sqrt2*math.Erfcinv(2*tail)) / tail }

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.9g, want %.9g ± %.2g", what, got, want, tolerance)
	}
}

// equalWeightTruth comes from inverting the outcome's Laplace transform, with no sampling.
var equalWeightTruth = []struct {
	payoff                                string
	mean, cvar, valueAtRisk, cvar95, gain float64
}{
	{"stock", 1.449410, -0.240009, -0.313170, -0.819207, 1000},
	{"call", 3.950551, 0.249422, 0.119766, -1.138837, 100},
	{"delta_gamma", 334.2988, -13.95049, -18.45388, -73.35826, 100},
}
