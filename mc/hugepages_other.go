//go:build !linux

package mc

func preferHugePages[T float32 | float64]([]T) {}
