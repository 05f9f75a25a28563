package report

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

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
	if r.Account != nil {
		p.account(r, in.problem())
		p.distribution(r)
		p.profiles(r)
	} else {
		p.headline(r, timingOf(in.problem()))
		p.note(annualCostNote(r, in.problem()))
		p.distribution(r)
		p.profiles(r)
		p.holdings(r)
		p.trades(r)
		p.limits(r)
	}
	p.contributions(r)
	p.convergence(r)
	p.evaluated(r)
	p.payoffs(r)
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

// headline shows return, VaR and CVaR large, each with its qualifiers beneath, and then the other facts.
func (p *page) headline(r *engine.Result, t timing) {
	p.Add(`<dl class="cards">`)
	for _, f := range append(objectiveCards(r), headlineFacts(r)...) {
		value, qualifiers, _ := strings.Cut(f.Value, " ")
		p.Add("<div><dt>?</dt><dd>?</dd><dd>?</dd></div>", f.Label, value, qualifiers)
	}
	p.Add("</dl>\n")
	p.facts(slices.Concat(furtherFacts(r), tradingFacts(r, t), closingFacts(r), runFacts(r)))
	p.note(readingNote(r, r.CVaR))
}

// objectiveCards has the objective's value under its goal, if the problem writes one.
func objectiveCards(r *engine.Result) []fact {
	if r.ObjectiveValue == nil {
		return nil
	}
	return []fact{{r.Goal, withError(*r.ObjectiveValue, r.ObjectiveStdErr)}}
}

// readingNote explains the sign of cvar, and how far figures like r's can be trusted.
func readingNote(r *engine.Result, cvar float64) string {
	tail := significant(100*(1-r.Confidence), 6) + "%"
	note := fmt.Sprintf("CVaR is the mean loss over the worst %s of outcomes. %s ", tail, signNote(cvar))
	switch {
	case r.Forecast != nil:
		return note + forecastNote(r) + " The tables and charts below are in-sample, unless they say otherwise."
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

func (p *page) holdings(r *engine.Result) {
	held := len(byWeight(r.RoundedWeights(weightPlaces)))
	note := fmt.Sprintf("Held: %d of %s.", held, count(len(r.Weights), "asset"))
	p.section("holdings", "Holdings", note+" Weights are shares of capital, and a negative one is a short.")
	p.table(holdingsGrid(r), true)
}

func (p *page) trades(r *engine.Result) {
	traded := byWeight(r.Trades)
	if traded == nil {
		return
	}
	bars := chart.Bars{X: chart.Axis{Title: "Change in weight"}, Colour: chart.Blue}
	for _, i := range traded[:min(len(traded), 2*mostBars)] {
		bars.Rows = append(bars.Rows, chart.Bar{Name: r.Trades[i].Name, Value: r.Trades[i].Value})
	}
	slices.SortStableFunc(bars.Rows, func(a, b chart.Bar) int { return cmp.Compare(b.Value, a.Value) })
	note := "Buys are positive and sells negative."
	if len(bars.Rows) < len(traded) {
		note += fmt.Sprintf(" These are the largest %d of %s.", len(bars.Rows), count(len(traded), "trade"))
	}
	p.section("trades", "Trades", note)
	p.Add(`<div class="panels">`)
	bars.Draw(&p.Builder)
	p.Add("</div>\n")
}

func (p *page) limits(r *engine.Result) {
	if r.Limits == nil {
		return
	}
	p.section("limits", "Limits", "A limit binds if the portfolio is on it, so that loosening it might help.")
	p.table(limitsGrid(r), false)
}
