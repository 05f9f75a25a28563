package simd

import (
	"testing"

	"github.com/cvarbo/cvarbo/internal/simd/isa"
)

func TestTheSelfCheckPassesEverySetAndFailsAnyOneWrongKernel(t *testing.T) {
	for _, set := range isa.Supported()[1:] {
		sound := assemblyFor(set)
		if !sound.agrees() {
			t.Errorf("%s fails", set)
		}
		for op := range opCount {
			for other := range opCount {
				broken := *sound
				broken.maps[op] = sound.maps[other]
				if other != op && broken.agrees() {
					t.Errorf("%s passes with operation %d in place of %d", set, other, op)
				}
			}
		}
		noNormals, noDot, noMask, noCombine := *sound, *sound, *sound, *sound
		noNormals.normals = func(*float32, *uint32) {}
		noDot.dot = func(_, _, _ *float32, _ int) {}
		noMask.mask = func(*uint64, *float32, int, float32) {}
		noCombine.combine = func(_, _ *float32, _ *Term, _, _ int, _ float32) {}
		if noNormals.agrees() || noDot.agrees() || noMask.agrees() || noCombine.agrees() {
			t.Errorf("%s passes with a kernel that does nothing", set)
		}
	}
}

func BenchmarkSelfCheck(b *testing.B) {
	for b.Loop() {
		active.agrees()
	}
}
