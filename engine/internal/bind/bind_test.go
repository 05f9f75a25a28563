package bind_test

import (
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	et "github.com/cvarbo/cvarbo/engine/internal/enginetest"
	"github.com/cvarbo/cvarbo/engine/spec"
)

const pair = `assets:
  - {name: A, price: 100, mean: 110, sd: 20, sector: oil}
  - {name: B, price: 30, mean: 31.5, sd: 3, sector: gas}
`

func TestExpressionsAreEvaluatedForEachAsset(t *testing.T) {
	p := et.Bind(et.Load(pair + `holdings: {A: 0.5}
trading_cost: abs(trade) / price
constraints:
  max_weight: sd / price
  linear: [{of: sector == "gas", max: 0.05}]
`))
	assets := p.Assets()
	got := [][]float64{
		{assets[0].Mean, assets[1].Mean, assets[0].SD, assets[1].SD},
		p.Space.Polytope.Upper,
		p.Space.Polytope.Rows[1].Coef,
		{et.Must(p.Costs.Charge([]float64{0.2, 0.03}))},
	}
	want := [][]float64{{0.1, 0.05, 0.2, 0.1}, {0.2, 0.1}, {0, 1}, {0.3/100 + 0.03/30}}
	if diff := cmp.Diff(want, got, cmpopts.EquateApprox(0, 1e-9)); diff != "" {
		t.Error(diff)
	}
}

func TestTheShapeOfAnOutcomeIsReadFromItsExpressions(t *testing.T) {
	type shape struct{ Linear, Matrix, Concave, Discrete bool }
	for line, want := range map[string]shape{
		"payoff: max(z - price, 0)":                 {Linear: true, Matrix: true, Concave: true},
		"position: x * y - 0.1 * x^2":               {Matrix: true, Concave: true},
		"portfolio: total - total^2":                {Concave: true},
		"position: max(x * y, -0.1)":                {},
		"trading_cost: 0.01 * sqrt(abs(trade))":     {Matrix: true},
		"trading_cost: 'trade != 0 ? 0.001 : 0.00'": {Matrix: true, Concave: true, Discrete: true},
	} {
		p := et.Bind(et.Load(pair + line))
		got := shape{p.Structure.IsLinear(), p.Structure.HasMatrix(), p.Structure.IsConcave(), p.Space.IsDiscrete()}
		if got != want {
			t.Errorf("%s: got %+v, want %+v", line, got, want)
		}
	}
}

func TestAFaultNamesItsLineAndAMend(t *testing.T) {
	for line, part := range map[string]string{
		"confidence: 95":          "did you mean 0.95?",
		"confidence: 0.05":        "did you mean 0.95?",
		"payoff: z / prise":       `did you mean "price"?`,
		"objective: least":        "min_cvar",
		"search: {band: 0.9}":     "not above 1",
		"trading_cost: log(x)":    `asset "A"`,
		"search: {samples: -100}": "outside the limits",
	} {
		_, err := bind.New(t.Context(), et.Load(pair+line), bind.Options{})
		et.Fails(t, err, spec.BadInput, "p.yaml:4:", part)
	}
}

func TestBindingLeavesAProblemAsItWasWritten(t *testing.T) {
	const lines = pair + "holdings: equal\nmin_return: 0.06\nstress: [{name: fall, return: -0.1}]\n"
	p := et.Load(lines)
	et.Bind(p)
	if diff := cmp.Diff(et.Load(lines), p, cmpopts.IgnoreUnexported(spec.Problem{})); diff != "" {
		t.Error(diff)
	}
}
