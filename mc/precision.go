package mc

import (
	"math"

	"github.com/cvarbo/cvarbo/internal/simd"
)

// checkPrecision runs each column both ways on a block of wide shocks, and
// drops its fast form if float32 strays by enough to show beside sampling error.
func (m *Model) checkPrecision() {
	const widening = 1.5 // so that one block reaches as far out as a large sample does
	w := m.takeWorker()
	defer m.pools.workers.Put(w)
	w.generator.Seed(0)
	w.generator.Normals(w.shockData)
	simd.Map(simd.Affine, w.shockData, w.shockData, nil, nil, widening, 0)
	w.derive(m.simulation, nil)
	fast, exact := w.scratch[:blockSize], w.scratch[blockSize:2*blockSize]
	for i := range m.simulation.columns {
		c := &m.simulation.columns[i]
		c.fast.Run(fast, w.shocks, &w.space)
		c.program.RunCarefully(exact, w.shocks, &w.space)
		if !closeEnough(fast, exact) {
			c.fast = nil
		}
	}
}

// closeEnough compares a block of values with the exact ones, wherever those are finite.
func closeEnough(values, exact []float32) bool {
	const (
		ofSpread = 2e-5 // under the standard error of 1e9 scenarios
		ofValue  = 2e-6 // a few roundings
	)
	spread := 0.0 // the mean distance between two scenarios
	for s := 1; s < blockSize; s++ {
		if step := math.Abs(float64(exact[s] - exact[s-1])); finite(step) {
			spread += step / blockSize
		}
	}
	for s, y := range exact {
		within := math.Abs(float64(values[s]-y)) <= ofSpread*spread+ofValue*math.Abs(float64(y))
		if finite(y) && !within {
			return false
		}
	}
	return true
}
