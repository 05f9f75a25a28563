// Package report shows results as terminal text, JSON, CSV and HTML. Whatever
// came from a user stays text in each of them.
package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/cvarbo/cvarbo/engine"
)

// weightPlaces prints a weight to one unit in a million of capital.
const weightPlaces = 6

// figure prints six significant digits.
func figure(v float64) string { return significant(v, 6) }

// significant prints some significant digits, with no exponent unless the number is extreme.
func significant(v float64, digits int) string {
	size := math.Abs(v)
	if size < 1e-6 || size >= 1e15 {
		return strconv.FormatFloat(v+0, 'g', digits, 64)
	}
	s := strconv.FormatFloat(v, 'f', max(0, digits-1-int(math.Floor(math.Log10(size)))), 64)
	if strings.Contains(s, ".") {
		s = strings.TrimSuffix(strings.TrimRight(s, "0"), ".")
	}
	return s
}

// fixed prints some decimal places, and never a negative zero.
func fixed(v float64, places int) string {
	s := strconv.FormatFloat(v, 'f', places, 64)
	if strings.Trim(s, "-0.") == "" {
		return strings.TrimPrefix(s, "-")
	}
	return s
}

// placesFor returns the decimal places that show a number of this size to some significant digits.
func placesFor(size float64, digits int) int {
	if size == 0 {
		return digits - 1
	}
	return min(max(0, digits-1-int(math.Floor(math.Log10(math.Abs(size))))), 15)
}

// measured prints an estimate to the precision of its standard error.
func measured(v, stdErr float64) string {
	if stdErr <= 1e-7*math.Abs(v) {
		return figure(v)
	}
	places := placesFor(stdErr, 2)
	return fixed(v, places) + " ± " + fixed(stdErr, places)
}

// grouped prints a number with commas between its thousands.
func grouped(v float64, places int) string {
	s := fixed(v, places)
	end := strings.IndexByte(s+".", '.')
	for i := end - 3; i > 0 && s[i-1] != '-'; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}

// percent prints a confidence, such as 99.99%.
func percent(v float64) string { return significant(100*v, 10) + "%" }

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
	if r.Proof != nil {
		facts = append(facts, fact{"Search", fmt.Sprintf("%s on %s scenarios: value %s, proven bound %s",
			r.Stop, grouped(float64(r.Proof.Scenarios), 0), significant(r.Proof.Value, 9), significant(r.Proof.Bound, 9))})
	} else if r.Method != "" {
		facts = append(facts, fact{"Search", fmt.Sprintf("%d CVaR and %d return evaluations; stop: %s", r.Evaluations.CVaR, r.Evaluations.Return, r.Stop)})
	}
	from := basis(r.Sampling, r.Samples)
	if !r.InSample {
		from += fmt.Sprintf("; seed %d", r.Seed)
	}
	return append(facts, fact{"Figures from", from})
}

// figureFacts are a result's headline figures.
func figureFacts(r *engine.Result) []fact {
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
	facts := []fact{{"Expected return", mean}}
	if r.HasVaR() {
		facts = append(facts, fact{"VaR at " + percent(r.Confidence), valueAtRisk})
	}
	facts = append(facts, fact{"CVaR at " + percent(r.Confidence), cvar})
	if o := r.Optimum; o != nil {
		best, value := "CVaR "+measured(o.CVaR, o.CVaRStdErr), o.CVaR
		if r.MaxCVaR != nil {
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
			fact{"In whole units", fmt.Sprintf("return %s, CVaR %s", figure(u.ExpectedReturn), measured(u.CVaR, u.CVaRStdErr))},
			fact{"Cash left", grouped(u.Cash, 2) + " of " + grouped(u.Capital, 2)})
	}
	return facts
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

// count prints a number of things, such as "1 row" or "5,000 rows".
func count(n int, thing string) string {
	if n != 1 {
		thing += "s"
	}
	return grouped(float64(n), 0) + " " + thing
}
