package payoffs

import (
	"math"
	"slices"
	"testing"

	"github.com/cvarbo/cvarbo/internal/simd"
)

func usesKernel(p *Program, op simd.Op) bool {
	return slices.ContainsFunc(p.steps, func(s simd.Step) bool { return s.Op == op })
}

func TestSmallPowersAreMultiplications(t *testing.T) {
	for source, vector := range map[string]bool{"z^7": true, "z^64": true, "z^65": false} {
		p := mustBind(t, source).Compile()
		if (p.steps != nil) != vector || usesKernel(p, simd.Log) {
			t.Errorf("%s compiles to %v", source, p.steps)
		}
	}
}

func TestATinyConstantIsNotRoundedToZero(t *testing.T) {
	exact, vector := run(t, "max(z * 1e-50, 0) * y * y", []float64{2}, []float64{1e25})
	if math.Abs(vector[0]/exact[0]-1) > 1e-6 {
		t.Errorf("got %v, want %v", vector[0], exact[0])
	}
}

func TestBranchesThatMeetButForRoundingAreAKink(t *testing.T) {
	if jumps := mustBind(t, "z > 0.1 + 0.2 ? z - 0.3 : 0").Compile().Jumps(); jumps != 0 {
		t.Errorf("%d jumps", jumps)
	}
}

func TestAKinkOfRoundingIsNotConcave(t *testing.T) {
	// Both sides have the slope 0.3.
	if _, jumps, fault := mustBind(t, "z < 0.5 ? (0.1 + 0.2) * z : 0.3 * z").Pieces(Range{0, 1}, 0); jumps || fault != "" {
		t.Errorf("jumps is %v, and the fault %q", jumps, fault)
	}
}

func TestACheaperPieceStopsShortOfAFee(t *testing.T) {
	pieces, _, _ := mustBind(t, "z >= 0.5 ? 1 : 0").Pieces(Range{0, 1}, 0)
	if end := pieces[0].High; end >= 0.5 || end < 0.5-1e-9 {
		t.Errorf("the piece without the fee ends at %v", end)
	}
}

func TestAPremiumOfTheIntrinsicValueHasAVolatility(t *testing.T) {
	for _, source := range []string{"call_vol(100.3, 100, 1, 0, 0.3)", "put_vol(90.1, 100, 1, 0, 9.9)", "call_vol(110, 97, 1, 0, 13)"} {
		if vol := constantOf(t, source); vol > 0.03 {
			t.Errorf("%s is %v", source, vol)
		}
	}
}

func TestTodaysValueNeedsALifeAndNotADate(t *testing.T) {
	for time, want := range map[string]float64{"0.25 - 1/12": 0.25, "max(2 - 1, 0)": 2, "(90 - 30) / 360": 0.25, "2026 - 2025.5": 0} {
		e, err := Parse("bs_call(z, 100, " + time + ", 0, 0.2)")
		if err != nil {
			t.Fatal(err)
		}
		got := 0.0
		scope := testScope()
		scope.Option = func(o Option) {
			if o.Today != nil {
				got = o.Years
			}
		}
		if _, err := e.Bind(scope); err != nil || got != want {
			t.Errorf("%s: got %v years, %v; want %v", time, got, err, want)
		}
	}
}

func TestAnOptionOnAnExponentialTakesNoLogarithm(t *testing.T) {
	e, err := Parse("bs_call(spot, 1, 1, 0, 0.2)")
	if err != nil {
		t.Fatal(err)
	}
	spot := Exponential(mustBind(t, "exp(z)"), Input(0))
	f, err := e.Bind(Scope{Lookup: func(string) (*Formula, error) { return spot, nil }})
	if err != nil {
		t.Fatal(err)
	}
	if usesKernel(f.Compile(), simd.Log) {
		t.Error("the program takes a logarithm")
	}
	if got, want := at(f, 0, 0), math.Erf(0.1/math.Sqrt2); math.Abs(got-want) > 1e-14 {
		t.Errorf("at the money it is %v, want %v", got, want)
	}
}
