package mc

import (
	"fmt"
	"slices"
	"testing"

	"github.com/cvarbo/cvarbo/internal/simd"
	"github.com/cvarbo/cvarbo/payoffs"
)

func BenchmarkSimulate(b *testing.B) {
	for _, c := range []struct {
		name, payoff     string
		samples, workers int
	}{
		{"builtin", "call", 1e6, 1},
		{"written", "max(z - strike, 0) / bid - 1", 1e6, 1},
		{"conditional", "(z > strike ? z - strike : 0) / bid - 1", 1e6, 1},
		{"two-cores", "call", 1e6, 2},
		{"ten-times", "call", 1e7, 1},
	} {
		b.Run(c.name, func(b *testing.B) {
			m := paperModel(b, c.payoff)
			for b.Loop() {
				estimate(b, m, 1e-4, Options{Samples: c.samples, Workers: c.workers}, false)
			}
		})
	}
}

func BenchmarkStored(b *testing.B) {
	m := paperModel(b, "call")
	set := m.Scenarios(Options{Samples: 1e6})
	if err := set.Store(b.Context(), 1<<30); err != nil {
		b.Fatal(err)
	}
	b.Run("read", func(b *testing.B) { // the same memory, summed and nothing more
		h, sum := must(m.hold(equalWeights(m), false)), aligned(blockSize)
		for b.Loop() {
			for data := range slices.Chunk(set.stored, set.blockFloats()) {
				simd.Combine(sum, data, h.terms, 0)
			}
		}
	})
	for _, batch := range []int{1, 10} {
		b.Run(fmt.Sprint("batch=", batch), func(b *testing.B) {
			for b.Loop() {
				must(set.Risks(b.Context(), 1e-4, slices.Repeat([][]float64{equalWeights(m)}, batch)...))
			}
		})
	}
}

func BenchmarkReturn(b *testing.B) {
	m := paperModel(b, "call")
	set, x := m.Scenarios(Options{Samples: 1e6}), equalWeights(m)
	for b.Loop() {
		must(set.Return(b.Context(), x))
	}
}

func BenchmarkImportance(b *testing.B) {
	m := paperModel(b, "call")
	for _, samples := range []int{512, 1 << 16} {
		b.Run(fmt.Sprint("samples=", samples), func(b *testing.B) {
			for b.Loop() {
				estimate(b, m, 1e-4, Options{Samples: samples}, true)
			}
		})
	}
}

// optionModel has twenty lognormal stocks, each with one payoff, and a volatility factor after them.
func optionModel(b *testing.B, payoff string, steps int, statistics ...Statistic) *Model {
	const stocks = 20
	market := Market{Distribution: Lognormal, Mean: append(slices.Repeat([]float64{100.5}, stocks), 0.25), SD: append(slices.Repeat([]float64{8}, stocks), 0.04), Steps: steps}
	var book Book
	for i := range stocks {
		names := map[string]*payoffs.Formula{"z": payoffs.Input(i), "vol": payoffs.Input(stocks), "strike": payoffs.Number(float64(90 + i))}
		for _, of := range statistics {
			names[[]string{"z_max", "z_min", "z_mean"}[of]] = payoffs.Input(stocks + 1 + len(market.Paths))
			market.Paths = append(market.Paths, Path{i, of, 100})
		}
		book.Assets = append(book.Assets, Asset{Underlying: i, Payoff: formula(payoff, names)})
	}
	return must(NewModel(b.Context(), market, book))
}

func BenchmarkOptions(b *testing.B) {
	for name, c := range map[string]struct {
		payoff     string
		samples    int
		statistics []Statistic
	}{
		"revalued": {"bs_call(z, strike, 0.25, 0.03, vol) / 6 - 1", 1e6, nil},
		"barrier":  {"(z_max < 120) * max(z - strike, 0) / 3 - 1", 1e5, []Statistic{Highest}},
		"asian":    {"max(z_mean - strike, 0) / 3 - 1", 1e5, []Statistic{Average}},
	} {
		b.Run(name, func(b *testing.B) {
			m := optionModel(b, c.payoff, 64, c.statistics...)
			for b.Loop() {
				estimate(b, m, 0.01, Options{Samples: c.samples}, false)
			}
		})
	}
}
