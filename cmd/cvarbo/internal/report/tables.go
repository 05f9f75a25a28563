package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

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

// byWeight lists the assets that are held, the largest first.
func byWeight(w engine.Weights) []int {
	var held []int
	for i := range w {
		if w[i].Value != 0 {
			held = append(held, i)
		}
	}
	slices.SortStableFunc(held, func(a, b int) int { return cmp.Compare(math.Abs(w[b].Value), math.Abs(w[a].Value)) })
	return held
}

// holdingsGrid lists what is held and its part in each figure. Its last row is the total.
func holdingsGrid(r *engine.Result) grid {
	g := grid{Head: []string{"Asset", "Weight"}, Labels: 1}
	size := max(math.Abs(r.ExpectedReturn), math.Abs(r.CVaR))
	if r.Rounded != nil {
		g.Head = append(g.Head, "Units", "Unit cost")
	}
	if r.Contributions != nil {
		g.Head = append(g.Head, "Part of return", "Part of CVaR")
	}
	places := placesFor(size, 5)
	add := func(name, weight string, units [2]string, mean, cvar float64) {
		row := []string{name, weight}
		if r.Rounded != nil {
			row = append(row, units[:]...)
		}
		if r.Contributions != nil {
			row = append(row, fixed(mean, places), fixed(cvar, places))
		}
		g.Rows = append(g.Rows, row)
	}
	weights := r.RoundedWeights(weightPlaces)
	total, otherReturn, otherCVaR := 0.0, r.ExpectedReturn, r.CVaR
	for _, i := range byWeight(weights) {
		var part engine.Contribution
		if r.Contributions != nil {
			part = r.Contributions[i]
		}
		var units [2]string
		if r.Rounded != nil {
			units = [2]string{grouped(r.Rounded.Units[i].Value, 0), significant(r.Rounded.UnitCosts.Get(weights[i].Name), 8)}
		}
		add(weights[i].Name, fixed(weights[i].Value, weightPlaces), units, part.Return, part.CVaR)
		total, otherReturn, otherCVaR = total+weights[i].Value, otherReturn-part.Return, otherCVaR-part.CVaR
	}
	// What no holding explains comes from the portfolio expression, or from positions that cost something at a weight of 0.
	if r.Contributions != nil && max(math.Abs(otherReturn), math.Abs(otherCVaR)) > math.Pow10(-places) {
		add("(other terms)", "", [2]string{}, otherReturn, otherCVaR)
	}
	add("Total", fixed(total, weightPlaces), [2]string{}, r.ExpectedReturn, r.CVaR)
	return g
}

func frontierGrid(points []*engine.Result) grid {
	const named = 3
	g := grid{Head: []string{"Largest holdings", "Held", "Return", "CVaR"}, Labels: 1}
	if points[0].Rounded != nil {
		g.Head = append(g.Head, "CVaR in whole units", "Cash left")
	}
	size := 0.0
	for _, r := range points {
		size = max(size, math.Abs(r.ExpectedReturn))
	}
	for _, r := range points {
		weights, largest := r.RoundedWeights(weightPlaces), "nothing"
		held := byWeight(weights)
		for rank, i := range held[:min(len(held), named)] {
			entry := fmt.Sprintf("%s %s", text.Clip(weights[i].Name, 16), fixed(weights[i].Value, weightPlaces))
			if largest += ", " + entry; rank == 0 {
				largest = entry
			}
		}
		row := []string{largest, strconv.Itoa(len(held)), fixed(r.ExpectedReturn, placesFor(size, 5)), measured(r.CVaR, r.CVaRStdErr)}
		if u := r.Rounded; u != nil {
			row = append(row, measured(u.CVaR, u.CVaRStdErr), grouped(u.Cash, 2))
		}
		g.Rows = append(g.Rows, row)
	}
	return g
}

func summaryGrid(s *engine.Summary) grid {
	if s.LowestReturn == nil {
		g := grid{Head: []string{"Asset", "Min weight", "Max weight"}, Labels: 1}
		for _, a := range s.Assets {
			g.Rows = append(g.Rows, []string{a.Name, figure(a.MinWeight), figure(a.MaxWeight)})
		}
		return g
	}
	g := grid{Head: []string{"Asset", "Payoff", "Mean", "SD", "Min weight", "Max weight"}, Labels: 2}
	for _, a := range s.Assets {
		places := placesFor(max(math.Abs(a.Mean), a.SD), 5)
		g.Rows = append(g.Rows, []string{a.Name, a.Payoff, fixed(a.Mean, places), fixed(a.SD, places), figure(a.MinWeight), figure(a.MaxWeight)})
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
	spread := func(v study.Spread, places int) string {
		return fixed(v.Mean, places) + " (" + fixed(v.SD, places) + ")"
	}
	for _, r := range s.Rows {
		row := []string{r.Problem, r.Method, fmt.Sprintf("%d/%d", r.Feasible, len(r.Trials)), "", "",
			fixed(r.CVaREvaluations.Mean, 0), spread(r.ReturnEvaluations, 0), spread(r.Seconds, 2)}
		if places := min(placesFor(r.CVaR.Mean, 4), 6); r.Feasible > 0 {
			row[3], row[4] = spread(r.CVaR, places), spread(r.Return, min(placesFor(r.Return.Mean, 4), 6))
		}
		if r.Published != nil {
			row = append(row, fixed(r.Published.CVaR, 3), fixed(r.Published.Return, 3))
		} else if published {
			row = append(row, "", "")
		}
		if r.Optimum != nil {
			row = append(row, significant(*r.Optimum, 5))
		} else if optimum {
			row = append(row, "")
		}
		g.Rows = append(g.Rows, row)
	}
	return g
}
