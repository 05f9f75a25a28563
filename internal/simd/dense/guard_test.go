//go:build unix

package dense

import "github.com/cvarbo/cvarbo/internal/simd/guardpage"

func init() { guarded = guardpage.Slice[float64] }
