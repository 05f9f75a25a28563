package simd

// lanes is the number of generators that run side by side, on every kernel set.
const lanes = 16

// Normals come in runs of this many: half are cosines and half the sines of the same angles.
const normalRun = 512

// Generator is sixteen xoshiro128++ generators (Blackman and Vigna, 2021) whose
// outputs become standard normals by the Box-Muller transform. Draws reach
// 6.55 standard deviations; the mass beyond is 6e-11.
type Generator struct {
	state [4 * lanes]uint32 // word w of lane l is at w*lanes + l
	bits  [normalRun]float32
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
func (g *Generator) Normals(dst []float32) { active.normals(g, dst) }

func (k *assembly) normals(g *Generator, dst []float32) {
	const half = normalRun / 2
	radii, angles := g.bits[:half], g.bits[half:]
	for ; len(dst) > 0; dst = dst[normalRun:] {
		cosines, sines := dst[:half], dst[half:normalRun]
		if k == nil {
			bitsPlain(g.bits[:], &g.state)
			mapPlain(opRadius, radii, radii, radii, radii, 0, 0)
			mapPlain(opCosine, cosines, radii, angles, angles, 0, 0)
			mapPlain(opSine, sines, radii, angles, angles, 0, 0)
			continue
		}
		k.bits(&g.bits[0], &g.state[0], normalRun)
		k.maps[opRadius](&radii[0], &radii[0], nil, nil, half, 0, 0)
		k.maps[opCosine](&cosines[0], &radii[0], &angles[0], nil, half, 0, 0)
		k.maps[opSine](&sines[0], &radii[0], &angles[0], nil, half, 0, 0)
	}
}
