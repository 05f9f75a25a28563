// Package hugepages asks Linux for 2 MB pages. With small ones, page faults and address translation cost as much as
// reading a large slice. It is only advice: it changes no result, and does nothing on other systems.
package hugepages

import (
	"runtime"
	"unsafe"
)

const pageBytes = 2 << 20

// Make returns a slice of n zeros, behind which it has asked for huge pages.
func Make[T any](n int) []T {
	v := make([]T, n)
	Prefer(v)
	return v
}

// Prefer asks for huge pages behind a slice that is not yet touched.
func Prefer[T any](v []T) {
	var item T
	start := unsafe.Pointer(unsafe.SliceData(v))
	bytes := unsafe.Slice((*byte)(start), len(v)*int(unsafe.Sizeof(item)))
	skip := int(-uintptr(start) % pageBytes)
	if len(bytes) < skip+pageBytes {
		return
	}
	pages := (len(bytes) - skip) / pageBytes
	advise(bytes[skip:][:pages*pageBytes])
}

// PreferForHeap asks for huge pages behind the next so many bytes by which the heap grows. It allocates them, and has
// them collected untouched; the advice stays with their addresses, which the allocator uses again.
func PreferForHeap(bytes int) {
	Prefer(make([]byte, bytes))
	runtime.GC()
}
