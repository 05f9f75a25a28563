package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/report/chart"
	"github.com/cvarbo/cvarbo/engine"
)

const (
	// mostBars is how many holdings the contribution charts name; the rest share a bar.
	mostBars = 15
	// binGap is the share of a histogram's bin that is left clear.
	binGap = 0.1
	// unexplained is the share of a figure above which what the holdings leave out of it is more than rounding.
	unexplained = 1e-4
)

func (p *page) distribution(r *engine.Result) {
	d := r.Detail
	if d == nil || len(d.Mass) == 0 {
		return
	}
	body := chart.Layer{Mark: chart.Fill, Colour: chart.PaleBlue}
	tail := chart.Layer{Mark: chart.Fill, Colour: chart.Orange, Label: "Bins beyond VaR"}
	shown := 0.0
	unit := outcomeUnitOf(r)
	edges := unit.of(d.Edges)
	for i, mass := range d.Mass {
		low, high := edges[i], edges[i+1]
		layer := &body
		if d.Edges[i+1] <= -r.VaR {
			layer = &tail
		}
		if mass > 0 {
			gap := binGap * (high - low) / 2
			layer.Boxes = append(layer.Boxes, chart.Box{From: chart.Point{X: low + gap}, To: chart.Point{X: high - gap, Y: 100 * mass}})
		}
		shown += mass
	}
	note := "A loss is an outcome with its sign reversed, so VaR and CVaR are marked at the outcomes −VaR and −CVaR."
	if math.Abs(r.CVaR-r.VaR) < binGap*(d.Edges[1]-d.Edges[0]) {
		note += " Here the two coincide, or nearly so."
	}
	tallest := slices.Index(d.Mass, slices.Max(d.Mass))
	if d.Edges[tallest] <= -r.VaR && -r.VaR < d.Edges[tallest+1] {
		note += " The tallest bin, with " + fixed(100*d.Mass[tallest], 1) + "% of the probability, lies under the VaR's line."
	}
	if left := fixed(100*(1-shown), 1); left != "0.0" {
		note += " The far ends, " + left + "% of the probability, are not drawn."
	}
	p.section("distribution", "Outcome distribution", note)
	title := "Outcome" + cmp.Or(unit.suffix, " per unit of capital")
	p.plots(chart.Plot{
		X: chart.Axis{Title: title, Reach: edges}, Y: chart.Axis{Title: "Probability per bin (%)", Tight: true},
		Layers: []chart.Layer{
			body, tail,
			{Label: "CVaR, at outcome " + unit.print(-r.CVaR), Colour: chart.Vermilion, Points: chart.Vertical(-r.CVaR * unit.scale)},
			{Label: "VaR, at outcome " + unit.print(-r.VaR), Colour: chart.Ink, Dash: chart.Dashed,
				Points: chart.Vertical(-r.VaR * unit.scale)},
			{Label: "Expected return " + unit.print(r.ExpectedReturn), Colour: chart.Blue, Dash: chart.Dotted,
				Points: chart.Vertical(r.ExpectedReturn * unit.scale)},
		},
	})
}

// largestParts lists the holdings that matter most to CVaR, then the others together, then what no holding explains.
func largestParts(r *engine.Result) []engine.Contribution {
	assets := listed(r)
	if len(r.Contributions) > len(r.Weights) {
		assets = append(assets, len(r.Weights)) // the benchmark
	}
	slices.Sort(assets) // ties keep the input's order
	var parts []engine.Contribution
	for _, i := range assets {
		parts = append(parts, r.Contributions[i])
	}
	slices.SortStableFunc(parts, func(a, b engine.Contribution) int { return cmp.Compare(math.Abs(b.CVaR), math.Abs(a.CVaR)) })
	rest := otherTerms(r, parts, unexplained*max(math.Abs(r.ExpectedReturn), math.Abs(r.CVaR)))
	if len(parts) <= mostBars+1 { // one other might as well have its name
		return append(parts, rest...)
	}
	others := engine.Contribution{Name: count(len(parts)-mostBars, "other")}
	for _, part := range parts[mostBars:] {
		others.Return += part.Return
		others.CVaR += part.CVaR
	}
	return slices.Concat(parts[:mostBars], []engine.Contribution{others}, rest)
}

func (p *page) contributions(r *engine.Result) {
	if r.Contributions == nil {
		return
	}
	unit := outcomeUnitOf(r)
	risk := chart.Bars{Title: "Risk", X: chart.Axis{Title: "Part of CVaR" + unit.suffix}, Colour: chart.Vermilion}
	reward := chart.Bars{Title: "Return", X: chart.Axis{Title: "Part of expected return" + unit.suffix}, Colour: chart.Blue}
	for _, part := range largestParts(r) {
		risk.Rows = append(risk.Rows, chart.Bar{Name: part.Name, Value: part.CVaR * unit.scale})
		reward.Rows = append(reward.Rows, chart.Bar{Name: part.Name, Value: part.Return * unit.scale})
	}
	if risk.Rows == nil {
		return
	}
	p.section("contributions", "Risk contributions",
		"A holding's part of CVaR is its mean loss over the portfolio's tail, so a negative part lowers the CVaR. "+
			"The bars sum to the portfolio's figures.")
	p.Add(`<div class="panels">`)
	risk.Draw(&p.Builder)
	reward.Draw(&p.Builder)
	p.Add("</div>\n")
	p.riskParts(r)
}

// riskParts draws the largest parts of the objective's risk, and the others together.
func (p *page) riskParts(r *engine.Result) {
	if !hasRiskParts(r) {
		return
	}
	var rows []chart.Bar
	for _, c := range r.Contributions {
		if c.Risk != nil && *c.Risk != 0 {
			rows = append(rows, chart.Bar{Name: c.Name, Value: *c.Risk})
		}
	}
	if rows == nil {
		return
	}
	slices.SortStableFunc(rows, func(a, b chart.Bar) int { return cmp.Compare(math.Abs(b.Value), math.Abs(a.Value)) })
	if len(rows) > mostBars+1 {
		others := chart.Bar{Name: count(len(rows)-mostBars, "other")}
		for _, row := range rows[mostBars:] {
			others.Value += row.Value
		}
		rows = append(rows[:mostBars], others)
	}
	bars := chart.Bars{Title: "The objective's risk", X: chart.Axis{Title: "Part of " + r.RiskMeasure}, Colour: chart.Purple, Rows: rows}
	p.Add(`<div class="panels">`)
	bars.Draw(&p.Builder)
	p.Add("</div>\n")
}

func (p *page) payoffs(r *engine.Result) {
	if r.Detail == nil {
		return
	}
	var plots []chart.Plot
	for _, shape := range r.Detail.Shapes {
		curve := chart.Layer{Colour: chart.Blue, Points: pointsOf(shape.Prices, shape.Payoffs)}
		if curve.Points == nil {
			continue
		}

		if slices.Min(shape.Prices) == slices.Max(shape.Prices) { // a certain price makes no line
			curve.Mark = chart.Dot
			curve.Points = curve.Points[:1]
		}
		plots = append(plots, chart.Plot{
			Title: shape.Name, Shape: chart.Short,
			X: chart.Axis{Title: "Future price of the underlying"}, Y: chart.Axis{Title: "Payoff"},
			Layers: []chart.Layer{curve},
		})
	}
	if plots != nil {
		p.section("payoffs", "Payoff shapes",
			"The payoff of each of the largest holdings per unit of weight, across the likely prices of its underlying, "+
				"with other prices at their means.")
		p.gallery(plots)
	}
}

func (p *page) profiles(r *engine.Result) {
	if r.Detail == nil || r.Detail.Profiles == nil {
		return
	}
	var plots []chart.Plot
	unit := outcomeUnitOf(r)
	for _, profile := range r.Detail.Profiles {
		before := chart.Layer{Label: "Before trading", Colour: chart.Vermilion, Dash: chart.Dashed}
		before.Points = pointsOf(profile.Prices, unit.of(profile.Before))
		after := chart.Layer{Colour: chart.Blue, Points: pointsOf(profile.Prices, unit.of(profile.After))}
		if profile.Before != nil {
			after.Label = "After"
		}
		plots = append(plots, chart.Plot{
			Title:  profile.Name,
			X:      chart.Axis{Title: "Its level at the horizon"},
			Y:      chart.Axis{Title: "Outcome" + unit.suffix},
			Layers: []chart.Layer{before, after},
		})
	}
	p.section("profiles", "The book against its underlyings",
		"The outcome as one price moves in a straight line, while the others stay at today's. These move it most.")
	for pair := range slices.Chunk(plots, 2) {
		p.plots(pair...)
	}
}

// pointsOf pairs each of ys with its x.
func pointsOf(xs, ys []float64) []chart.Point {
	var points []chart.Point
	for i, y := range ys {
		points = append(points, chart.Point{X: xs[i], Y: y})
	}
	return points
}
