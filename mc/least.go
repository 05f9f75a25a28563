package mc

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/payoffs"
)

// Least returns the least value of a formula that the market is found to reach. For a distribution it
// looks along each price and a few diagonals, as far as the generator goes, with any paths straight.
func (m Market) Least(f *payoffs.Formula) float64 {
	const stops, mostDiagonals = 8, 64
	program := f.Compile()
	read, inputs := program.Inputs(), make([][]float64, slices.Max(append([]int{0}, program.Inputs()...))+1)
	reach := 6.55
	if m.Distribution == StudentT { // about as rare as that
		reach = max(reach, math.Sqrt(m.DOF-2)*math.Sqrt(math.Pow(1e9, 2/m.DOF)-1))
	}
	for k, i := range read {
		if m.Scenarios != nil {
			inputs[i] = m.Scenarios[i]
			continue
		} else if m.Prices != nil {
			inputs[i] = m.Prices(i)
			continue
		}
		underlying, along := i, func(z float64) float64 { return z }
		if j := i - len(m.Mean); j >= 0 {
			underlying, along = m.Paths[j].Underlying, func(z float64) float64 { return m.Paths[j].Straight(m.Steps, z) }
		}
		var shocks []float64
		for ray := range 2*len(read) + min(1<<min(len(read), 16), mostDiagonals) {
			slope := 0.0
			if ray < 2*len(read) && ray/2 == k {
				slope = float64(1 - 2*(ray%2))
			} else if ray >= 2*len(read) {
				slope = float64(1-2*((ray-2*len(read))>>k&1)) / math.Sqrt(float64(len(read)))
			}
			for stop := range stops + 1 {
				shocks = append(shocks, slope*reach*float64(stop)/stops)
			}
		}
		inputs[i], _ = runRows(m.price(underlying, payoffs.Input(0)).Compile(), len(shocks), [][]float64{shocks})
		for s, z := range inputs[i] {
			inputs[i][s] = along(z)
		}
	}
	if len(read) == 0 {
		v, _ := f.Constant()
		return v
	}
	values, _ := runRows(program, len(inputs[read[0]]), inputs)
	return slices.Min(values)
}
