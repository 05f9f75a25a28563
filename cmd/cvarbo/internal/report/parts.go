// The parts of a report on one portfolio, and their order. The terminal and HTML share them.

package report

import (
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/engine"
)

// part is a table, some facts, or both. A page leaves out one that has no id.
type part struct {
	id, title string
	guide     string // how to read it; the terminal leaves this out
	note      string // what else is true of this result
	grid      grid
	totalled  bool // the grid's last row is a total
	facts     []fact
}

func partsText(parts ...part) string {
	var texts []string
	for _, p := range parts {
		s := ""
		if p.grid.Rows != nil {
			s = p.grid.String()
		}
		s += factsText(p.facts)
		for line := range strings.Lines(p.note) {
			s += grid{Rows: [][]string{{strings.TrimSuffix(line, "\n")}}, Labels: 1}.String()
		}
		if s != "" {
			texts = append(texts, s)
		}
	}
	return strings.Join(texts, "\n")
}

func (p *page) parts(parts ...part) {
	for _, one := range parts {
		if one.id == "" {
			continue
		}
		p.section(one.id, one.title, strings.TrimSpace(one.guide+" "+strings.ReplaceAll(one.note, "\n", " ")))
		if one.grid.Rows != nil {
			p.table(one.grid, one.totalled)
		}
		if one.facts != nil {
			p.facts(one.facts)
		}
	}
}

// sentences joins those that are not empty, a line to each.
func sentences(all ...string) string {
	return strings.Join(slices.DeleteFunc(all, func(s string) bool { return s == "" }), "\n")
}

// The terminal shows this much of the positions and the worst scenarios of given weights. HTML and JSON have them all.
const shownPositions, shownWorst = 20, 5

// ResultText shows one portfolio. A search's starts with its answer, the orders or the weights. Any other starts with its risk.
func ResultText(r *engine.Result, problem *engine.Problem) string {
	risk := riskPart(r, problem)
	risk.note = figuresNotes(r, problem)
	trading := []part{ordersPart(r), cashPart(r, problem)}
	breakdown := append([]part{stressPart(r)}, groupParts(r)...)
	closing := []part{limitsPart(r, problem), methodPart(r)}
	switch {
	case !wasOptimised(r):
		history := []part{worstPart(r, shownWorst), drawdownPart(r)}
		return partsText(slices.Concat(trading, []part{risk}, breakdown, []part{positionsPart(r, shownPositions)}, history, closing)...)
	case r.Account != nil:
		return partsText(slices.Concat(trading, []part{risk}, breakdown, []part{positionsPart(r, len(r.Weights))}, closing)...)
	}
	return partsText(slices.Concat([]part{weightsPart(r), cashPart(r, problem), risk}, breakdown, closing)...)
}

// figuresNotes are what the terminal says beneath a result's figures.
func figuresNotes(r *engine.Result, problem *engine.Problem) string {
	forecast := ""
	if r.Forecast != nil {
		forecast = forecastNote(r)
	}
	return sentences(forecast, signNote(r.CVaR), annualCostNote(r, problem))
}

// NearestText shows a search's closest miss, so that it cannot be taken for a solution.
func NearestText(r *engine.Result) string {
	facts := slices.Concat(goalFacts(r), targetFacts(r), turnoverFacts(r), benchmarkFacts(r.Benchmark))
	risk := riskPart(r, &engine.Problem{})
	risk.grid.Head[0] = "Figure" // the horizon is not known here
	risk.note = ""
	return "The nearest point, which is NOT a solution:\n\n" + partsText(weightsPart(r), risk, stressPart(r), part{facts: facts})
}

// methodPart says briefly how a result was reached, and from what.
func methodPart(r *engine.Result) part {
	goal := goalFacts(r)
	if !wasOptimised(r) && r.Goal == "minimize: "+ownCVaR(r) { // the default says nothing of given weights
		goal = nil
	}
	facts := slices.Concat(goal, targetFacts(r), briefSearchFacts(r), optimumFacts(r), benchmarkFacts(r.Benchmark),
		marketFacts(r.Market), []fact{sourceFact(r)}, understoodFacts(r.Tables))
	return part{id: "method", title: "Method and data", facts: facts}
}

// targetFacts give the floor and the cap that a search was set.
func targetFacts(r *engine.Result) (facts []fact) {
	if r.MinReturn != nil {
		facts = append(facts, fact{"Floor on return", unitOf(r).share(*r.MinReturn)})
	}
	if r.MaxCVaR != nil {
		facts = append(facts, fact{"Cap on CVaR", unitOf(r).share(*r.MaxCVaR)})
	}
	return facts
}

func briefSearchFacts(r *engine.Result) []fact {
	p := r.Proof
	if p == nil || p.Gradients > 0 || r.Account == nil {
		return searchFacts(r)
	}
	proof := r.Method + ", " + r.Stop + " on " + count(p.Scenarios, "scenario")
	if p.Gap != nil {
		proof += ": within " + finePercent(*p.Gap) + " of the proven bound on " + bounded(r)
	} else {
		proof += ": value " + significant(p.Value, 4) + ", proven bound " + significant(p.Bound, 4) + " on " + bounded(r)
	}
	return []fact{{"Method", proof}}
}
