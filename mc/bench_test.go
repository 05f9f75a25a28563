package mc

import (
	"fmt"
	"slices"
	"testing"

	"github.com/cvarbo/cvarbo/internal/simd"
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
