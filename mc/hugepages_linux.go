package mc

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// preferHugePages asks for 2 MB pages behind a large slice that is not yet
// touched. With small ones, page faults and address translation cost as much as reading it.
func preferHugePages[T float32 | float64](v []T) {
	const page = 2 << 20
	start := unsafe.Pointer(unsafe.SliceData(v))
	bytes := unsafe.Slice((*byte)(start), len(v)*int(unsafe.Sizeof(T(0))))
	if skip := int(-uintptr(start) % page); len(bytes) >= skip+page {
		unix.Madvise(bytes[skip:][:(len(bytes)-skip)/page*page], unix.MADV_HUGEPAGE) // only advice, so a refusal does no harm
	}
}
