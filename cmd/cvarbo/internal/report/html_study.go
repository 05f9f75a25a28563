package report

import (
	"fmt"
	"io"
	"slices"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/report/chart"
	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/study"
	"github.com/cvarbo/cvarbo/opt"
)

// The toy problem's regions are drawn as strips, each about a pixel high and cut to a fraction of one.
const toyStrips, toyCuts = 250, 500

// StudyHTML writes the report on a study of at least one row.
func StudyHTML(w io.Writer, s *study.Study, in Inputs) error {
	p := newPage("Comparison of methods", in)
	lacksRepeats := func(r study.Row) bool { return len(r.Trials) < s.Repeats }
	if in.Cause != nil || slices.ContainsFunc(s.Rows, lacksRepeats) {
		p.unfinished("The study was cut short, and only the runs that finished are counted.", in.Cause)
	}
	p.section("results", "Results", studyNote+" CVaR is a loss, so lower is better.")
	p.table(studyGrid(s), false)
	if slices.ContainsFunc(in.Problems, Source.hasHistory) {
		p.note("On a history the figures are in-sample: they come from the rows that the searches used.")
	}
	problems := byProblem(s.Rows)
	p.studyConvergence(problems, in)
	p.toyDesigns(s.Rows)
	facts := []fact{{"Repeats", fmt.Sprint(s.Repeats)}}
	p.inputs(in, append(facts, seedFacts(problems)...)...)
	return p.finish(w)
}

func (s Source) hasHistory() bool {
	return s.Problem != nil && (s.Problem.Market.Prices != nil || s.Problem.Market.Returns != nil)
}

// seedFacts give the first problem's first seed, and that of each problem that has another.
func seedFacts(problems [][]study.Row) []fact {
	usual := problems[0][0].Trials[0].Seed
	facts := []fact{{"First seed", fmt.Sprint(usual)}}
	for _, rows := range problems {
		if seed := rows[0].Trials[0].Seed; seed != usual {
			facts = append(facts, fact{"First seed of " + rows[0].Problem, fmt.Sprint(seed)})
		}
	}
	return facts
}

// byProblem cuts rows wherever the problem changes.
func byProblem(rows []study.Row) [][]study.Row {
	var groups [][]study.Row
	start := 0
	for i := range rows {
		if i+1 == len(rows) || rows[i+1].Problem != rows[i].Problem {
			groups = append(groups, rows[start:i+1])
			start = i + 1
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
		curves := meanCurves(rows)
		if curves == nil {
			continue
		}
		if !begun {
			begun = true
			p.section("convergence", "Convergence by method",
				"Each line is a mean over the runs that had a feasible point by then, so it can worsen when another joins. "+
					"The values are those that the searches were told: they are in-sample, and can pass the optimum.")
		}
		p.subsection("Problem " + rows[0].Problem)
		p.plots(convergencePlots("CVaR evaluations", studyObjective(rows[0], in), curves, rows[0].Optimum)...)
	}
}

// meanCurves returns a line for each method that found a feasible point.
func meanCurves(rows []study.Row) []chart.Layer {
	var curves []chart.Layer
	for _, r := range rows {
		curve := methodLine(r.Method)
		for _, point := range r.Curve {
			curve.Points = append(curve.Points, chart.Point{X: float64(point.Evaluations), Y: point.Best.Mean})
		}
		if curve.Points != nil {
			curves = append(curves, curve)
		}
	}
	return curves
}

// studyObjective names what a row's searches improve.
func studyObjective(r study.Row, in Inputs) string {
	if r.Toy {
		return "Least feasible objective so far"
	}
	for _, s := range in.Problems {
		if s.Name == r.Problem && s.Problem != nil {
			return objectiveName(maximisesReturn(s.Problem.Objective, s.Problem.MaxCVaR))
		}
	}
	return objectiveName(false)
}

// toyRegion covers the part of the unit square where inside holds of the toy problem's constraint.
func toyRegion(inside func(constraint float64) bool) []chart.Box {
	var boxes []chart.Box
	for row := range toyStrips {
		low, high := float64(row)/toyStrips, float64(row+1)/toyStrips
		open := false // the last box reaches this cut
		for cut := range toyCuts {
			left, right := float64(cut)/toyCuts, float64(cut+1)/toyCuts
			in := inside(study.ToyConstraint((left+right)/2, (low+high)/2))
			switch {
			case in && open:
				boxes[len(boxes)-1].To.X = right
			case in:
				boxes = append(boxes, chart.Box{From: chart.Point{X: left, Y: low}, To: chart.Point{X: right, Y: high}})
			}
			open = in
		}
	}
	return boxes
}

func toyPlot(r study.Row) chart.Plot {
	infeasible := toyRegion(func(c float64) bool { return c < 0 })
	layers := []chart.Layer{{Label: "Infeasible", Mark: chart.Fill, Colour: chart.PaleGrey, Boxes: infeasible}}
	if opt.Method(r.Method) != opt.CWEI {
		band := toyRegion(func(c float64) bool { return c >= 0 && c <= study.ToyBandTop })
		label := "Band, 0 to " + figure(study.ToyBandTop)
		layers = append(layers, chart.Layer{Label: label, Mark: chart.Fill, Colour: chart.PaleGreen, Boxes: band})
	}
	var full, cheap []chart.Point
	for _, s := range r.Trials[0].Trace {
		if len(s.Weights) != 2 { // only the first repeat keeps its points, and it may not have finished
			continue
		}

		point := chart.Point{X: s.Weights[0], Y: s.Weights[1]}
		if s.CVaR != nil {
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
		p.section("designs", "Design points on the toy problem",
			"The points that each method's first run evaluated. The problem is to minimise −x − y "+
				"while a constraint is not negative. In the table, the objective stands under CVaR and the constraint under Return.")
		p.gallery(plots)
	}
}
