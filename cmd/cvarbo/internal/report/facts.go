package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine"
)

// closedForm is the sampling of figures that need no scenarios.
const closedForm = "closed_form"

// fact is a labelled line of a summary.
type fact struct{ Label, Value string }

// basis says what a result's figures rest on.
func basis(sampling string, samples int) string {
	n := grouped(float64(samples), 0)
	switch sampling {
	case "history":
		return "all " + n + " scenarios of the history; the figures are in-sample"
	case "evaluator":
		return "the outside evaluator"
	case closedForm:
		return "the closed form of a linear book in this market, with no sampling error"
	case "importance":
		return n + " fresh scenarios, importance-sampled"
	}
	return n + " fresh scenarios"
}

func methodName(method, reason string) string {
	if reason == "" {
		return method
	}
	return fmt.Sprintf("%s (auto: %s)", method, reason)
}

// wasOptimised tells the result of a search from the figures of weights that the user gave.
func wasOptimised(r *engine.Result) bool { return r.Method != "" }

// searchFacts give the method, what it spent, and what it proved.
func searchFacts(r *engine.Result) []fact {
	if !wasOptimised(r) {
		return nil
	}
	method := fact{"Method", methodName(r.Method, r.MethodReason)}
	effort := fact{"Search", fmt.Sprintf("%d CVaR and %d return evaluations; stop: %s", r.Evaluations.CVaR, r.Evaluations.Return, r.Stop)}
	p := r.Proof
	if p == nil {
		return []fact{method, effort}
	}
	if p.Gradients > 0 {
		bound := fmt.Sprintf("%s on %s, from %s, if the evaluator's CVaR is convex",
			significant(p.Bound, 6), bounded(r), count(p.Gradients, "gradient"))
		if p.Gap != nil {
			bound += fmt.Sprintf("; gap %s%%", fixed(*p.Gap*100, 3))
		}
		return []fact{method, effort, {"Bound", bound}}
	}
	solvedOn := "on " + grouped(float64(p.Scenarios), 0) + " scenarios"
	if p.Scenarios == 0 {
		solvedOn = "in closed form"
	}
	proof := fmt.Sprintf("%s %s: value %s, proven bound %s on %s",
		r.Stop, solvedOn, significant(p.Value, 9), significant(p.Bound, 9), bounded(r))
	if p.Gap != nil {
		proof += fmt.Sprintf("; gap %s%% after %s", fixed(*p.Gap*100, 3), count(p.Nodes, "node"))
	}
	return []fact{method, {"Search", proof}}
}

// sourceFact says which scenarios or calls the figures come from.
func sourceFact(r *engine.Result) fact {
	from := basis(r.Sampling, r.Samples)
	if r.Evaluations.Fresh > 0 {
		from += ", in " + count(r.Evaluations.Fresh, "fresh call") + " at these weights"
	}
	if r.EffectiveScenarios > 0 && r.EffectiveScenarios < float64(r.Samples)-0.5 {
		from += "; reweighted, they count for " + grouped(r.EffectiveScenarios, 0)
	}
	if !r.InSample && r.Sampling != closedForm {
		from += fmt.Sprintf("; seed %d", r.Seed)
	}
	return fact{"Figures from", from}
}

func turnoverFacts(r *engine.Result) []fact {
	if r.Turnover == nil {
		return nil
	}
	return []fact{{"Turnover", inPercent(*r.Turnover) + " in " + count(len(byWeight(r.Trades)), "trade")}}
}

func tradingFacts(r *engine.Result, t timing) []fact {
	if r.Turnover == nil {
		return nil
	}
	if *r.Cost == 0 {
		return turnoverFacts(r)
	}
	u := unitOf(r)
	cost := u.share(*r.Cost)
	if u.hasMoney() {
		cost += ", or " + money(*r.Cost*u.value)
	}
	return append(turnoverFacts(r), fact{"Trading cost", cost + "; " + t.costNote()})
}

// optimumFacts set a search's result beside the exact optimum.
func optimumFacts(r *engine.Result) []fact {
	o := r.Optimum
	if o == nil {
		return nil
	}
	value := o.CVaR
	best := "CVaR " + measured(o.CVaR, o.CVaRStdErr)
	if seeksReturn(r) {
		value = o.ExpectedReturn
		best = "return " + figure(o.ExpectedReturn)
	}
	gap := fixed(o.Gap, placesFor(max(math.Abs(value), math.Abs(o.Gap)), 5))
	if value != 0 {
		gap += " (" + fixed(100*o.Gap/math.Abs(value), 2) + "%)"
	}
	return []fact{{"Exact optimum", best + "; gap " + gap}}
}

func wholeUnitFacts(r *engine.Result) []fact {
	u := r.Rounded
	if u == nil {
		return nil
	}
	in := unitOf(r)
	cash := money(u.Cash - u.Costs)
	if u.Costs != 0 {
		cash += ", after costs of " + money(u.Costs)
	}
	return []fact{
		{"In whole units", fmt.Sprintf("return %s, %s %s", in.amount(u.ExpectedReturn), cvarName(r), in.measured(u.CVaR, u.CVaRStdErr))},
		{"Cash left", cash},
	}
}

// seeksReturn reports whether a result's objective was the return.
func seeksReturn(r *engine.Result) bool { return maximisesReturn(r.Objective, r.MaxCVaR) }

// maximisesReturn reports whether a goal is the most return: by name, or because it only caps the CVaR.
func maximisesReturn(objective string, maxCVaR *float64) bool {
	return objective == "max_return" || objective == "" && maxCVaR != nil
}

func marketFacts(market string) []fact {
	if market == "" {
		return nil
	}
	return []fact{{"Market", market}}
}

// forecastNote says why a forecast differs from the figures beside it.
func forecastNote(r *engine.Result) string {
	if !wasOptimised(r) {
		return "The forecast rescales the history to today's volatility."
	}
	return "The forecast tests weights on periods that they were not fitted to, at today's volatility; in-sample figures do neither."
}

// cvarName tells a CVaR from a forecast, where there is one.
func cvarName(r *engine.Result) string {
	if r.Forecast != nil {
		return "in-sample CVaR"
	}
	return "CVaR"
}

func benchmarkFacts(benchmark engine.Weights) []fact {
	if len(benchmark) == 0 {
		return nil
	}
	name := "a mix of " + count(len(byWeight(benchmark)), "name")
	if len(benchmark) == 1 && benchmark[0].Value == 1 {
		name = benchmark[0].Name
	}
	return []fact{{"Benchmark", name + "; returns and losses are relative to it"}}
}

// signNote explains the sign of a CVaR.
func signNote(cvar float64) string {
	if cvar < 0 {
		return "VaR and CVaR are losses, so a negative one means that even the tail's outcome is above zero."
	}
	return "VaR and CVaR are losses over the horizon: positive is bad."
}

// FrontierWarnings lists the points' warnings, each once.
func FrontierWarnings(points []*engine.Result) []string {
	var warnings []string
	for _, point := range points {
		for _, warning := range point.Warnings {
			if !slices.Contains(warnings, warning) {
				warnings = append(warnings, warning)
			}
		}
	}
	return warnings
}
