package pieces

import (
	"errors"
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
)

func fee(float64) (float64, float64)      { return 0.1, 0 }
func square(x float64) (float64, float64) { return x * x, 2 * x }

func newVariable(t *testing.T, rules Rules, given ...Piece) *Variable {
	t.Helper()
	v, err := NewVariable(given, rules)
	if err != nil {
		t.Fatal(err)
	}
	return &v
}

func TestPiecesAreFitted(t *testing.T) {
	for name, c := range map[string]struct {
		rules Rules
		given []Piece
		want  [][2]float64
	}{
		"cut at 0 and the held value": {Rules{Low: -1, High: 1, Held: 0.5}, []Piece{{-2, 2, nil}}, [][2]float64{{-1, 0}, {0, 0.5}, {0.5, 1}}},
		"0 is counted apart":          {Rules{High: 1, Counted: true}, []Piece{{0, 1, nil}}, [][2]float64{{0, 0}, {0, 1}}},
		"whole lots":                  {Rules{High: 1, Lot: Lot{0, 0.375}}, []Piece{{0.1, 2, nil}}, [][2]float64{{0.375, 0.75}}},
		"an odd lot is sold whole": {
			Rules{Low: -1, High: 0.5, Held: 0.375, Lot: Lot{0.375, 0.25}}, []Piece{{-1, 0.375, nil}, {0, 0, nil}},
			[][2]float64{{-0.875, -0.125}, {0, 0}, {0.125, 0.375}},
		},
		"a fee needs a trade": {
			Rules{High: 1, Held: 0.5, Lot: Lot{0.5, 0.25}}, []Piece{{0, 0.5, fee}, {0.5, 0.5, nil}, {0.5, 1, fee}},
			[][2]float64{{0, 0.25}, {0.5, 0.5}, {0.75, 1}},
		},
		"ends that are lots but for rounding": {Rules{High: 1, Lot: Lot{0.3, 0.1 + 1e-13}}, []Piece{{0, 1, nil}}, [][2]float64{{0, 1}}},
	} {
		var got [][2]float64
		for _, p := range newVariable(t, c.rules, c.given...).Pieces {
			got = append(got, [2]float64{p.Low, p.High})
		}
		if diff := cmp.Diff(c.want, got); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
	if _, err := NewVariable([]Piece{{0.1, 0.2, nil}}, Rules{High: 1, Lot: Lot{0, 0.3}}); !errors.Is(err, ErrEmpty) {
		t.Errorf("a piece with no whole lot gives %v", err)
	}
}

func TestAContinuousFeeNeedsATradeUnderACashFloor(t *testing.T) {
	v := newVariable(t, Rules{High: 1, CashFloor: true}, Piece{0, 0, nil}, Piece{0, 1, fee})
	if low := v.Pieces[1].Low; low <= 1e-13 || low > 1e-10 {
		t.Errorf("the fee starts at %v", low)
	}
}

// 0.3 - 3*0.1 is not 0 in float64.
func TestSellingEveryLotLeavesExactlyZero(t *testing.T) {
	v := newVariable(t, Rules{Low: -1, High: 1, Held: 0.3, Lot: Lot{0.3, 0.1}}, Piece{-1, 1, nil})
	var values []float64
	for x := 1.0; !math.IsInf(x, 0); x = v.Next(x, -1) {
		values = append(values, x)
		if v.Nearest(x+0.04) != x || v.Nearest(x-0.04) != x {
			t.Errorf("values near %v round to %v and %v", x, v.Nearest(x-0.04), v.Nearest(x+0.04))
		}
	}
	if len(values) != 21 || values[7] != 0.3 || values[10] != 0 {
		t.Errorf("got %v", values)
	}
}

func newEnvelope(t *testing.T, v *Variable) *Envelope {
	t.Helper()
	e, err := NewEnvelope(v)
	if err != nil {
		t.Fatal(err)
	}
	return &e
}

func (e *Envelope) at(x float64) float64 {
	var curve lp.Curve
	low, high := e.Range()
	e.Trace(&curve, 0, low, high, 0)
	return curve.At(x)
}

func TestTheEnvelopeSpreadsAFeeOverTheInterval(t *testing.T) {
	v := newVariable(t, Rules{High: 1}, Piece{0, 0, nil}, Piece{0, 1, fee})
	e := newEnvelope(t, v)
	var got []float64
	for _, domain := range []Domain{v.Whole(), v.Whole().UpTo(0.5), v.Whole().Without(Only(0))} {
		e.Build(domain, Sums{Cost: 1})
		got = append(got, e.at(0.25), e.AddSums(&Sums{}, 0.25))
	}
	if diff := cmp.Diff([]float64{0.025, 0.025, 0.05, 0.05, 0.1, 0.1}, got, cmpopts.EquateApprox(0, 1e-15)); diff != "" {
		t.Error(diff)
	}
}

func TestTangentsRiseToACurvedCost(t *testing.T) {
	v := newVariable(t, Rules{High: 1}, Piece{0, 1, square})
	e := newEnvelope(t, v)
	e.Build(v.Whole(), Sums{Cost: 1})
	if small := e.at(0.01); small < 0.6e-4 || small > 1e-4 {
		t.Errorf("the first model of a small trade is %v", small)
	}
	for e.Refine(0.7, 1e-12) {
		e.Build(v.Whole(), Sums{Cost: 1})
	}
	if math.Abs(e.at(0.7)-0.49) > 1e-12 || e.at(0.8) > 0.64 {
		t.Errorf("the model is %v at 0.7 and %v at 0.8", e.at(0.7), e.at(0.8))
	}
}

func TestANegatedCostIsItsChord(t *testing.T) {
	v := newVariable(t, Rules{High: 1}, Piece{0, 1, square})
	e := newEnvelope(t, v)
	e.Build(v.Whole().From(0.2).UpTo(0.6), Sums{Cost: -1})
	if value, cost := e.at(0.4), e.AddSums(&Sums{}, 0.4); math.Abs(value+0.2) > 1e-15 || math.Abs(cost-0.2) > 1e-15 {
		t.Errorf("the envelope is %v and the cost %v; the chord is 0.2", value, cost)
	}
}

// Each unit raises the bound of 1 by 2, so only values under 0.35 can beat 1.7.
func TestTightenDropsLotsThatCannotBeatTheCutoff(t *testing.T) {
	v := newVariable(t, Rules{High: 1, Lot: Lot{0, 0.125}}, Piece{0, 1, nil})
	e := newEnvelope(t, v)
	e.Build(v.Whole(), Sums{})
	kept, dropped := e.Tighten(2, 1, 1.7)
	if kept != (Domain{Only(0), 0, 0.25}) || dropped != 1.7 {
		t.Errorf("kept %+v, and dropped a bound of %v", kept, dropped)
	}
}
