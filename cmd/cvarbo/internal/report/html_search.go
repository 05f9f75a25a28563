package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/report/chart"
	"github.com/cvarbo/cvarbo/engine"
)

const (
	// closeUpFrom is the share of a search that its close-up leaves out.
	closeUpFrom = 0.4
	// leastZoom is the magnification that makes a close-up worth its room.
	leastZoom = 3
	// settled is the relative range below which a close-up would show only noise.
	settled = 1e-3
)

// objectiveName is what a search improves.
func objectiveName(capped bool) string {
	if capped {
		return "Highest feasible return so far"
	}
	return "Least feasible CVaR so far"
}

// convergencePlots draws curves of the best value by evaluation and, where early
// values dwarf late ones, the late ones again. optimum may be nil.
func convergencePlots(steps, objective string, curves []chart.Layer, optimum *float64) []chart.Plot {
	var last chart.Point
	for _, curve := range curves {
		if end := curve.Points[len(curve.Points)-1]; end.X > last.X {
			last = end
		}
	}
	whole := chart.Plot{X: chart.Axis{Title: steps, Whole: true}, Y: chart.Axis{Title: objective}}
	late := whole
	first := math.Ceil(closeUpFrom * last.X)
	var wholeSpan, lateSpan float64
	whole.Layers, wholeSpan = curvesFrom(0, curves, optimum)
	late.Layers, lateSpan = curvesFrom(first, curves, optimum)
	if lateSpan > settled*math.Abs(last.Y) && wholeSpan > leastZoom*lateSpan {
		whole.Title = "The whole search"
		late.Title = fmt.Sprintf("Close-up from %.0f on", first)
		return []chart.Plot{whole, late}
	}
	return []chart.Plot{whole}
}

// curvesFrom returns the curves as steps from some point on, with any optimum, and the range of their values.
func curvesFrom(first float64, curves []chart.Layer, optimum *float64) (layers []chart.Layer, span float64) {
	low, high := math.Inf(1), math.Inf(-1)
	for _, curve := range curves {
		for len(curve.Points) > 0 && curve.Points[0].X < first {
			curve.Points = curve.Points[1:]
		}
		for _, point := range curve.Points {
			low, high = min(low, point.Y), max(high, point.Y)
		}
		curve.Points = chart.Steps(curve.Points)
		if len(curve.Points) == 1 {
			curve.Mark = chart.Dot
		}
		layers = append(layers, curve)
	}
	if optimum != nil {
		low, high = min(low, *optimum), max(high, *optimum)
		label := "Exact optimum " + significant(*optimum, 5)
		layers = append(layers, chart.Layer{Label: label, Colour: chart.Ink, Dash: chart.Dotted, Points: chart.Horizontal(*optimum)})
	}
	return layers, high - low
}

func (p *page) convergence(r *engine.Result) {
	curve := chart.Layer{Label: r.Method, Colour: chart.Blue}
	recorded := 0
	for _, s := range r.Trace {
		if s.CVaR == nil {
			continue
		}
		recorded++
		if s.Best != nil {
			curve.Points = append(curve.Points, chart.Point{X: float64(recorded), Y: *s.Best})
		}
	}
	if curve.Points == nil {
		return
	}
	steps := "CVaR evaluations"
	note := "The values are those that the search was told."
	if recorded < r.Evaluations.CVaR-r.Evaluations.Fresh {
		steps = "Recorded points"
		note = "The search recorded only some of its evaluations, such as the last of each descent."
	}
	if r.HasVaR() && !r.InSample {
		note += " They come from its own scenarios, so they are in-sample: they can differ from the figures above, and pass the optimum."
	}
	p.section("convergence", "Convergence", note)
	p.plots(convergencePlots(steps, objectiveName(seeksReturn(r)), []chart.Layer{curve}, optimalValue(r))...)
}

// optimalValue returns the objective's value at the exact optimum, or nil if that is not known.
func optimalValue(r *engine.Result) *float64 {
	switch {
	case r.Optimum == nil:
		return nil
	case seeksReturn(r):
		return &r.Optimum.ExpectedReturn
	}
	return &r.Optimum.CVaR
}

// pointLayers sorts a search's points by what is known of them. place returns false for a point that it cannot show.
func pointLayers(r *engine.Result, place func(i int, s engine.Step) (chart.Point, bool)) []chart.Layer {
	const returnOnly, missed, feasible = 0, 1, 2
	layers := []chart.Layer{
		returnOnly: {Label: "Return only", Mark: chart.Ring, Colour: chart.Grey},
		missed:     {Label: "Under the floor", Mark: chart.Cross, Colour: chart.Vermilion},
		feasible:   {Label: "Feasible", Mark: chart.Dot, Colour: chart.Blue},
	}
	if seeksReturn(r) {
		layers[missed].Label = "Over the cap"
	}
	for i, s := range r.Trace {
		kind := missed
		switch {
		case s.Feasible:
			kind = feasible
		case s.CVaR == nil:
			kind = returnOnly
		}
		if point, ok := place(i, s); ok {
			layers[kind].Points = append(layers[kind].Points, point)
		}
	}
	return layers
}

// returnLimits draws the band and the floor across a plot whose vertical axis is the return.
func returnLimits(r *engine.Result) []chart.Layer {
	if r.MinReturn == nil {
		return nil
	}
	floor := limitLine("Floor "+figure(*r.MinReturn), chart.Horizontal(*r.MinReturn))
	if r.BandTop == nil {
		return []chart.Layer{floor}
	}
	box := chart.Box{From: floor.Points[0], To: chart.Horizontal(*r.BandTop)[1]}
	band := chart.Layer{Label: "Band, up to " + figure(*r.BandTop), Mark: chart.Fill, Colour: chart.PaleGreen, Boxes: []chart.Box{box}}
	return []chart.Layer{band, floor}
}

func limitLine(label string, ends []chart.Point) chart.Layer {
	return chart.Layer{Label: label, Colour: chart.Ink, Dash: chart.Dashed, Points: ends}
}

func (p *page) evaluated(r *engine.Result) {
	if !slices.ContainsFunc(r.Trace, func(s engine.Step) bool { return s.Return != nil }) {
		return
	}
	note := fmt.Sprintf("The search tried %s.", count(len(r.Trace), "portfolio"))
	if slices.ContainsFunc(r.Trace, func(s engine.Step) bool { return s.CVaR == nil }) {
		note += " A return costs far less than a CVaR, so it went no further with some of them."
	}
	p.section("points", "Evaluated points", note)
	p.plots(returnsByRisk(r), returnsInOrder(r))
}

func returnsByRisk(r *engine.Result) chart.Plot {
	layers := returnLimits(r)
	if r.MaxCVaR != nil {
		layers = append(layers, limitLine("Cap "+figure(*r.MaxCVaR), chart.Vertical(*r.MaxCVaR)))
	}
	points := pointLayers(r, func(_ int, s engine.Step) (chart.Point, bool) {
		if s.Return == nil || s.CVaR == nil {
			return chart.Point{}, false
		}
		return chart.Point{X: *s.CVaR, Y: *s.Return}, true
	})
	layers = append(layers, points...)
	chosen := []chart.Point{{X: r.CVaR, Y: r.ExpectedReturn}}
	return chart.Plot{
		Title:  "Points with both values",
		X:      chart.Axis{Title: "CVaR at " + percent(r.Confidence)},
		Y:      chart.Axis{Title: "Expected return"},
		Layers: append(layers, chart.Layer{Label: "This portfolio", Mark: chart.Diamond, Colour: chart.Ink, Points: chosen}),
	}
}

func returnsInOrder(r *engine.Result) chart.Plot {
	points := pointLayers(r, func(i int, s engine.Step) (chart.Point, bool) {
		if s.Return == nil {
			return chart.Point{}, false
		}
		return chart.Point{X: float64(i + 1), Y: *s.Return}, true
	})
	return chart.Plot{
		Title:  "Every return, in order",
		X:      chart.Axis{Title: "Point", Whole: true},
		Y:      chart.Axis{Title: "Expected return"},
		Layers: append(returnLimits(r), points...),
	}
}
