package float16

import (
	"math"
	"testing"
)

func TestTheStandardsExtremes(t *testing.T) {
	for bits, want := range map[uint16]float64{0: 0, 1: 0x1p-24, 0x0400: 0x1p-14, 0x3c00: 1, 0xc100: -2.5, 0x7bff: 65504, 0xfc00: math.Inf(-1)} {
		if got := Value(bits); got != want {
			t.Errorf("%#x: got %v, want %v", bits, got, want)
		}
	}
	if got := Value(0x7e00); !math.IsNaN(got) {
		t.Errorf("got %v, want NaN", got)
	}
}
