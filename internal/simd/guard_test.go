//go:build unix

package simd

import (
	"runtime/debug"
	"testing"
	"unsafe"

	"github.com/cvarbo/cvarbo/internal/simd/guardpage"
	"github.com/cvarbo/cvarbo/internal/simd/isa"
)

// faults reports whether run touches a guard page.
func faults(run func()) (faulted bool) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() { faulted = recover() != nil }()
	run()
	return false
}

func TestKernelsStayInsideTheirOperands(t *testing.T) {
	for _, set := range isa.Supported() {
		k := assemblyFor(set)
		for _, n := range []int{1, 63, 64, 65, 128, 129, 256, 512} {
			for _, atStart := range []bool{false, true} {
				vector := func(n int) []float32 { return guardpage.Slice[float32](t, n, atStart) }
				dst, a, b, c, data, marks := vector(n), vector(n), vector(n), vector(n), vector(n+3), guardpage.Slice[uint64](t, (n+63)/64, atStart)
				if faults(func() {
					for op := range opCount {
						k.apply(op, dst, a, b, c, 1, 2, 3)
					}
					if n%mapStep == 0 {
						k.applyDot(a, b, (*Scratch)(vector(dotSums)))
					}
					k.applyMask(marks, a, 0)
					k.applyCombine(dst, data, []Term{{0, 1}, {3, 2}}, 0)
					k.applyNormals((*Generator)(unsafe.Pointer(&vector(int(unsafe.Sizeof(Generator{}) / 4))[0])), vector(normalRun))
				}) {
					t.Errorf("%s, length %d: a kernel left its operands", set, n)
				}
			}
		}
		short := unsafe.Slice(&guardpage.Slice[float32](t, mapStep-1, false)[0], mapStep)
		if !faults(func() { k.apply(Fill, short, nil, nil, nil, 0, 0, 0) }) {
			t.Errorf("%s: the guard page missed an overrun", set)
		}
	}
}
