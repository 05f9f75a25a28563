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
	from := func(title string, first float64) (plot chart.Plot, span float64) {
		plot = chart.Plot{Title: title, X: chart.Axis{Title: steps, Whole: true}, Y: chart.Axis{Title: objective}}
		low, high := math.Inf(1), math.Inf(-1)
		for _, curve := range curves {
			for len(curve.Points) > 0 && curve.Points[0].X < first {
				curve.Points = curve.Points[1:]
			}
			for _, point := range curve.Points {
				low, high = min(low, point.Y), max(high, point.Y)
			}
			if curve.Points = chart.Steps(curve.Points); len(curve.Points) == 1 {
				curve.Mark = chart.Dot
			}
			plot.Layers = append(plot.Layers, curve)
		}
		if optimum != nil {
			low, high = min(low, *optimum), max(high, *optimum)
			plot.Layers = append(plot.Layers, chart.Layer{Label: "Exact optimum " + significant(*optimum, 5), Colour: chart.Ink, Dash: chart.Dotted, Points: chart.Horizontal(*optimum)})
		}
		return plot, high - low
	}
	first := math.Ceil(closeUpFrom * last.X)
	whole, wholeSpan := from("The whole search", 0)
	late, lateSpan := from(fmt.Sprintf("Close-up from %.0f on", first), first)
	if lateSpan > settled*math.Abs(last.Y) && wholeSpan > leastZoom*lateSpan {
		return []chart.Plot{whole, late}
	}
	whole.Title = ""
	return []chart.Plot{whole}
}

func (p *page) convergence(r *engine.Result) {
	curve, evaluations := chart.Layer{Label: r.Method, Colour: chart.Blue}, 0.0
	for _, s := range r.Trace {
		if s.CVaR == nil {
			continue
		}
		if evaluations++; s.Best != nil {
			curve.Points = append(curve.Points, chart.Point{X: evaluations, Y: *s.Best})
		}
	}
	if curve.Points == nil {
		return
	}
	var optimum *float64
	if r.Optimum != nil {
		if optimum = &r.Optimum.CVaR; seeksReturn(r) {
			optimum = &r.Optimum.ExpectedReturn
		}
	}
	steps, note := "CVaR evaluations", "The values are those that the search was told."
	if r.Method == "local" {
		steps, note = "Descents", "The values are those where each descent ended."
	}
	if r.HasVaR() && !r.InSample {
		note += " They come from its own scenarios, so they are in-sample: they can differ from the figures above, and pass the optimum."
	}
	p.section("convergence", "Convergence", note)
	p.plots(convergencePlots(steps, objectiveName(seeksReturn(r)), []chart.Layer{curve}, optimum)...)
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
		if s.Feasible {
			kind = feasible
		} else if s.CVaR == nil {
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
	floor := chart.Layer{Label: "Floor " + figure(*r.MinReturn), Colour: chart.Ink, Dash: chart.Dashed, Points: chart.Horizontal(*r.MinReturn)}
	if r.BandTop == nil {
		return []chart.Layer{floor}
	}
	band := chart.Box{From: floor.Points[0], To: chart.Horizontal(*r.BandTop)[1]}
	return []chart.Layer{{Label: "Band, up to " + figure(*r.BandTop), Mark: chart.Fill, Colour: chart.PaleGreen, Boxes: []chart.Box{band}}, floor}
}

func (p *page) evaluated(r *engine.Result) {
	if !slices.ContainsFunc(r.Trace, func(s engine.Step) bool { return s.Return != nil }) {
		return
	}
	mean := chart.Axis{Title: "Expected return"}
	byRisk := chart.Plot{Title: "Points with both values", X: chart.Axis{Title: "CVaR at " + percent(r.Confidence)}, Y: mean, Layers: returnLimits(r)}
	if r.MaxCVaR != nil {
		byRisk.Layers = append(byRisk.Layers, chart.Layer{Label: "Cap " + figure(*r.MaxCVaR), Colour: chart.Ink, Dash: chart.Dashed, Points: chart.Vertical(*r.MaxCVaR)})
	}
	byRisk.Layers = append(byRisk.Layers, pointLayers(r, func(_ int, s engine.Step) (chart.Point, bool) {
		if s.Return == nil || s.CVaR == nil {
			return chart.Point{}, false
		}
		return chart.Point{X: *s.CVaR, Y: *s.Return}, true
	})...)
	byRisk.Layers = append(byRisk.Layers, chart.Layer{Label: "This portfolio", Mark: chart.Diamond, Colour: chart.Ink, Points: []chart.Point{{X: r.CVaR, Y: r.ExpectedReturn}}})

	byOrder := chart.Plot{Title: "Every return, in order", X: chart.Axis{Title: "Point", Whole: true}, Y: mean, Layers: returnLimits(r)}
	byOrder.Layers = append(byOrder.Layers, pointLayers(r, func(i int, s engine.Step) (chart.Point, bool) {
		if s.Return == nil {
			return chart.Point{}, false
		}
		return chart.Point{X: float64(i + 1), Y: *s.Return}, true
	})...)

	note := fmt.Sprintf("The search tried %s.", count(len(r.Trace), "portfolio"))
	if slices.ContainsFunc(r.Trace, func(s engine.Step) bool { return s.CVaR == nil }) {
		note += " A return costs far less than a CVaR, so it went no further with some of them."
	}
	p.section("points", "Evaluated points", note)
	p.plots(byRisk, byOrder)
}
