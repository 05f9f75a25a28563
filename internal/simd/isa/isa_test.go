package isa

import "testing"

func TestChoose(t *testing.T) {
	for _, c := range []struct {
		forced string
		want   Set
		fails  bool
	}{{"", AVX2, false}, {"go", Go, false}, {"avx512", Go, true}, {"fast", Go, true}} {
		got, err := choose(c.forced, []Set{Go, AVX2})
		if got != c.want || (err != nil) != c.fails {
			t.Errorf("choose(%q) = %v, %v; want %v, failure %v", c.forced, got, err, c.want, c.fails)
		}
	}
}
