package report

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/report/chart"
	"github.com/cvarbo/cvarbo/engine"
)

// ResultHTML writes the report on one portfolio, from a search or from given weights.
func ResultHTML(w io.Writer, r *engine.Result, in Inputs) error {
	title := "Optimised portfolio"
	switch {
	case !wasOptimised(r):
		title = "Portfolio risk"
	case cutShort(r):
		title = "Best portfolio so far"
	}
	p := newPage(title, in)
	if cutShort(r) {
		const notice = "The search was cut short (stop: %s). This is the best portfolio that it had found, and a full run may do better."
		p.unfinished(fmt.Sprintf(notice, r.Stop), in.Cause)
	}
	p.warnings(r.Warnings)
	problem := in.problem()
	p.cards(r, timingOf(problem))
	positions := positionsPart(r, len(r.Weights))
	leadsWithWeights := wasOptimised(r) && r.Account == nil // they are its answer
	if leadsWithWeights {
		p.parts(positions)
	}
	showsTrades := wasOptimised(r) || byWeight(r.Trades) != nil
	if showsTrades {
		p.parts(ordersPart(r), cashPart(r, problem))
		p.trades(r)
	}
	p.parts(riskPart(r, problem), stressPart(r))
	p.contributions(r)
	p.parts(groupParts(r)...)
	if !leadsWithWeights {
		p.parts(positions)
	}
	if !showsTrades {
		p.parts(cashPart(r, problem))
	}
	p.parts(limitsPart(r, problem))
	p.distribution(r)
	p.profiles(r)
	p.parts(worstPart(r, len(r.WorstScenarios)))
	p.drawdown(r)
	p.payoffs(r)
	p.parts(methodPart(r))
	p.convergence(r)
	p.evaluated(r)
	p.inputs(in, seedFact(r))
	return p.finish(w)
}

// cutShort reports whether the time limit or an error ended the search. An error's kind is then the result's Stop.
func cutShort(r *engine.Result) bool {
	switch engine.Kind(r.Stop) {
	case engine.Interrupted, engine.Evaluation, engine.Output, engine.Internal, "time_limit":
		return true
	}
	return false
}

func (p *page) unfinished(s string, cause error) {
	if cause != nil {
		s += " Cause: " + cause.Error()
	}
	p.alert("Unfinished.", s)
}

// readingNote explains the sign of cvar, and how far figures like r's can be trusted.
func readingNote(r *engine.Result, cvar float64) string {
	tail := significant(100*(1-r.Confidence), 6) + "%"
	note := fmt.Sprintf("CVaR is the mean loss over the worst %s of outcomes. %s ", tail, signNote(cvar))
	switch {
	case r.Forecast != nil:
		return note + forecastNote(r) + " Every other figure is in-sample."
	case r.InSample && !wasOptimised(r):
		return note + "The figures are in-sample: they describe this history, and the future may be worse."
	case r.InSample:
		return note + "The figures are in-sample: the weights were chosen on the history that measures them, so expect more risk in future."
	case r.Sampling == closedForm:
		return note + "The return, VaR and CVaR are exact for the market model, and carry any errors in that model."
	case !r.HasVaR():
		return note + "The figures are the outside evaluator's, which gives no VaR, distribution or contributions."
	}
	return note + "The figures come from scenarios that no search saw. Standard errors cover simulation noise, not errors in the market model."
}

// tradesEachWay is how many bars a chart of many trades has at each end.
const tradesEachWay = 8

func (p *page) trades(r *engine.Result) {
	traded := byWeight(r.Trades)
	if traded == nil || r.Account != nil { // its orders say the same
		return
	}
	bars := chart.Bars{X: chart.Axis{Title: "Change in weight, in % of capital"}, Colour: chart.Blue}
	for _, i := range traded {
		bars.Rows = append(bars.Rows, chart.Bar{Name: r.Trades[i].Name, Value: 100 * r.Trades[i].Value})
	}
	slices.SortStableFunc(bars.Rows, func(a, b chart.Bar) int { return cmp.Compare(b.Value, a.Value) })
	if len(traded) > 2*tradesEachWay {
		bars.Title = fmt.Sprintf("The highest and the lowest %d of %s", tradesEachWay, count(len(traded), "change"))
		bars.Rows = slices.Delete(bars.Rows, tradesEachWay, len(traded)-tradesEachWay)
	}
	p.Add(`<div class="panels">`)
	bars.Draw(&p.Builder)
	p.Add("</div>\n")
}
