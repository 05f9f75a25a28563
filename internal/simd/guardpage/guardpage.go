//go:build unix

// Package guardpage gives tests memory that faults when a kernel reads or writes one element outside it.
package guardpage

import (
	"syscall"
	"testing"
	"unsafe"
)

// Slice returns n zeros that end at an inaccessible page or, with atStart, begin at one.
func Slice[T float32 | float64 | uint64](t testing.TB, n int, atStart bool) []T {
	page, size := syscall.Getpagesize(), n*int(unsafe.Sizeof(T(0)))
	usable := (size/page + 1) * page
	memory, err := syscall.Mmap(-1, 0, usable+2*page, syscall.PROT_NONE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
	if err == nil {
		t.Cleanup(func() { syscall.Munmap(memory) })
		err = syscall.Mprotect(memory[page:page+usable], syscall.PROT_READ|syscall.PROT_WRITE)
	}
	if err != nil {
		t.Fatal(err)
	}
	if !atStart {
		page += usable - size
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&memory[page])), n)
}
