// Package isa chooses the kernel set that this process runs.
package isa

import (
	"fmt"
	"os"
	"runtime"
	"slices"

	"golang.org/x/sys/cpu"
)

// Set names a family of kernels.
type Set string

// The kernel sets. Go is the specification of the others and runs everywhere.
const (
	Go     Set = "go"
	AVX2   Set = "avx2"
	AVX512 Set = "avx512"
	NEON   Set = "neon"
)

// Variable is the environment variable that forces a kernel set.
const Variable = "CVARBO_BACKEND"

var chosen, errForced = choose(os.Getenv(Variable), Supported())

// failed lists the sets that gave wrong answers here.
var failed []Set

// Active returns the set in use. It is fixed once the process has started.
func Active() Set { return chosen }

// Checked returns the set that a package of kernels is to use, and is called as that package is initialised. agrees runs a set's kernels
// on a small input, and compares them with plain Go. A set that fails gives way to the next slower one.
func Checked(agrees func(Set) bool) Set {
	sets := Supported()
	for chosen != Go && !agrees(chosen) {
		failed = append(failed, chosen)
		chosen = sets[slices.Index(sets, chosen)-1]
	}
	return chosen
}

// Failed lists the sets that Checked has passed over.
func Failed() []Set { return failed }

// Err reports a forced set that cannot run here; Active is then Go.
func Err() error { return errForced }

// Supported lists the sets that this build can run on this CPU, slowest first.
func Supported() []Set {
	sets := []Set{Go}
	switch {
	case !assembly:
	case runtime.GOARCH == "arm64":
		sets = append(sets, NEON)
	case runtime.GOARCH == "amd64" && cpu.X86.HasAVX2 && cpu.X86.HasFMA && cpu.X86.HasPOPCNT:
		sets = append(sets, AVX2)
		if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512VL {
			sets = append(sets, AVX512)
		}
	}
	return sets
}

func choose(forced string, supported []Set) (Set, error) {
	switch {
	case forced == "":
		return supported[len(supported)-1], nil
	case slices.Contains(supported, Set(forced)):
		return Set(forced), nil
	}
	return Go, fmt.Errorf("%s=%q is not a kernel set that this machine runs; choose from %v", Variable, forced, supported)
}
