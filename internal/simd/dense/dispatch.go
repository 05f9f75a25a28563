package dense

import "github.com/cvarbo/cvarbo/internal/simd/isa"

// kernels selects an implementation. Its methods switch on it, where a table of
// functions would make every slice passed to them escape to the heap.
type kernels int

const (
	plain kernels = iota
	avx2
	avx512
	neon
)

var active = kernelsFor(isa.Checked(func(set isa.Set) bool { return kernelsFor(set).agree() }))

func kernelsFor(set isa.Set) kernels {
	switch set {
	case isa.AVX2:
		return avx2
	case isa.AVX512:
		return avx512
	case isa.NEON:
		return neon
	}
	return plain
}
