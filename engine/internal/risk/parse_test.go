package risk

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cvarbo/cvarbo/payoffs"
)

var testScope = Scope{
	Confidence: 0.9,
	Constants:  map[string]float64{"risk_free": 0.25},
	WhyNotConfidence: func(c float64) string {
		if c >= 1 {
			return "is too high"
		}
		return ""
	},
}

// goalOf reads "key: expression".
func goalOf(line string) (Goal, error) {
	key, source, _ := strings.Cut(line, ": ")
	if key == "subject_to" {
		limit, err := testScope.ParseInequality(key, source)
		if err != nil {
			return Goal{}, err
		}
		return Goal{}.With(limit), nil
	}
	e, err := testScope.Parse(key, source)
	switch {
	case err != nil:
		return Goal{}, err
	case key == "risk_budget":
		return Goal{}.Budgeting(e)
	case key == "maximize":
		return Goal{}.Optimising(Maximize, e)
	}
	return Goal{}.Optimising(Minimize, e)
}

func summarise(g Goal) string {
	switch {
	case g.Floor != nil:
		return fmt.Sprintf("floor %v", g.Floor.Min)
	case g.Caps != nil:
		return fmt.Sprintf("%s at most %v", g.Caps[0].Of, g.Caps[0].Max)
	}
	solved := []string{MinRisk: "least " + g.Risk.String(), MaxReturn: "most mean", MaxRatio: fmt.Sprintf("%v over %s", g.Hurdle, g.Risk)}
	return fmt.Sprintf("%s, times %v, plus %v", solved[g.Objective], g.Written.Scale, g.Written.Offset+0)
}

func TestExpressionsBecomeGoals(t *testing.T) {
	for line, want := range map[string]string{
		"minimize: cvar":                                "least cvar(0.9), times 1, plus 0",
		"minimize: 3 * cvar(1 - 0.25) - 1":              "least cvar(0.75), times 3, plus -1",
		"minimize: -mean + 3*(mad + worst)/2":           "least -mean + 1.5 * mad + 1.5 * worst, times 1, plus 0",
		"minimize: cvar + var - 0.5 * cvar(0.9) - var":  "least cvar(0.9), times 0.5, plus 0",
		"minimize: 1 - 2 * mean":                        "most mean, times -2, plus 1",
		"minimize: mean":                                "least mean, times 1, plus 0",
		"maximize: +mean * 2^2":                         "most mean, times 4, plus 0",
		"maximize: mean - 2 * variance + 1":             "least -mean + 2 * variance, times -1, plus 1",
		"maximize: -2 * max_drawdown":                   "least max_drawdown, times -2, plus 0",
		"maximize: sqrt(16) * (mean - risk_free) / mad": "0.25 over mad, times 4, plus 0",
		"minimize: -mean / (2 * cdar)":                  "0 over cdar(0.9), times -0.5, plus 0",
		"maximize: mean / (evar + worst) / 2":           "0 over evar(0.9) + worst, times 0.5, plus 0",
		"risk_budget: volatility":                       "least volatility, times 1, plus 0",
		"subject_to: 4 * mean >= 1":                     "floor 0.25",
		"subject_to: 1 < 2 * mean + 2":                  "floor -0.5",
		"subject_to: 1 >= 2 * volatility":               "volatility at most 0.5",
		"subject_to: mean > 2 * mad - 1":                "2 * mad - mean at most 1",
		"subject_to: mean <= 3":                         "mean at most 3",
	} {
		g, err := goalOf(line)
		if err != nil {
			t.Errorf("%s: %v", line, err)
		} else if got := summarise(g); got != want {
			t.Errorf("%s: got %q, want %q", line, got, want)
		}
	}
}

// In each line, @ marks where the caret must be.
func TestRefusalsPointAtTheCause(t *testing.T) {
	for marked, reason := range map[string]string{
		"maximize: mean + @cvar(0.95)":          "cvar(0.95) is a risk, and to seek more",
		"minimize: mad - @worst":                "worst is a risk",
		"minimize: mad + @var(0.99)":            "var(0.99) is not convex",
		"minimize: mad @* worst":                "a product",
		"minimize: volatility@^2":               "the square of volatility is variance",
		"minimize: 2 * @volatilty":              `did you mean "volatility"?`,
		"minimize: @CVaR(0.9)":                  `did you mean "cvar"?`,
		"minimize: @sd":                         `did you mean "volatility"?`,
		"minimize: @sharpe":                     "the measures are mean, volatility",
		"minimize: @mean(1)":                    "takes no argument",
		"minimize: @cvar(0.9, 1)":               "takes one number",
		"minimize: cvar(@mad)":                  "not a measure",
		"minimize: cvar(@95)":                   "the confidence is too high",
		"minimize: mad @/ 0":                    "divides by 0",
		"minimize: @sqrt(-1) * mad":             "not a finite number",
		"minimize: 1e10 @* 1e10 * mad":          "not a finite number",
		"minimize: @mad - mad + 1":              "depends on no measure",
		"minimize: mad @<= 1":                   "subject_to",
		"minimize: mad @% 2":                    "the operator %",
		`minimize: @"mad"`:                      "only measures",
		"minimize: mad + @* 2":                  "syntax error",
		"maximize: mean @// mad":                "divide with /",
		"minimize: @mad / mean":                 "this ratio is not convex",
		"minimize: @mean / mad":                 "this ratio is not convex",
		"maximize: mean / @variance":            "use volatility",
		"maximize: mean / (@mad + 1)":           "no number can be added",
		"maximize: mean / (mad - @worst)":       "worst is a risk",
		"maximize: mean / mad @+ 1":             "nothing can be added",
		"maximize: mean / mad @/ worst":         "only one division",
		"risk_budget: @mad":                     "volatility or one cvar",
		"risk_budget: @cvar + volatility":       "volatility or one cvar",
		"subject_to: @volatility >= 0.01":       "a limit that holds it up",
		"subject_to: mad <= @worst":             "worst is a risk",
		"subject_to: @var <= 1":                 "not convex",
		"subject_to: mad @== 1":                 "one comparison",
		"subject_to: @mad":                      "one comparison",
		"subject_to: 1 @<= 2":                   "depends on no measure",
		"subject_to: mean @/ volatility >= 0.1": "multiply it out",
	} {
		_, err := goalOf(strings.Replace(marked, "@", "", 1))
		_, source, _ := strings.Cut(marked, ": ")
		placed, ok := errors.AsType[*payoffs.Error](err)
		if !ok || !strings.Contains(placed.Message, reason) || placed.Offset != strings.Index(source, "@") {
			t.Errorf("%s: got %v, want %q", marked, err, reason)
		}
	}
}

func TestMentionsKeepTheirSpelling(t *testing.T) {
	e, err := testScope.Parse("minimize", "cvar + cvar( 1 - (0.010) ) - mean")
	want := []Mention{{CVaR{0.9}, "cvar", 0}, {CVaR{0.99}, "cvar(1-(0.010))", 7}, {Mean{}, "mean", 29}}
	if diff := cmp.Diff(want, e.Text.Mentions); err != nil || diff != "" {
		t.Error(err, diff)
	}
}
