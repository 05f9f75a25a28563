package mc

import "github.com/cvarbo/cvarbo/internal/simd"

// Stream names a sequence of random scenarios. Convert a seed to get one.
type Stream uint64

// Split returns a stream independent of s, and of those split with other labels.
func (s Stream) Split(label uint64) Stream {
	const golden = 0x9e3779b97f4a7c15 // keeps the stream 0 from being its own child
	return Stream(simd.Mix(simd.Mix(uint64(s)+golden) + label*golden))
}
