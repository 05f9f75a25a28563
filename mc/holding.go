package mc

import (
	"cmp"
	"math"

	"github.com/cvarbo/cvarbo/internal/simd"
	"github.com/cvarbo/cvarbo/payoffs"
)

// holding is a portfolio made ready to evaluate. Each position is either
// slope*y + intercept, or curved and has a program.
type holding struct {
	model            *Model
	weights          []float64
	slope, intercept []float64
	curved           []*payoffs.Program // by asset; nil if there are none

	terms []simd.Term // the slopes that are not 0
	base  float64     // the sum of the intercepts

	lessBenchmark bool // outcomes are less the benchmark's
	benchmark     []simd.Term
}

// hold prepares weights x. With expected set, payoffs are shifted to have their
// expected values as means, and the benchmark is left out.
func (m *Model) hold(x []float64, expected bool) (*holding, error) {
	if len(x) != len(m.positions) {
		panic("mc: there must be one weight per asset")
	}
	h := &holding{
		model:         m,
		weights:       x,
		slope:         make([]float64, len(x)),
		intercept:     make([]float64, len(x)),
		lessBenchmark: m.hasBenchmark() && !expected,
		benchmark:     termsOf(m.benchmarkColumns()),
	}
	var space payoffs.Workspace
	ends := make([]float64, 2) // a position at payoffs of 0 and 1
	inputs := [][]float64{InputWeight: {0, 0}, InputPayoff: {0, 1}}
	for i, p := range m.positions {
		shift := 0.0
		if expected {
			shift = m.meanShift(i)
		}
		switch {
		case p.curved:
			if h.curved == nil {
				h.curved = make([]*payoffs.Program, len(x))
			}
			h.curved[i] = m.positionAt(i, x[i], shift).Compile()
			continue
		case p.program == nil:
			h.slope[i] = x[i]
		default:
			inputs[InputWeight][0], inputs[InputWeight][1] = x[i], x[i]
			p.program.Run64(ends, inputs, &space)
			h.slope[i] = ends[1] - ends[0]
			h.intercept[i] = ends[0]
		}
		h.intercept[i] += h.slope[i] * shift
		if v := float32(h.slope[i]) + float32(h.intercept[i]); !finite(v) {
			return nil, &NonFiniteError{"position", i, x[i], float64(v)}
		}
		h.base += h.intercept[i]
	}
	h.terms = termsOf(h.slope)
	return h, nil
}

// termsOf returns a weighted sum of consecutive blocks, without the weights that are 0.
func termsOf(weights []float64) (terms []simd.Term) {
	for i, weight := range weights {
		if weight != 0 {
			terms = append(terms, simd.Term{Offset: int32(i * blockSize), Weight: float32(weight)})
		}
	}
	return terms
}

func (h *holding) isCurved(asset int) bool { return h.curved != nil && h.curved[asset] != nil }

// reads reports whether the outcome depends on an asset's payoff.
func (h *holding) reads(asset int) bool {
	benchmark := h.model.book.Benchmark
	return h.slope[asset] != 0 || h.isCurved(asset) || benchmark != nil && benchmark[asset] != 0
}

// positionAt returns an asset's position at a known weight, with its payoff shifted.
func (m *Model) positionAt(asset int, weight, shift float64) *payoffs.Formula {
	return m.book.Assets[asset].Position.Substitute(func(input int) *payoffs.Formula {
		switch {
		case input == InputWeight:
			return payoffs.Number(weight)
		case input == InputPayoff && shift != 0:
			return formula("y + shift", map[string]*payoffs.Formula{"y": payoffs.Input(input), "shift": payoffs.Number(shift)})
		}
		return payoffs.Input(input)
	})
}

// position returns one asset's outcomes on a block, in w.scratch.
func (h *holding) position(w *worker, b block, asset int) ([]float32, error) {
	out := w.scratch[:blockSize]
	if !h.reads(asset) {
		for s := range out {
			out[s] = float32(h.intercept[asset])
		}
		return out, nil
	}
	if !h.isCurved(asset) {
		simd.Map(simd.Affine, out, b.column(asset), nil, nil, float32(h.slope[asset]), float32(h.intercept[asset]))
		return out, nil
	}
	w.inputs[InputPayoff] = b.column(asset)
	w.inputs[InputPrice] = b.column(h.model.positions[asset].priceColumn)
	if s := w.run(h.curved[asset], h.curved[asset], out, w.inputs[:]); s >= 0 {
		return nil, &NonFiniteError{"position", asset, h.weights[asset], float64(out[s])}
	}
	return out, nil
}

// outcomes returns the portfolio's outcomes on a block. The positions' total is left in w.total.
func (h *holding) outcomes(w *worker, b block) ([]float32, error) {
	outcomes, err := h.uncheckedOutcomes(w, b)
	if err == nil && w.firstNonFinite(w.total) >= 0 {
		err = errOverflow()
	}
	return outcomes, err
}

// errOverflow is the error for finite positions whose total is not.
func errOverflow() error { return &NonFiniteError{"portfolio", -1, math.Inf(1), math.Inf(1)} }

// uncheckedOutcomes is outcomes for a caller that will itself notice an overflow.
func (h *holding) uncheckedOutcomes(w *worker, b block) ([]float32, error) {
	simd.Combine(w.total, b.data, h.terms, float32(h.base))
	for asset, program := range h.curved {
		if program == nil {
			continue
		}
		position, err := h.position(w, b, asset)
		if err != nil {
			return nil, err
		}
		simd.Map(simd.Add, w.total, w.total, position, nil, 0, 0)
	}
	outcomes := w.total
	if h.model.portfolio != nil {
		w.inputs[0] = w.total
		outcomes = w.outcomes
		if s := w.run(h.model.portfolio, h.model.portfolio, outcomes, w.inputs[:]); s >= 0 {
			return nil, &NonFiniteError{"portfolio", -1, float64(w.total[s]), float64(outcomes[s])}
		}
	}
	if h.lessBenchmark {
		simd.Combine(w.scratch[:blockSize], b.data, h.benchmark, 0)
		simd.Map(simd.Sub, w.outcomes, outcomes, w.scratch, nil, 0, 0)
		outcomes = w.outcomes
	}
	return outcomes[:b.size], nil
}

// jump returns a rough size of the largest jump in the outcome, or 0 if the model is not one with jumps.
func (h *holding) jump() (largest float64) {
	sim := h.model.simulation
	if !sim.discontinuous {
		return 0
	}
	for i, weight := range h.weights {
		size := cmp.Or(sim.columns[i].span, h.model.moments[i].SD)
		largest = max(largest, math.Abs(weight)*size, math.SmallestNonzeroFloat32)
	}
	return largest
}
