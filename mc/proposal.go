package mc

import (
	"math"
	"math/bits"

	"github.com/cvarbo/cvarbo/internal/simd"
)

// This file is importance sampling from a mixture: it turns a block of standard normal drivers into draws from the
// mixture, and gives each its likelihood ratio. That costs a few vector operations for each driver of each component.
// It runs for every block of a set that has a Proposal; fit.go says how one is chosen.

// Proposal is a law for the drivers that makes a portfolio's tail common. It is immutable.
//
// It is a mixture, allocated by slot. One slot is plain, which keeps every
// weight at or below 8. One throws a single driver or correlated shock, chosen at
// random, to about ±4 sd, which finds losses that hide behind one far strike or one spread. The others
// draw from normals whose shift and scale are fitted to the tail. A scenario's
// weight is the true density over that of the whole mixture, so the estimate is
// sound however poor the fit (Veach and Guibas's balance heuristic, 1995).
type Proposal struct{ normals []component }

const (
	jumpSlot    = 1
	firstFitted = 2
	fittedSlots = slots - firstFitted

	// A jump replaces a shock by a chi variable on 17 degrees of freedom with the
	// same sign. Its density is u^16/15!! times the normal's, which needs no exponential.
	jumpExtraNormals = 16
	jumpNormaliser   = 2027025
)

// component is one fitted normal. Drivers that it leaves alone are not listed.
type component struct {
	slots    int
	drivers  []movedDriver
	logScale float32 // the sum of the logarithms of the scales
}

type movedDriver struct {
	index        int
	shift, scale float32
}

// Blend returns a proposal that covers the tails of all those given. Where
// they hold more than six normals between them, the first are preferred.
func Blend(proposals ...*Proposal) *Proposal {
	var normals []component
	var shares []float64
	for _, p := range proposals {
		for _, normal := range p.normals {
			if len(normals) < fittedSlots {
				normals = append(normals, normal)
				shares = append(shares, float64(normal.slots))
			}
		}
	}
	return allocate(normals, shares)
}

// unfitted returns the proposal whose slots are all plain, but for the one that jumps.
func unfitted() *Proposal { return &Proposal{[]component{{slots: fittedSlots}}} }

// allocate gives each normal one slot, and the rest in proportion to shares.
func allocate(normals []component, shares []float64) *Proposal {
	if len(normals) == 0 {
		return unfitted()
	}

	for i := range normals {
		normals[i].slots = 1
	}
	for range fittedSlots - len(normals) {
		neediest := 0
		for i := range normals {
			if shares[i]*float64(normals[neediest].slots) > shares[neediest]*float64(normals[i].slots) {
				neediest = i
			}
		}
		normals[neediest].slots++
	}
	return &Proposal{normals}
}

// transform turns a block of standard normal drivers into draws from the mixture.
func (p *Proposal) transform(w *worker, sim *simulation, stream Stream) {
	jump(w, sim, stream)
	from := firstFitted * slotSize
	for _, normal := range p.normals {
		to := from + normal.slots*slotSize
		for _, d := range normal.drivers {
			v := w.driver(d.index)[from:to]
			simd.Map(simd.Affine, v, v, nil, nil, d.scale, d.shift)
		}
		from = to
	}
}

// jump moves each scenario of the jump slot along one driver, or along the drivers of one correlated shock.
func jump(w *worker, sim *simulation, stream Stream) {
	extra, squares := w.scratch[:jumpExtraNormals*slotSize], w.total[:slotSize]
	w.generator.Normals(extra)
	clear(squares)
	for ; len(extra) > 0; extra = extra[slotSize:] {
		simd.Map(simd.AddSquare, squares, extra, squares, nil, 0, 0)
	}
	for s, square := range squares {
		which, _ := bits.Mul64(uint64(stream.Split(uint64(s))), uint64(sim.drivers+len(sim.mixing)))
		direction := []simd.Term{{Offset: int32(which * blockSize), Weight: 1}}
		if shock := int(which) - sim.drivers; shock >= 0 {
			direction = sim.mixing[shock]
		}
		drivers := w.drivers[jumpSlot*slotSize+s:]
		shock := float32(0)
		for _, t := range direction {
			shock += float32(t.Weight * drivers[t.Offset])
		}
		chi := float32(math.Sqrt(float64(float32(shock*shock) + square)))
		sign := math.Float32bits(shock) & (1 << 31)
		move := math.Float32frombits(math.Float32bits(chi)|sign) - shock
		for _, t := range direction {
			drivers[t.Offset] += float32(t.Weight * move)
		}
	}
}

// weigh sets w.weights, from the drivers and their correlated shocks.
func (p *Proposal) weigh(w *worker, sim *simulation) {
	// density is the mixture's over the true one, times the number of slots. The plain slot adds 1.
	density := w.weights
	simd.Map(simd.Fill, density, nil, nil, nil, 1, 0)

	// The jump slot adds the mean over its directions of u^16/15!!, which is the sum of (root*u)^16.
	directions := sim.drivers + len(sim.mixing)
	root := math.Sqrt(math.Sqrt(math.Sqrt(math.Sqrt(1 / (jumpNormaliser * float64(directions))))))
	for i := range sim.drivers {
		simd.Map(simd.AddPower16, density, w.driver(i), density, nil, float32(root), 0)
	}
	for _, shock := range w.shocks[:len(sim.mixing)] {
		simd.Map(simd.AddPower16, density, shock, density, nil, float32(root), 0)
	}

	// Each slot of a normal adds exp((Σv² - Σu²)/2)/Πscale, where u is a driver v before it was scaled and shifted.
	spare := w.scratch[:blockSize]
	for _, n := range p.normals {
		clear(spare)
		for _, d := range n.drivers {
			simd.Map(simd.AddSquareGap, spare, w.driver(d.index), spare, nil, 1/d.scale, -d.shift/d.scale)
		}
		simd.Map(simd.Exp, spare, spare, nil, nil, 0.5, -n.logScale)
		simd.Map(simd.AddScaled, density, spare, density, nil, float32(n.slots), 0)
	}
	simd.Map(simd.Fill, spare, nil, nil, nil, slots, 0)
	simd.Map(simd.Div, w.weights, spare, density, nil, 0, 0)
}
