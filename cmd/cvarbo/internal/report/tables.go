package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/study"
	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/internal/text"
)

// grid is a table of text, not yet escaped for any medium.
type grid struct {
	Head   []string
	Rows   [][]string
	Labels int // how many columns on the left hold words; the rest hold numbers
}

// limitsGrid lists the limits, those that bind first.
func limitsGrid(r *engine.Result) grid {
	var tight, slack [][]string
	for _, l := range r.Limits {
		row := func(binds string) []string { return []string{l.Name, binds, figure(l.Limit), figure(l.Value)} }
		switch {
		case l.Missed:
			tight = append(tight, row("missed"))
		case l.Binding:
			tight = append(tight, row("yes"))
		default:
			slack = append(slack, row("no"))
		}
	}
	return grid{Head: []string{"Limit", "Binds", "Set at", "Now"}, Rows: append(tight, slack...), Labels: 2}
}

func frontierGrid(points []*engine.Result) grid {
	g := grid{Head: []string{"Largest holdings", "Held", "Return", "CVaR"}, Labels: 1}
	hasForecast := slices.ContainsFunc(points, func(r *engine.Result) bool { return r.Forecast != nil })
	if hasForecast {
		g.Head = append(g.Head, "Forecast CVaR")
	}
	if points[0].Turnover != nil {
		g.Head = append(g.Head, "Turnover", "Cost")
	}
	if points[0].Rounded != nil {
		g.Head = append(g.Head, "CVaR in whole units", "Cash left")
	}
	size := 0.0
	for _, r := range points {
		size = max(size, math.Abs(r.ExpectedReturn))
	}
	for _, r := range points {
		weights := r.RoundedWeights(weightPlaces)
		held := strconv.Itoa(len(byWeight(weights)))
		row := []string{largestHoldings(weights), held, fixed(r.ExpectedReturn, placesFor(size, 5)), measured(r.CVaR, r.CVaRStdErr)}
		switch {
		case r.Forecast != nil:
			row = append(row, figure(r.Forecast.CVaR))
		case hasForecast: // other points have one
			row = append(row, "")
		}
		if r.Turnover != nil {
			row = append(row, fixed(*r.Turnover, 4), significant(*r.Cost, 3))
		}
		if u := r.Rounded; u != nil {
			row = append(row, measured(u.CVaR, u.CVaRStdErr), grouped(u.Cash, 2))
		}
		g.Rows = append(g.Rows, row)
	}
	return g
}

// largestHoldings names as many holdings as fit a table's cell.
func largestHoldings(weights engine.Weights) string {
	const named, longestName = 3, 16
	held := byWeight(weights)
	if held == nil {
		return "nothing"
	}
	var entries []string
	for _, i := range held[:min(len(held), named)] {
		entries = append(entries, text.Clip(weights[i].Name, longestName)+" "+fixed(weights[i].Value, weightPlaces))
	}
	return strings.Join(entries, ", ")
}

func summaryGrid(s *engine.Summary) grid {
	hasPayoffs := s.LowestReturn != nil // an outside evaluator's problem has none
	g := grid{Head: []string{"Asset"}, Labels: 1}
	if hasPayoffs {
		g = grid{Head: []string{"Asset", "Payoff", "Mean", "SD"}, Labels: 2}
	}
	g.Head = append(g.Head, "Min weight", "Max weight")
	if s.Holdings != nil {
		g.Head = append(g.Head, "Held")
	}
	for i, a := range s.Assets {
		row := []string{a.Name}
		if hasPayoffs {
			places := placesFor(max(math.Abs(a.Mean), a.SD), 5)
			row = append(row, a.Payoff, fixed(a.Mean, places), fixed(a.SD, places))
		}
		row = append(row, figure(a.MinWeight), figure(a.MaxWeight))
		if s.Holdings != nil {
			row = append(row, figure(s.Holdings[i].Value))
		}
		g.Rows = append(g.Rows, row)
	}
	return g
}

// optionsGrid sets each option's model value beside its premium.
func optionsGrid(s *engine.Summary) grid {
	g := grid{Head: []string{"Option", "Years", "Model value today", "Premium", "Difference"}, Labels: 1}
	for _, a := range s.Assets {
		if a.ModelValue == nil {
			continue
		}
		row := []string{a.Name, significant(a.Years, 4), significant(*a.ModelValue, 5)}
		if a.Premium != nil && *a.Premium != 0 {
			row = append(row, figure(*a.Premium), signed(100*(*a.ModelValue / *a.Premium - 1), 1)+"%")
		}
		g.Rows = append(g.Rows, row)
	}
	return g
}

// studyGrid gives each mean with its standard deviation over the repeats in brackets.
func studyGrid(s *study.Study) grid {
	g := grid{Head: []string{"Problem", "Method", "Solved", "CVaR (sd)", "Return (sd)", "CVaRs", "Returns", "Seconds (sd)"}, Labels: 2}
	published := slices.ContainsFunc(s.Rows, func(r study.Row) bool { return r.Published != nil })
	optimum := slices.ContainsFunc(s.Rows, func(r study.Row) bool { return r.Optimum != nil })
	if published {
		g.Head = append(g.Head, "Paper's CVaR", "Paper's return")
	}
	if optimum {
		g.Head = append(g.Head, "Optimum")
	}
	for _, r := range s.Rows {
		row := studyCells(r)
		switch {
		case r.Published != nil:
			row = append(row, fixed(r.Published.CVaR, 3), fixed(r.Published.Return, 3))
		case published:
			row = append(row, "", "")
		}
		switch {
		case r.Optimum != nil:
			row = append(row, significant(*r.Optimum, 5))
		case optimum:
			row = append(row, "")
		}
		g.Rows = append(g.Rows, row)
	}
	return g
}

// studyCells are the cells that every row of a study has.
func studyCells(r study.Row) []string {
	spread := func(v study.Spread, places int) string {
		return fixed(v.Mean, places) + " (" + fixed(v.SD, places) + ")"
	}
	var cvar, mean string
	if r.Feasible > 0 {
		cvar = spread(r.CVaR, min(placesFor(r.CVaR.Mean, 4), 6))
		mean = spread(r.Return, min(placesFor(r.Return.Mean, 4), 6))
	}
	solved := fmt.Sprintf("%d/%d", r.Feasible, len(r.Trials))
	return []string{r.Problem, r.Method, solved, cvar, mean,
		fixed(r.CVaREvaluations.Mean, 0), spread(r.ReturnEvaluations, 0), spread(r.Seconds, 2)}
}
