//go:build purego || !(amd64 || arm64)

package simd

import "github.com/cvarbo/cvarbo/internal/simd/isa"

func assemblyFor(isa.Set) *assembly { return nil }
