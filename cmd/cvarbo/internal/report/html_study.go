package report

import (
	"fmt"
	"io"
	"slices"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/report/chart"
	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/study"
	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/opt"
)

// The toy problem's regions are drawn as strips, each about a pixel high and cut to a fraction of one.
const toyStrips, toyCuts = 250, 500

// StudyHTML writes the report on a study of at least one row.
func StudyHTML(w io.Writer, s *study.Study, in Inputs) error {
	p := newPage("Comparison of methods", in)
	if in.Cause != nil || slices.ContainsFunc(s.Rows, func(r study.Row) bool { return len(r.Trials) < s.Repeats }) {
		p.unfinished("The study was cut short, and only the runs that finished are counted.", in.Cause)
	}
	p.section("results", "Results", studyNote+" CVaR is a loss, so lower is better.")
	p.table(studyGrid(s), false)
	if slices.ContainsFunc(in.Problems, func(s Source) bool {
		return s.Problem != nil && (s.Problem.Market.Prices != nil || s.Problem.Market.Returns != nil)
	}) {
		p.note("On a history the figures are in-sample: they come from the rows that the searches used.")
	}
	problems := byProblem(s.Rows)
	p.studyConvergence(problems, in)
	p.toyDesigns(s.Rows)
	facts := []fact{{"Repeats", fmt.Sprint(s.Repeats)}}
	for _, rows := range problems {
		seeds := fact{"First seed", fmt.Sprint(rows[0].Trials[0].Seed)}
		if len(facts) == 1 {
			facts = append(facts, seeds)
		} else if seeds != facts[1] {
			facts = append(facts, fact{seeds.Label + " of " + rows[0].Problem, seeds.Value})
		}
	}
	p.inputs(in, facts...)
	return p.finish(w)
}

// byProblem cuts rows wherever the problem changes.
func byProblem(rows []study.Row) [][]study.Row {
	var groups [][]study.Row
	start := 0
	for i := range rows {
		if i+1 == len(rows) || rows[i+1].Problem != rows[i].Problem {
			groups, start = append(groups, rows[start:i+1]), i+1
		}
	}
	return groups
}

// methodLine gives a method the same look in every plot.
func methodLine(method string) chart.Layer {
	line := chart.Layer{Label: method, Colour: chart.Grey}
	switch opt.Method(method) {
	case opt.CWEI:
		line.Colour, line.Dash = chart.Orange, chart.Dashed
	case opt.ACWEI:
		line.Colour, line.Dash = chart.Sky, chart.LongDash
	case opt.TwoStageACWEI:
		line.Colour = chart.Vermilion
	case opt.KBACWEI:
		line.Colour, line.Dash = chart.Purple, chart.DashDot
	case opt.TwoStageKBACWEI:
		line.Colour, line.Dash = chart.Green, chart.Dashed
	case opt.TrustRegion:
		line.Colour = chart.Blue
	}
	return line
}

func (p *page) studyConvergence(problems [][]study.Row, in Inputs) {
	begun := false
	for _, rows := range problems {
		var curves []chart.Layer
		for _, r := range rows {
			curve := methodLine(r.Method)
			for _, level := range r.Curve {
				curve.Points = append(curve.Points, chart.Point{X: float64(level.Evaluations), Y: level.Best.Mean})
			}
			if curve.Points != nil {
				curves = append(curves, curve)
			}
		}
		if curves == nil {
			continue
		} else if !begun {
			begun = true
			p.section("convergence", "Convergence by method", "Each line is a mean over the runs that had a feasible point by then, so it can worsen when another joins. "+
				"The values are those that the searches were told: they are in-sample, and can pass the optimum.")
		}
		first := rows[0]
		objective := objectiveName(slices.ContainsFunc(in.Problems, func(s Source) bool {
			return s.Name == first.Problem && s.Problem != nil && seeksReturn(&engine.Result{Objective: s.Problem.Objective, MaxCVaR: s.Problem.MaxCVaR})
		}))
		if first.Toy {
			objective = "Least feasible objective so far"
		}
		p.subsection("Problem " + first.Problem)
		p.plots(convergencePlots("CVaR evaluations", objective, curves, first.Optimum)...)
	}
}

// toyRegion covers the part of the unit square where inside holds of the toy problem's constraint.
func toyRegion(inside func(constraint float64) bool) []chart.Box {
	var boxes []chart.Box
	for row := range toyStrips {
		low, high, open := float64(row)/toyStrips, float64(row+1)/toyStrips, false
		for cut := range toyCuts {
			left, right := float64(cut)/toyCuts, float64(cut+1)/toyCuts
			in := inside(study.ToyConstraint((left+right)/2, (low+high)/2))
			if in && open {
				boxes[len(boxes)-1].To.X = right
			} else if in {
				boxes = append(boxes, chart.Box{From: chart.Point{X: left, Y: low}, To: chart.Point{X: right, Y: high}})
			}
			open = in
		}
	}
	return boxes
}

func toyPlot(r study.Row) chart.Plot {
	layers := []chart.Layer{{Label: "Infeasible", Mark: chart.Fill, Colour: chart.PaleGrey, Boxes: toyRegion(func(c float64) bool { return c < 0 })}}
	if opt.Method(r.Method) != opt.CWEI {
		band := toyRegion(func(c float64) bool { return c >= 0 && c <= study.ToyBandTop })
		layers = append(layers, chart.Layer{Label: "Band, 0 to " + figure(study.ToyBandTop), Mark: chart.Fill, Colour: chart.PaleGreen, Boxes: band})
	}
	var full, cheap []chart.Point
	for _, s := range r.Trials[0].Trace {
		if len(s.Weights) != 2 { // only the first repeat keeps its points, and it may not have finished
			continue
		} else if point := (chart.Point{X: s.Weights[0], Y: s.Weights[1]}); s.CVaR != nil {
			full = append(full, point)
		} else {
			cheap = append(cheap, point)
		}
	}
	unit := []float64{0, 1}
	return chart.Plot{
		Title: fmt.Sprintf("%s, seed %d", r.Method, r.Trials[0].Seed), Shape: chart.Square,
		X: chart.Axis{Title: "x", Tight: true, Reach: unit}, Y: chart.Axis{Title: "y", Tight: true, Reach: unit},
		Layers: append(layers,
			chart.Layer{Label: fmt.Sprintf("Constraint only (%d)", len(cheap)), Mark: chart.Ring, Colour: chart.Vermilion, Points: cheap},
			chart.Layer{Label: fmt.Sprintf("Fully evaluated (%d)", len(full)), Mark: chart.Dot, Colour: chart.Blue, Points: full},
			chart.Layer{Label: "Optimum", Mark: chart.Diamond, Colour: chart.Ink, Points: []chart.Point{{X: study.ToyBestX, Y: study.ToyBestY}}}),
	}
}

func (p *page) toyDesigns(rows []study.Row) {
	var plots []chart.Plot
	for _, r := range rows {
		if r.Toy {
			plots = append(plots, toyPlot(r))
		}
	}
	if plots != nil {
		p.section("designs", "Design points on the toy problem", "The points that each method's first run evaluated. The problem is to minimise −x − y "+
			"while a constraint is not negative. In the table, the objective stands under CVaR and the constraint under Return.")
		p.gallery(plots)
	}
}
