package chart

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/report/markup"
)

func TestTicksAreRound(t *testing.T) {
	for _, c := range []struct {
		scale scale
		want  string
	}{
		{scale{low: 0, high: 1}, "0 0.2 0.4 0.6 0.8 1.0"},
		{scale{low: -0.31, high: 0.22}, "-0.3 -0.2 -0.1 0 0.1 0.2"},
		{scale{low: 0.5, high: 2.5, axis: Axis{Whole: true}}, "1 2"},
		{scale{low: 0, high: 3e9}, "0 5.0e8 1.0e9 1.5e9 2.0e9 2.5e9 3.0e9"},
		{scale{low: -2e-7, high: 4e-7}, "-2e-7 -1e-7 0 1e-7 2e-7 3e-7 4e-7"},
	} {
		var labels []string
		for _, tick := range c.scale.ticks(6) {
			labels = append(labels, tick.label)
		}
		if got := strings.Join(labels, " "); got != c.want {
			t.Errorf("%+v: got %s, want %s", c.scale, got, c.want)
		}
	}
}

func TestLabelsNameTheirPositions(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		var e extent
		centre := random.NormFloat64() * math.Pow10(random.IntN(50)-25)
		e.add(centre, centre+centre*random.Float64()*math.Pow10(random.IntN(12)-9))
		s := Axis{}.scale(e)
		ticks := s.ticks(verticalParts)
		if len(ticks) < 2 || len(ticks) > verticalParts+1 {
			t.Fatalf("%+v: %d ticks", s, len(ticks))
		}
		for _, tick := range ticks {
			if v, err := strconv.ParseFloat(strings.ReplaceAll(tick.label, ",", ""), 64); err != nil || math.Abs(s.at(v)-tick.at) > 1e-3 {
				t.Fatalf("%+v: %q is at %v", s, tick.label, tick.at)
			}
		}
	}
}

func drawn(layers ...Layer) string {
	var b markup.Builder
	Plot{X: Axis{Tight: true}, Y: Axis{Tight: true}, Layers: layers}.Draw(&b)
	return b.String()
}

func TestMarksLieWhereTheirDataDoes(t *testing.T) {
	got := drawn(
		Layer{Mark: Dot, Points: []Point{{0, 10}, {1, 12}, {4, 20}}},
		Layer{Points: Vertical(3)},
		Layer{Mark: Fill, Boxes: []Box{{Point{1, 10}, Point{2, 15}}}},
		Layer{Mark: Ring, Label: "has no data"})
	for _, want := range []string{`cx="25%" cy="80%"`, `d="M75 100L75 0"`, `d="M25 100H50V50H25z"`} {
		if !strings.Contains(got, want) {
			t.Errorf("no %s in %s", want, got)
		}
	}
	if strings.Contains(got, "has no data") {
		t.Error("an empty layer is in the legend")
	}
}

func TestDegenerateData(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	for _, points := range [][]Point{nil, {{0, 0}}, {{7, -7}, {7, -7}}, {{nan, 1}, {inf, -inf}}, {{0, 1e-320}, {1e300, 0}}} {
		got := drawn(Layer{Points: points}, Layer{Mark: Dot, Points: points})
		if strings.Contains(got, "NaN") || strings.Contains(got, "Inf") || strings.Count(got, "<text") < 4 {
			t.Errorf("%v: %s", points, got)
		}
	}
}

func TestSteps(t *testing.T) {
	got := Steps([]Point{{1, 5}, {2, 5}, {3, 4}, {4, 4}, {5, 4}})
	if want := []Point{{1, 5}, {3, 5}, {3, 4}, {5, 4}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
