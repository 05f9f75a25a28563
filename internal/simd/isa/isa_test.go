package isa

import (
	"slices"
	"testing"
)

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

func TestASetThatFailsItsCheckGivesWayToTheNextSlower(t *testing.T) {
	defer func(set Set) { chosen, failed = set, nil }(chosen)
	sets := Supported()
	for _, fastestSound := range sets {
		chosen, failed = sets[len(sets)-1], nil
		at := slices.Index(sets, fastestSound)
		got := Checked(func(set Set) bool { return slices.Index(sets, set) <= at })
		if got != fastestSound || Active() != fastestSound || len(Failed()) != len(sets)-1-at {
			t.Errorf("got %s after %v failed, want %s", got, Failed(), fastestSound)
		}
	}
}
