package report

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/report/chart"
	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/internal/text"
)

const (
	// pointsPerTable is how many columns of weights fit a printed page.
	pointsPerTable = 10
	// mostWeightCells keeps a report to about a megabyte of weights.
	mostWeightCells = 50_000
	// longestLegendName keeps one name from filling a legend.
	longestLegendName = 32
	// stackWidth is a stack's width, where the points are 1 apart.
	stackWidth = 0.8
)

// FrontierHTML writes the report on a frontier of at least one point.
func FrontierHTML(w io.Writer, points []*engine.Result, in Inputs) error {
	p := newPage("Efficient frontier", in)
	if in.Cause != nil {
		p.unfinished("The run was cut short after "+count(len(points), "point")+", so the curve stops before the highest return.", in.Cause)
	}
	p.warnings(FrontierWarnings(points))

	risk, curve := frontierCurve(points)
	weights := make([]engine.Weights, len(points))
	g := frontierGrid(points)
	g.Head = append([]string{"Point"}, g.Head...)
	g.Words = []int{0, 1}
	for i, r := range points {
		weights[i] = r.RoundedWeights(weightPlaces)
		g.Rows[i] = append([]string{strconv.Itoa(i + 1)}, g.Rows[i]...)
	}
	p.section("frontier", "Return against risk", "Each point has the least risk found for its return over "+
		timingOf(in.problem()).horizonName(points[0].Tables)+". The points are numbered by rising return.")
	p.plots(chart.Plot{
		X: chart.Axis{Title: risk}, Y: chart.Axis{Title: "Expected return" + frontierUnit(points).suffix()},
		Layers: []chart.Layer{
			{Colour: chart.PaleBlue, Points: curve},
			{Label: "Solved portfolios", Mark: chart.Dot, Colour: chart.Blue, Points: curve},
			{Label: "Point 1", Mark: chart.Diamond, Colour: chart.Ink, Points: curve[:1]},
		},
	})
	p.table(g, false)

	p.section("weights", "Weights along the frontier", "Long positions stack upwards from zero and shorts downwards.")
	stacks := weightStacks(weights, func(k int) (float64, float64) {
		return float64(k+1) - stackWidth/2, float64(k+1) + stackWidth/2
	})

	axis := chart.Axis{Title: "Point", Whole: true, Tight: true, Reach: []float64{0.5, float64(len(points)) + 0.5}}
	p.plots(chart.Plot{X: axis, Y: chart.Axis{Title: "Weight"}, Layers: stacks})
	p.weightTables(weights)
	p.section("method", "Method and data", readingNote(points[0], points[0].CVaR))
	p.facts(frontierFacts(points, in.problem()))
	p.inputs(in, seedFact(points[0]))
	return p.finish(w)
}

// frontierCurve places each point by its return and the risk that was minimised, and names that risk.
func frontierCurve(points []*engine.Result) (risk string, curve []chart.Point) {
	first := points[0]
	u := frontierUnit(points)
	riskUnit := u
	risk = "CVaR at " + percent(first.Confidence)
	if hasOwnRisk(first) {
		risk = first.RiskMeasure
	}
	if hasOwnRisk(first) && !isShareOfValue(risk) {
		riskUnit = unit{plain: true}
	}
	for _, r := range points {
		x := r.CVaR
		if hasOwnRisk(r) {
			x = *r.RiskValue
		}
		curve = append(curve, chart.Point{X: x * riskUnit.scale(), Y: r.ExpectedReturn * u.scale()})
	}
	return risk + riskUnit.suffix(), curve
}

// everHeld lists the assets that any of the portfolios holds, by their total weight.
func everHeld(portfolios []engine.Weights) []int {
	totals := make(engine.Weights, len(portfolios[0]))
	for _, weights := range portfolios {
		for i, weight := range weights {
			totals[i].Value += math.Abs(weight.Value)
		}
	}
	return byWeight(totals)
}

// weightStacks gives the largest holdings a colour each, and the rest one between them. sides says where each portfolio's stack lies.
func weightStacks(portfolios []engine.Weights, sides func(k int) (left, right float64)) []chart.Layer {
	colours := []chart.Colour{chart.Blue, chart.Orange, chart.Green, chart.Purple, chart.Sky, chart.Vermilion, chart.Yellow}
	held := everHeld(portfolios)
	long, short := make([]float64, len(portfolios)), make([]float64, len(portfolios)) // how far each stack reaches so far
	stack := func(label string, colour chart.Colour, assets []int) chart.Layer {
		layer := chart.Layer{Label: label, Mark: chart.Fill, Colour: colour}
		for k, weights := range portfolios {
			left, right := sides(k)
			top, bottom := long[k], short[k]
			for _, i := range assets {
				long[k] += max(weights[i].Value, 0)
				short[k] += min(weights[i].Value, 0)
			}
			for _, ends := range [][2]float64{{top, long[k]}, {bottom, short[k]}} {
				if ends[0] != ends[1] {
					box := chart.Box{From: chart.Point{X: left, Y: ends[0]}, To: chart.Point{X: right, Y: ends[1]}}
					layer.Boxes = append(layer.Boxes, box)
				}
			}
		}
		return layer
	}
	var layers []chart.Layer
	named := min(len(held), len(colours))
	for rank, i := range held[:named] {
		layers = append(layers, stack(text.Clip(portfolios[0][i].Name, longestLegendName), colours[rank], []int{i}))
	}
	zero := chart.Layer{Colour: chart.Ink, Points: chart.Horizontal(0)}
	return append(layers, stack(count(len(held)-named, "other"), chart.PaleGrey, held[named:]), zero)
}

func (p *page) weightTables(portfolios []engine.Weights) {
	if len(everHeld(portfolios))*len(portfolios) > mostWeightCells {
		p.note("There are too many weights to list here. For every one, use --trace or --json.")
		return
	}
	first := 1
	for some := range slices.Chunk(portfolios, pointsPerTable) {
		g := grid{Head: []string{"Asset"}, Labels: 1}
		for k := range some {
			g.Head = append(g.Head, fmt.Sprintf("Point %d", first+k))
		}
		for _, i := range everHeld(some) {
			row := []string{some[0][i].Name}
			for _, weights := range some {
				if weights[i].Value == 0 {
					row = append(row, "–")
				} else {
					row = append(row, finePercent(weights[i].Value))
				}
			}
			g.Rows = append(g.Rows, row)
		}
		first += len(some)
		if g.Rows != nil {
			p.table(g, false)
		}
	}
}
