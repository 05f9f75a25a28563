package report

import (
	"fmt"
	"math"
	"strings"
	"unicode"

	"golang.org/x/text/width"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/study"
	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/internal/text"
)

// widestCell keeps one long name or expression from pushing a table off the screen.
const widestCell = 80

// columns returns how many terminal cells s takes.
func columns(s string) (n int) {
	for _, r := range s {
		kind := width.LookupRune(r).Kind()
		switch {
		case unicode.Is(unicode.Mn, r):
		case kind == width.EastAsianWide, kind == width.EastAsianFullwidth:
			n += 2
		default:
			n++
		}
	}
	return n
}

func (g grid) String() string {
	var rows [][]string
	var widths []int
	for _, row := range append([][]string{g.Head}, g.Rows...) {
		cells := make([]string, len(row))
		for j, cell := range row {
			if j == len(widths) {
				widths = append(widths, 0)
			}
			cells[j] = text.Printable(cell)
			if g.Head != nil {
				cells[j] = text.Clip(cells[j], widestCell)
			}
			widths[j] = max(widths[j], columns(cells[j]))
		}
		if row != nil {
			rows = append(rows, cells)
		}
	}
	var b strings.Builder
	for _, row := range rows {
		line := ""
		for j, cell := range row {
			pad := strings.Repeat(" ", widths[j]-columns(cell))
			if g.holdsWords(j) {
				line += cell + pad + "  "
			} else {
				line += pad + cell + "  "
			}
		}
		b.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	return b.String()
}

func factsText(facts []fact) string {
	g := grid{Labels: 2}
	for _, f := range facts {
		g.Rows = append(g.Rows, []string{f.Label, f.Value})
	}
	return g.String()
}

// SummaryText shows what check found.
func SummaryText(s *engine.Summary, problem *engine.Problem) string {
	tables := understoodText(s.Tables)
	if s.Account != nil {
		tables += standingGrid(s).String() + "\n" + factsText(cashFacts(s.Account, problem)) + "\n"
	}
	tables += summaryGrid(s).String()
	if options := optionsGrid(s); options.Rows != nil {
		tables += "\n" + options.String()
	}
	return tables + "\n" + factsText(summaryFacts(s, problem))
}

func summaryFacts(s *engine.Summary, problem *engine.Problem) []fact {
	var facts []fact
	if s.AsOf != "" {
		facts = append(facts, fact{"As of", s.AsOf})
	}
	if s.PeriodsPerYear != 0 {
		horizon := count(timingOf(problem).horizon, "period")
		facts = append(facts, fact{"Periods per year", figure(s.PeriodsPerYear) + "; the horizon is " + horizon})
	}
	print := figure
	if s.Account != nil {
		print = finePercent
	}
	if s.LowestReturn != nil {
		reach := print(*s.LowestReturn) + " to " + print(*s.HighestReturn)
		if !s.Linear {
			reach += " (the widest that a search found)"
		}
		facts = append(facts, fact{"Reachable returns", reach})
	}
	facts = append(facts, fact{"Goal", goalText(s, problem, print)})
	if len(problem.Measures) > 0 {
		facts = append(facts, fact{"Also reported", strings.Join(problem.Measures, ", ")})
	}
	if s.Rules != nil {
		facts = append(facts, fact{"Rules", strings.Join(s.Rules, "; ")})
	}
	facts = append(facts, benchmarkFacts(s.Benchmark)...)
	facts = append(facts, marketFacts(s.Market)...)
	facts = append(facts, fact{"Method", methodName(s.Method, s.MethodReason)}, fact{"Figures from", basis(s.Sampling, s.Samples)})
	if s.Forecast {
		facts = append(facts, fact{"Forecast", "yes, for the periods just ahead"})
	}
	return facts
}

func goalText(s *engine.Summary, problem *engine.Problem, print func(float64) string) string {
	goal := "the least CVaR at " + percent(s.Confidence)
	switch {
	case s.Goal != "":
		goal = s.Goal
	case maximisesReturn(s.Objective, s.MaxCVaR):
		goal = "the most return"
	case s.Objective == "max_ratio":
		goal = "the best ratio of return to CVaR at " + percent(s.Confidence)
	}
	if s.MinReturn != nil {
		goal += ", with a return of at least " + print(*s.MinReturn)
	}
	if problem.MinAnnualReturn != nil {
		goal += " (" + percent(*problem.MinAnnualReturn) + " a year)"
	}
	if s.MaxCVaR != nil {
		goal += fmt.Sprintf(", with a CVaR at %s of at most %s", percent(s.Confidence), print(*s.MaxCVaR))
	}
	return goal
}

// studyNote explains a study's table.
const studyNote = "Means over the repeats, with standard deviations in brackets. Each run's CVaR and return are estimated afresh. " +
	"CVaRs and Returns count evaluations."

// StudyText shows a study.
func StudyText(s *study.Study) string { return studyGrid(s).String() + "\n" + studyNote + "\n" }

// ProgressText is one line on a search in progress.
func ProgressText(p engine.Progress) string {
	work := fmt.Sprintf("%d/%d evaluations", p.Done, p.Total)
	gap := ""
	if p.Nodes > 0 {
		work = count(p.Nodes, "node")
		if !math.IsInf(p.Gap, 0) {
			gap = ", gap " + fixed(100*p.Gap, 2) + "%"
		}
	}
	if !p.Feasible {
		return work + ", nothing feasible yet"
	}
	return fmt.Sprintf("%s, best CVaR %s at return %s%s", work, figure(p.CVaR), figure(p.ExpectedReturn), gap)
}
