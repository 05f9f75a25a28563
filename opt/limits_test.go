package opt

import (
	"math"
	"testing"

	"github.com/cvarbo/cvarbo/opt/internal/region"
)

func newSearch(t *testing.T, c Config) *Search {
	s, err := New(c)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestRoundingIsAllowedInAnObservedPoint(t *testing.T) {
	for _, c := range []struct {
		x, cheap           float64
		accepted, feasible bool
	}{
		{1 + 1e-8, 0.3, true, true},
		{1 + 1e-4, 0.3, false, false},
		{1, math.Nextafter(0.3, 0), true, true},
		{1, 0.3 - 1e-10, true, false},
	} {
		s := newSearch(t, Config{Space: box(1, 0, 1), Limit: 0.3})
		err := s.Observe(Point{X: []float64{c.x}, Cheap: Value{Mean: c.cheap}, HasCheap: true, HasCostly: true})
		if (err == nil) != c.accepted || s.Result().Feasible != c.feasible {
			t.Errorf("%+v: got %v, and feasible is %v", c, err, s.Result().Feasible)
		}
	}
}

func TestEachAdmissionEarnsTheGateMoreRefusals(t *testing.T) {
	p := newSearch(t, Config{Space: box(2, 0, 1), Method: TwoStageACWEI}).planner.(*published)
	p.refused = 300
	for admitted, want := range map[int]bool{5: true, 15: false} {
		p.admitted = admitted
		if got := p.refusedTooMany(); got != want {
			t.Errorf("after %d admissions: got %v", admitted, got)
		}
	}
}

func TestThreeStepsInFiveGoToTheInterior(t *testing.T) {
	search := newSearch(t, Config{Space: box(2, 0, 1)}).planner.(*trustRegion)
	interior := 0
	for search.steps = range 100 {
		if search.interiorsTurn() {
			interior++
		}
	}
	if interior != 60 {
		t.Errorf("%d of 100 do", interior)
	}
}

func TestRoundingMakesNoPointDenseAndNoTotalFree(t *testing.T) {
	r, err := region.New(weights(3, 0, 1, true))
	if err != nil {
		t.Fatal(err)
	}
	if isDense(r, []float64{1, 1e-12, 1e-12}) || !isDense(r, []float64{1, 1e-7, 1e-7}) {
		t.Error("the line between rounding and a holding has moved")
	}
	r.Probes[0][0] += 1e-12
	if hasRays(r) {
		t.Error("a total that is fixed is taken to vary")
	}
}

func TestAShapeIsFiniteAtTheOrigin(t *testing.T) {
	origin, grad := make([]float64, 2), make([]float64, 2)
	value := factorShape(2).bind(make([]float64, 7))(origin, grad, nil)
	if !finite(value) || !finite(grad...) {
		t.Errorf("got %v, with gradient %v", value, grad)
	}
}

func TestTheBoxGrowsShrinksAndStartsAgain(t *testing.T) {
	box := trustBox{radius: startRadius}
	for range 10 {
		box.adapt(true, 1)
	}
	if box.radius != maxRadius {
		t.Errorf("after ten improvements the radius is %v", box.radius)
	}
	least := box.radius
	for range 42 {
		box.adapt(false, 1)
		least = min(least, box.radius)
	}
	if least != maxRadius/64 || box.radius != maxRadius {
		t.Errorf("after 42 failures the radius is %v, and was at least %v", box.radius, least)
	}
}

func TestARadialWarpIsDefinedAtTheOrigin(t *testing.T) {
	input := make([]float64, 2)
	if size := (&warp{radial: true}).place(input, []float64{0, 0}); !(size > 0) || !finite(input...) {
		t.Errorf("the origin has the size %v, and is placed at %v", size, input)
	}
}

func TestOnlyATrulyNegativeBaseIsOffsetBeforeSquaring(t *testing.T) {
	for low, want := range map[float64]bool{-1e-6: false, -0.1: true} {
		w := warp{square: true}
		w.setOffset([]float64{low, 1})
		if got := w.offset > 0; got != want {
			t.Errorf("a least base of %v gets the offset %v", low, w.offset)
		}
	}
}
