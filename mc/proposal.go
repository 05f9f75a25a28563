package mc

import (
	"math"
	"math/bits"

	"github.com/cvarbo/cvarbo/internal/simd"
)

// Proposal is a law for the drivers that makes a portfolio's tail common. It is immutable.
//
// It is a mixture, allocated by slot. One slot is plain, which keeps every
// weight at or below 8. One throws a single driver or correlated shock, chosen at
// random, to about ±4 sd, which finds losses that hide behind one far strike or one spread. The others
// draw from normals whose shift and scale are fitted to the tail. A scenario's
// weight is the true density over that of the whole mixture, so the estimate is
// sound however poor the fit (Veach and Guibas's balance heuristic, 1995).
type Proposal struct{ normals []tilted }

const (
	jumpSlot    = 1
	firstFitted = 2
	fittedSlots = slots - firstFitted

	// A jump replaces a shock by a chi variable on 17 degrees of freedom with the
	// same sign. Its density is u^16/15!! times the normal's, which needs no exponential.
	jumpExtraNormals = 16
	jumpNormaliser   = 2027025
)

// tilted is one fitted normal. Drivers that it leaves alone are not listed.
type tilted struct {
	slots    int
	drivers  []tiltedDriver
	logScale float32 // the sum of the logarithms of the scales
}

type tiltedDriver struct {
	index        int
	shift, scale float32
}

// Blend returns a proposal that covers the tails of all those given. Where
// they hold more than six normals between them, the first are preferred.
func Blend(proposals ...*Proposal) *Proposal {
	var normals []tilted
	var shares []float64
	for _, p := range proposals {
		for _, normal := range p.normals {
			if len(normals) < fittedSlots {
				normals, shares = append(normals, normal), append(shares, float64(normal.slots))
			}
		}
	}
	return allocate(normals, shares)
}

// allocate gives each normal one slot, and the rest in proportion to shares. With no normals, the slots stay plain.
func allocate(normals []tilted, shares []float64) *Proposal {
	if len(normals) == 0 {
		return &Proposal{[]tilted{{slots: fittedSlots}}}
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

// tilt turns a block of standard normal drivers into draws from the mixture.
func (p *Proposal) tilt(w *worker, sim *simulation, stream Stream) {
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
		simd.Map(simd.AddSquare, squares, extra, squares, nil, 1, 0)
	}
	for s, square := range squares {
		which, _ := bits.Mul64(uint64(stream.Split(uint64(s))), uint64(sim.drivers+len(sim.mixing)))
		direction := []simd.Term{{Offset: int32(which * blockSize), Weight: 1}}
		if shock := int(which) - sim.drivers; shock >= 0 {
			direction = sim.mixing[shock]
		}
		drivers, shock := w.drivers[jumpSlot*slotSize+s:], float32(0)
		for _, t := range direction {
			shock += float32(t.Weight * drivers[t.Offset])
		}
		move := float32(math.Copysign(math.Sqrt(float64(float32(shock*shock)+square)), float64(shock))) - shock
		for _, t := range direction {
			drivers[t.Offset] += float32(t.Weight * move)
		}
	}
}

// weigh sets w.weights, from the drivers and their correlated shocks.
func (p *Proposal) weigh(w *worker, sim *simulation) {
	directions := sim.drivers + len(sim.mixing)
	// ratio is the mixture's density over the true one, times the number of slots.
	ratio, before, after := w.weights, w.scratch[:blockSize], w.scratch[blockSize:2*blockSize]
	root := math.Sqrt(math.Sqrt(math.Sqrt(math.Sqrt(1 / (jumpNormaliser * float64(directions))))))
	simd.Map(simd.Fill, ratio, nil, nil, nil, 1, 0)
	for i := range sim.drivers {
		simd.Map(simd.AddPower16, ratio, w.driver(i), ratio, nil, float32(root), 0)
	}
	for _, shock := range w.shocks[:len(sim.mixing)] {
		simd.Map(simd.AddPower16, ratio, shock, ratio, nil, float32(root), 0)
	}
	for _, n := range p.normals {
		clear(w.scratch[:2*blockSize])
		for _, d := range n.drivers {
			v := w.driver(d.index)
			simd.Map(simd.AddSquare, after, v, after, nil, 1, 0)
			simd.Map(simd.AddSquare, before, v, before, nil, 1/d.scale, -d.shift/d.scale)
		}
		simd.Map(simd.Sub, after, after, before, nil, 0, 0)
		simd.Map(simd.Affine, after, after, nil, nil, 0.5, -n.logScale)
		simd.Map(simd.Exp, after, after, nil, nil, 0, 0)
		simd.Map(simd.AddScaled, ratio, after, ratio, nil, float32(n.slots), 0)
	}
	simd.Map(simd.Fill, after, nil, nil, nil, slots, 0)
	simd.Map(simd.Div, w.weights, after, ratio, nil, 0, 0)
}
