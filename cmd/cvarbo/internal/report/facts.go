package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/internal/text"
)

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

// runFacts say how a result was reached.
func runFacts(r *engine.Result) []fact {
	var facts []fact
	if r.Method != "" {
		facts = append(facts, fact{"Method", methodName(r.Method, r.MethodReason)})
	}
	if r.Proof != nil && r.Proof.Gradients == 0 {
		proof := fmt.Sprintf("%s on %s scenarios: value %s, proven bound %s",
			r.Stop, grouped(float64(r.Proof.Scenarios), 0), significant(r.Proof.Value, 9), significant(r.Proof.Bound, 9))
		if r.Proof.Gap != nil {
			proof += fmt.Sprintf("; gap %s%% after %s", fixed(100**r.Proof.Gap, 3), count(r.Proof.Nodes, "node"))
		}
		facts = append(facts, fact{"Search", proof})
	} else if r.Method != "" {
		facts = append(facts, fact{"Search", fmt.Sprintf("%d CVaR and %d return evaluations; stop: %s", r.Evaluations.CVaR, r.Evaluations.Return, r.Stop)})
	}
	if p := r.Proof; p != nil && p.Gradients > 0 {
		bound := fmt.Sprintf("%s from %s, if the evaluator's CVaR is convex", significant(p.Bound, 6), count(p.Gradients, "gradient"))
		if p.Gap != nil {
			bound += fmt.Sprintf("; gap %s%%", fixed(100**p.Gap, 3))
		}
		facts = append(facts, fact{"Bound", bound})
	}
	from := basis(r.Sampling, r.Samples)
	if r.Evaluations.Fresh > 0 {
		from += ", in " + count(r.Evaluations.Fresh, "fresh call") + " at these weights"
	}
	if r.EffectiveScenarios > 0 && r.EffectiveScenarios < float64(r.Samples)-0.5 {
		from += "; reweighted, they count for " + grouped(r.EffectiveScenarios, 0)
	}
	if !r.InSample {
		from += fmt.Sprintf("; seed %d", r.Seed)
	}
	facts = append(facts, understoodFacts(r.Tables)...)
	return append(append(facts, marketFacts(r.Market)...), fact{"Figures from", from})
}

func marketFacts(market string) []fact {
	if market == "" {
		return nil
	}
	return []fact{{"Market", market}}
}

// forecastNote says why a forecast differs from the figures beside it.
func forecastNote(r *engine.Result) string {
	if r.Method == "" {
		return "The forecast rescales the history to today's volatility."
	}
	return "The forecast tests weights on periods that they were not fitted to, at today's volatility; in-sample figures do neither."
}

// stressFacts give the outcome in each stress scenario.
func stressFacts(r *engine.Result) (facts []fact) {
	for _, s := range r.Stress {
		facts = append(facts, fact{"Stress: " + text.Clip(s.Name, longestLegendName), "outcome " + figure(s.Value)})
	}
	return facts
}

// figureFacts are a result's headline figures: first the return and the risks, of which there are so many, and then the rest.
func figureFacts(r *engine.Result) (facts []fact, leading int) {
	mean, cvar := measured(r.ExpectedReturn, r.ReturnStdErr), measured(r.CVaR, r.CVaRStdErr)
	valueAtRisk := figure(r.VaR)
	if strings.Contains(cvar, "±") {
		cvar, valueAtRisk = cvar+" (standard error)", fixed(r.VaR, placesFor(r.CVaRStdErr, 2))
	}
	if r.MinReturn != nil {
		mean += " (floor " + figure(*r.MinReturn) + ")"
	}
	if r.MaxCVaR != nil {
		cvar += " (cap " + figure(*r.MaxCVaR) + ")"
	}
	at := " at " + percent(r.Confidence)
	facts = []fact{{"Expected return", mean}, {"VaR" + at, valueAtRisk}, {"CVaR" + at, cvar}}
	if f := r.Forecast; f != nil {
		facts = []fact{{"Forecast CVaR" + at, figure(f.CVaR) + " (in-sample " + cvar + ")"}, {"Forecast VaR" + at, figure(f.VaR) + " (in-sample " + valueAtRisk + ")"}, facts[0]}
	} else if !r.HasVaR() {
		facts = slices.Delete(facts, 1, 2)
	}
	if leading, facts = len(facts), append(facts, stressFacts(r)...); r.Ratio != nil {
		facts = append(facts, fact{"Ratio", figure(*r.Ratio) + " (return over risk_free, to CVaR)"})
	}
	facts = append(facts, beforeFacts(r)...)
	if r.Turnover != nil {
		traded, cost := len(byWeight(r.Trades)), figure(*r.Cost)
		if r.Rounded != nil {
			cost += ", or " + grouped(*r.Cost*r.Rounded.Capital, 2)
		}
		facts = append(facts, fact{"Turnover", figure(*r.Turnover) + " in " + count(traded, "trade")}, fact{"Trading cost", cost + "; the figures are after it"})
	}
	facts = append(facts, benchmarkFacts(r.Benchmark)...)
	if o := r.Optimum; o != nil {
		best, value := "CVaR "+measured(o.CVaR, o.CVaRStdErr), o.CVaR
		if seeksReturn(r) {
			best, value = "return "+figure(o.ExpectedReturn), o.ExpectedReturn
		}
		gap := fixed(o.Gap, placesFor(max(math.Abs(value), math.Abs(o.Gap)), 5))
		if value != 0 {
			gap += " (" + fixed(100*o.Gap/math.Abs(value), 2) + "%)"
		}
		facts = append(facts, fact{"Exact optimum", best + "; gap " + gap})
	}
	if u := r.Rounded; u != nil {
		facts = append(facts,
			fact{"In whole units", fmt.Sprintf("return %s, %s %s", figure(u.ExpectedReturn), cvarName(r), measured(u.CVaR, u.CVaRStdErr))},
			fact{"Cash left", grouped(u.Cash, 2) + " of " + grouped(u.Capital, 2)})
	}
	return facts, leading
}

// seeksReturn reports whether a result's objective was the return.
func seeksReturn(r *engine.Result) bool {
	return r.Objective == "max_return" || r.Objective == "" && r.MaxCVaR != nil
}

// cvarName tells a CVaR from a forecast, where there is one.
func cvarName(r *engine.Result) string {
	if r.Forecast != nil {
		return "in-sample CVaR"
	}
	return "CVaR"
}

func beforeFacts(r *engine.Result) []fact {
	if b := r.Before; b != nil {
		return []fact{{"Before trading", fmt.Sprintf("return %s, %s %s", figure(b.ExpectedReturn), cvarName(r), measured(b.CVaR, b.CVaRStdErr))}}
	}
	return nil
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
