package solve_test

import (
	"testing"

	et "github.com/cvarbo/cvarbo/engine/internal/enginetest"
	"github.com/cvarbo/cvarbo/engine/internal/solve"
	"github.com/cvarbo/cvarbo/engine/spec"
)

const stopLoss = "position: max(x * y, -0.01)\n"

func choose(lines string) (solve.Choice, error) {
	return solve.Choose(et.Bind(et.OnReturns(et.Independent(1, 20, 3), lines)))
}

func TestAutoProvesWhatItCanAndANamedMethodIsKept(t *testing.T) {
	for lines, want := range map[string]string{
		"":                             "exact",
		"portfolio: total - total^2":   "exact",
		"constraints: {max_assets: 2}": "exact",
		stopLoss:                       "local",
		"search: {method: local}":      "local",
		"search: {method: cw-ei}":      "cw-ei",
	} {
		if got := et.Must(choose(lines)).Method.Name; got != want {
			t.Errorf("%q: got %s, want %s", lines, got, want)
		}
	}
}

func TestARefusalNamesTheKeyInTheWay(t *testing.T) {
	for lines, part := range map[string]string{
		stopLoss + "search: {method: exact}":            "needs an outcome that is concave",
		stopLoss + "constraints: {max_assets: 2}":       "constraints.max_assets",
		"objective: max_ratio\nsearch: {method: local}": "cannot honour max_ratio",
		"search: {method: exakt}":                       "exact",
	} {
		_, err := choose(lines)
		et.Fails(t, err, spec.BadInput, part)
	}
}

func TestOnlyBranchingHasATimeLimitByDefault(t *testing.T) {
	for lines, limited := range map[string]bool{"": false, "constraints: {max_assets: 2}": true} {
		p := et.Bind(et.OnReturns(et.Independent(1, 20, 3), lines))
		if seconds := et.Must(solve.Choose(p)).Method.TimeLimit(p); (seconds > 0) != limited {
			t.Errorf("%q: got %v seconds", lines, seconds)
		}
	}
}
