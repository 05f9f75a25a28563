package simd

import (
	"math"
	"math/bits"
)

// lanes is the number of generators that run side by side, on every kernel set.
const lanes = 16

// Normals come in runs of this many: half are cosines and half the sines of the same angles.
const normalRun = 512

// Generator is sixteen xoshiro128++ generators (Blackman and Vigna, 2021) whose
// outputs become standard normals by the Box-Muller transform. Draws reach
// 6.55 standard deviations; the mass beyond is 6e-11.
type Generator struct {
	state [4 * lanes]uint32 // word w of lane l is at w*lanes + l
}

// Mix is SplitMix64's output function: a bijection that spreads each bit of x over all 64.
func Mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// Seed fills the state with SplitMix64's sequence from Mix(key).
func (g *Generator) Seed(key uint64) {
	key = Mix(key)
	for i := 0; i < len(g.state); i += 2 {
		key += 0x9e3779b97f4a7c15
		word := Mix(key)
		g.state[i], g.state[i+1] = uint32(word), uint32(word>>32)
	}
}

// Normals fills dst, whose length must be a multiple of 512, with standard normals.
func (g *Generator) Normals(dst []float32) { active.applyNormals(g, dst) }

func (k *assembly) applyNormals(g *Generator, dst []float32) {
	for ; len(dst) > 0; dst = dst[normalRun:] {
		run := (*[normalRun]float32)(dst)
		if k == nil {
			g.normalsPlain(run)
			continue
		}
		k.normals(&run[0], &g.state[0])
	}
}

// normalsPlain makes radii from the first half of a run's random bits, and angles from the second.
func (g *Generator) normalsPlain(dst *[normalRun]float32) {
	const half = normalRun / 2
	var random [normalRun]uint32
	var x, y, z [half]float64 // they hold float32s
	g.fill(random[:])

	// A radius is √(-2 ln u), with u an odd multiple of 2^-31.
	var radii, exponents [half]float32
	for i, word := range random[:half] {
		e, f := split(float32(int32(word>>1|1)), 31)
		exponents[i], x[i] = e, float64(f)
	}
	hornerAll(y[:], x[:], radiusPoly)
	for i, e := range exponents {
		term := float32(e * (-2 * math.Ln2))
		sum := y[i]*x[i] + float64(term) // this spells out fma
		if mayBeHalfway(sum) {
			sum = sumToOdd(y[i]*x[i], float64(term))
		}
		radii[i] = sqrt(float32(sum))
	}

	// An angle covers half a circle, and its lowest bit picks the half.
	var angles [half]float32 // in right angles, from -1 to 1
	for i, word := range random[half:] {
		angles[i] = float32(int32(word)) * 0x1p-31
		x[i] = float64(float32(angles[i] * angles[i]))
	}
	hornerAll(y[:], x[:], cosPoly)
	hornerAll(z[:], x[:], sinPoly)
	for i, word := range random[half:] {
		dst[i] = float32(y[i]) * math.Float32frombits(math.Float32bits(radii[i])^word<<31)
		dst[half+i] = float32(z[i]) * (angles[i] * radii[i])
	}
}

// fill stores the generators' outputs in dst, lane by lane.
func (g *Generator) fill(dst []uint32) {
	state := &g.state
	for lane := range lanes {
		s0, s1, s2, s3 := state[lane], state[lanes+lane], state[2*lanes+lane], state[3*lanes+lane]
		for i := lane; i < len(dst); i += lanes {
			dst[i] = bits.RotateLeft32(s0+s3, 7) + s0
			s2, s3 = s2^s0, s3^s1
			s0, s1, s2, s3 = s0^s3, s1^s2, s2^s1<<9, bits.RotateLeft32(s3, 11)
		}
		state[lane], state[lanes+lane], state[2*lanes+lane], state[3*lanes+lane] = s0, s1, s2, s3
	}
}
