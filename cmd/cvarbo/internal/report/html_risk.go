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
	// dwarfing is how many times the longest named bar the others' may be, before it would leave the rest unreadable.
	dwarfing = 3
	// binGap is the share of a histogram's bin that is left clear.
	binGap = 0.1
)

func (p *page) distribution(r *engine.Result) {
	d := r.Detail
	if d == nil || len(d.Mass) == 0 {
		return
	}
	body := chart.Layer{Mark: chart.Fill, Colour: chart.PaleBlue}
	tail := chart.Layer{Mark: chart.Fill, Colour: chart.Orange, Label: "Bins beyond VaR"}
	shown := 0.0
	u := unitOf(r)
	edges := u.scaled(d.Edges)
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
	title := "Outcome" + cmp.Or(u.suffix(), " per unit of capital")
	p.plots(chart.Plot{
		X: chart.Axis{Title: title, Reach: edges}, Y: chart.Axis{Title: "Probability per bin (%)", Tight: true},
		Layers: []chart.Layer{
			body, tail,
			{Label: "CVaR, at outcome " + u.amount(-r.CVaR), Colour: chart.Vermilion, Points: chart.Vertical(-r.CVaR * u.scale())},
			{Label: "VaR, at outcome " + u.amount(-r.VaR), Colour: chart.Ink, Dash: chart.Dashed,
				Points: chart.Vertical(-r.VaR * u.scale())},
			{Label: "Expected return " + u.amount(r.ExpectedReturn), Colour: chart.Blue, Dash: chart.Dotted,
				Points: chart.Vertical(r.ExpectedReturn * u.scale())},
		},
	})
}

// largestParts lists the holdings that matter most to CVaR, then the others together, then what no holding explains.
func largestParts(r *engine.Result) []engine.Contribution {
	assets := listed(r)
	for further := len(r.Weights); further < len(r.Contributions); further++ { // the cash and the benchmark
		assets = append(assets, further)
	}
	assets = slices.DeleteFunc(assets, func(i int) bool { return r.Contributions[i].CVaR == 0 && r.Contributions[i].Return == 0 })
	slices.Sort(assets) // ties keep the input's order
	var parts []engine.Contribution
	for _, i := range assets {
		parts = append(parts, r.Contributions[i])
	}
	slices.SortStableFunc(parts, func(a, b engine.Contribution) int { return cmp.Compare(math.Abs(b.CVaR), math.Abs(a.CVaR)) })
	rest := otherTerms(r, parts, leastTerm(r))
	if len(parts) <= mostBars+1 { // one other might as well have its name
		return append(parts, rest...)
	}
	others := engine.Contribution{Name: count(len(parts)-mostBars, "other")}
	for _, part := range parts[mostBars:] {
		others = plus(others, part)
	}
	return slices.Concat(parts[:mostBars], []engine.Contribution{others}, rest)
}

func (p *page) contributions(r *engine.Result) {
	if r.Contributions == nil {
		return
	}
	u := unitOf(r)
	risk := chart.Bars{Title: "Risk", X: chart.Axis{Title: "Part of CVaR" + u.suffix()}, Colour: chart.Vermilion}
	reward := chart.Bars{Title: "Return", X: chart.Axis{Title: "Part of expected return" + u.suffix()}, Colour: chart.Blue}
	parts := largestParts(r)
	note := "The bars sum to the portfolio's figures."
	if len(parts) > mostBars && math.Abs(parts[mostBars].CVaR) > dwarfing*math.Abs(parts[0].CVaR) {
		others := parts[mostBars]
		note = "These are the largest. Not drawn: " + others.Name + ", whose parts come to a CVaR of " + u.amount(others.CVaR) +
			" and a return of " + u.amount(others.Return) + "."
		parts = slices.Delete(parts, mostBars, mostBars+1)
	}
	for _, part := range parts {
		risk.Rows = append(risk.Rows, chart.Bar{Name: part.Name, Value: part.CVaR * u.scale()})
		reward.Rows = append(reward.Rows, chart.Bar{Name: part.Name, Value: part.Return * u.scale()})
	}
	if risk.Rows == nil {
		return
	}
	p.section("contributions", "Risk contributions",
		"A holding's part of CVaR is its mean loss over the portfolio's tail, so a negative part lowers the CVaR. "+note)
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

func (p *page) drawdown(r *engine.Result) {
	dated := drawdownPart(r)
	if dated.id == "" {
		return
	}
	p.parts(dated)
	u := unitOf(r)
	axis, at := timeAxis(r.Drawdown.Labels)
	points := pointsOf(at, r.Drawdown.Depths)
	for i := range points {
		points[i].Y *= -u.scale()
	}
	p.plots(chart.Plot{
		X: axis, Y: chart.Axis{Title: "Distance from the peak" + u.suffix()}, Shape: chart.Short,
		Layers: []chart.Layer{{Colour: chart.Vermilion, Points: extremes(points)}},
	})
}

// extremes thins a long curve to the lowest and the highest point of each stretch, which is all that a screen can show.
func extremes(points []chart.Point) []chart.Point {
	const stretches = 1000
	byHeight := func(a, b chart.Point) int { return cmp.Compare(a.Y, b.Y) }
	var kept []chart.Point
	for stretch := range slices.Chunk(points, 1+len(points)/stretches) {
		first, second := slices.MinFunc(stretch, byHeight), slices.MaxFunc(stretch, byHeight)
		if first.X > second.X {
			first, second = second, first
		}
		kept = append(kept, first, second)
	}
	return slices.Compact(kept)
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
			"The payoff of each of the largest holdings that are not linear, per unit of weight, across the likely prices of its underlying, "+
				"with other prices at their means.")
		p.gallery(plots)
	}
}

func (p *page) profiles(r *engine.Result) {
	if r.Detail == nil || r.Detail.Profiles == nil {
		return
	}
	var plots []chart.Plot
	u := unitOf(r)
	for _, profile := range r.Detail.Profiles {
		before := chart.Layer{Label: "Before trading", Colour: chart.Vermilion, Dash: chart.Dashed}
		before.Points = pointsOf(profile.Prices, u.scaled(profile.Before))
		after := chart.Layer{Colour: chart.Blue, Points: pointsOf(profile.Prices, u.scaled(profile.After))}
		if profile.Before != nil {
			after.Label = "After"
		}
		plots = append(plots, chart.Plot{
			Title:  profile.Name,
			X:      chart.Axis{Title: "Its level at the horizon"},
			Y:      chart.Axis{Title: "Outcome" + u.suffix()},
			Layers: []chart.Layer{before, after},
		})
	}
	p.section("profiles", "The book against its underlyings",
		"The outcome as one price moves in a straight line, while the others stay at today's. Of the prices that bend it, these move it most.")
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
