// A portfolio in single scenarios: the stresses, a history's worst, and its deepest drawdown.

package report

import (
	"maps"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/internal/text"
)

// mostNamed is how many names a sentence lists before it counts the rest.
const mostNamed = 6

// someOf joins the first few of some names.
func someOf(names []string) string {
	if len(names) <= mostNamed {
		return strings.Join(names, ", ")
	}
	return strings.Join(names[:mostNamed], ", ") + " and " + count(len(names)-mostNamed, "other")
}

func loserCells(u unit, l *engine.Loser) []string {
	if l == nil {
		return []string{"", ""}
	}
	return []string{text.Clip(l.Name, longestLegendName), u.amount(l.Outcome)}
}

var loserHeads = []string{"Worst position", "Its outcome"}

// stressPart gives the outcome in each stress scenario, in the problem's order.
func stressPart(r *engine.Result) part {
	if len(r.Stresses) == 0 {
		return part{}
	}
	u := unitOf(r)
	outcomeHeads := u.heads("Outcome")
	if hasTrades(r) {
		outcomeHeads = slices.Concat(u.heads("Before"), u.heads("After"))
	}
	g := grid{Head: slices.Concat([]string{"Stress", "Dates"}, outcomeHeads, []string{"Limit"}, loserHeads), Labels: 2}
	g.Words = []int{len(g.Head) - len(loserHeads)}
	var notes []string
	for _, s := range r.Stresses {
		row := []string{text.Clip(s.Name, longestLegendName), span(s.From, s.To)}
		if hasTrades(r) {
			row = append(row, u.cellsIfKnown(valueIn(r.Before.Stress, s.Name))...)
		}
		g.Rows = append(g.Rows, slices.Concat(row, u.cells(s.Outcome, 0), []string{stressLimitCell(u, s)}, loserCells(u, s.Largest)))
		notes = append(notes, proxiesNote(s))
	}
	const guide = "The outcome if prices moved so from today's. A loss is negative, and a limit is the most that may be lost."
	return part{id: "stress", title: "Stress scenarios", guide: guide, note: sentences(notes...), grid: g.withoutEmptyColumns()}
}

// span is two dates, or the second if there is no first.
func span(from, to string) string {
	if from == "" {
		return to
	}
	return from + " to " + to
}

func stressLimitCell(u unit, s engine.StressOutcome) string {
	const rounding = 1e-6 // a solver leaves less
	switch {
	case s.MaxLoss == nil:
		return ""
	case -s.Outcome > *s.MaxLoss+rounding:
		return u.share(*s.MaxLoss) + ", missed"
	}
	return u.share(*s.MaxLoss)
}

func proxiesNote(s engine.StressOutcome) string {
	var pairs []string
	for _, name := range slices.Sorted(maps.Keys(s.Proxies)) {
		pairs = append(pairs, name+" moves as "+s.Proxies[name])
	}
	if pairs == nil {
		return ""
	}
	return "In " + text.Quoted(s.Name) + ", " + someOf(pairs) + "."
}

// worstPart lists at most so many of a history's worst scenarios.
func worstPart(r *engine.Result, most int) part {
	if len(r.WorstScenarios) == 0 {
		return part{}
	}
	u := unitOf(r)
	g := grid{Head: slices.Concat([]string{"Worst scenarios"}, u.heads("Outcome"), loserHeads), Labels: 1}
	g.Words = []int{len(g.Head) - len(loserHeads)}
	for _, s := range r.WorstScenarios[:min(most, len(r.WorstScenarios))] {
		g.Rows = append(g.Rows, slices.Concat([]string{span(s.From, s.Label)}, u.cells(s.Outcome, 0), loserCells(u, s.Largest)))
	}
	guide := "What the history's worst moves would do to this portfolio."
	if r.WorstScenarios[0].From != "" {
		guide += " Each spans several periods, so neighbours overlap."
	}
	return part{id: "worst", title: "Worst scenarios", guide: guide, grid: g.withoutEmptyColumns()}
}

// drawdownPart dates the deepest drawdown, and gives the latest.
func drawdownPart(r *engine.Result) part {
	d := r.Drawdown
	if d == nil || d.Depth == 0 {
		return part{}
	}
	u := unitOf(r)
	depth := func(v float64) string {
		if u.hasMoney() {
			return u.amount(v) + " (" + u.share(v) + ")"
		}
		return u.share(v)
	}
	recovery := "not yet made up"
	if d.Recovered != "" {
		recovery = "made up by " + d.Recovered
	}
	return part{
		id: "drawdown", title: "Drawdown",
		guide: "How far the running sum of each period's outcome was below its peak, had these weights been held throughout. " +
			"It is before trading costs, and is not compounded.",
		facts: []fact{
			{"Deepest drawdown", depth(d.Depth) + " from " + span(d.Peak, d.Trough) + ", " + recovery},
			{"Latest drawdown", depth(d.Current)},
		},
	}
}
