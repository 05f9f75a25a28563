package simd

import (
	"math"
	"slices"
)

// agrees reports whether every kernel of a set gives the bits of plain Go on a small input.
func (k *assembly) agrees() bool {
	var plain *assembly
	return slices.Equal(k.maskOfSample(), plain.maskOfSample()) && sameBits(k.exercise(), plain.exercise()) && k.normalsAgree()
}

func (k *assembly) normalsAgree() bool {
	var got, want Generator
	got.Seed(1)
	want.Seed(1)
	var drawn, expected [normalRun]float32
	k.applyNormals(&got, drawn[:])
	want.normalsPlain(&expected)
	return got == want && drawn == expected
}

func (k *assembly) maskOfSample() []uint64 {
	mask := make([]uint64, 2)
	k.applyMask(mask, sample(64*len(mask)), 0.5)
	return mask
}

// exercise returns the results of Combine, of each operation and of Dot, one after another.
func (k *assembly) exercise() []float32 {
	input := sample(3 * mapStep)
	results := sample(combineStep + int(opCount)*mapStep)
	k.applyCombine(results[:combineStep], input, []Term{{Offset: 0, Weight: 0.3}, {Offset: 7, Weight: -1.1}}, 0.25)
	for op := range opCount {
		dst := results[combineStep+int(op)*mapStep:][:mapStep]
		k.apply(op, dst, input, input[mapStep:], input[2*mapStep:], 0.7, -0.2, 0.4)
	}
	return append(results, float32(k.applyDot(input[:2*mapStep], input[mapStep:], new(Scratch))))
}

// sample returns n numbers between -2 and 4, with no pattern that could hide a swap of two. Every eighth is 0, so that some compare equal.
func sample(n int) []float32 {
	v := make([]float32, n)
	for i := range v {
		if i%8 != 0 {
			v[i] = float32(Mix(uint64(i))>>40)*(6.0/(1<<24)) - 2
		}
	}
	return v
}

// sameBits compares floats exactly, but lets one NaN stand for another.
func sameBits(a, b []float32) bool {
	return slices.EqualFunc(a, b, func(x, y float32) bool {
		return math.Float32bits(x) == math.Float32bits(y) || x != x && y != y
	})
}
