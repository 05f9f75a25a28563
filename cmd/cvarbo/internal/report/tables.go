package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/study"
	"github.com/cvarbo/cvarbo/engine"
)

// grid is a table of text, not yet escaped for any medium.
type grid struct {
	Head   []string
	Rows   [][]string
	Labels int   // how many columns on the left hold words; the rest hold numbers
	Words  []int // further columns that hold words
}

func (g grid) holdsWords(column int) bool {
	return column < g.Labels || slices.Contains(g.Words, column)
}

// without returns the grid less a column that no column of words follows.
func (g grid) without(column int) grid {
	g.Head = slices.Delete(g.Head, column, column+1)
	for i, row := range g.Rows {
		g.Rows[i] = slices.Delete(row, column, column+1)
	}
	return g
}

// withoutEmptyColumns returns the grid less the columns that have nothing under their heads. Its rows must be whole.
func (g grid) withoutEmptyColumns() grid {
	kept := grid{Rows: make([][]string, len(g.Rows))}
	for column, head := range g.Head {
		if !slices.ContainsFunc(g.Rows, func(row []string) bool { return row[column] != "" }) {
			continue
		}
		if g.holdsWords(column) {
			kept.Words = append(kept.Words, len(kept.Head))
		}
		kept.Head = append(kept.Head, head)
		for i, row := range g.Rows {
			kept.Rows[i] = append(kept.Rows[i], row[column])
		}
	}
	return kept
}

func summaryGrid(s *engine.Summary) grid {
	hasPayoffs := s.LowestReturn != nil // an outside evaluator's problem has none
	g := grid{Head: []string{"Asset"}, Labels: 1}
	if hasPayoffs {
		g = grid{Head: []string{"Asset", "Payoff", "Mean", "SD"}, Labels: 2}
	}
	g.Head = append(g.Head, "Min weight", "Max weight")
	showsHeld := s.Holdings != nil && s.Account == nil // an account's have their own table
	if showsHeld {
		g.Head = append(g.Head, "Held")
	}
	for i, a := range s.Assets {
		row := []string{a.Name}
		if hasPayoffs {
			places := placesFor(max(math.Abs(a.Mean), a.SD), 5)
			row = append(row, a.Payoff, fixed(a.Mean, places), fixed(a.SD, places))
		}
		row = append(row, figure(a.MinWeight), figure(a.MaxWeight))
		if showsHeld {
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
