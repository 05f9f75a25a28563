package engine_test

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/fixtures"
)

func TestBadInputNamesPlaceAndCause(t *testing.T) {
	const fromTable = "assets: a.csv\nmarket: {mean: price, sd: s}\n"
	bomb := "a0: &a0 [x, x, x, x, x, x, x, x, x]\n"
	for i := 1; i < 12; i++ {
		bomb += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i, strings.Repeat(fmt.Sprintf("*a%d, ", i-1), 9))
	}
	manyAssets := "name,mean,sd\n"
	for i := range 500 {
		manyAssets += fmt.Sprintf("A%d,1,1\n", i)
	}
	for _, c := range []struct{ source, table, place, cause string }{
		{pair + "confidance: 0.9", "", "p.yaml:5:", `did you mean "confidence"?`},
		{pair + "seed: 2", "", "p.yaml:5:", `belongs under "search"`},
		{pair + "search:\n  metod: exact", "", "p.yaml:6:", `did you mean "method"?`},
		{pair + "search: {method: trust_region}", "", "p.yaml:5:", `did you mean "trust-region"?`},
		{pair + "confidence: 0.05", "", "p.yaml:5:", "did you mean 0.95?"},
		{pair + "confidence: 99", "", "p.yaml:5:", "did you mean 0.99?"},
		{pair + "confidence: 95%", "", "p.yaml:5:", "did you mean 0.95?"},
		{pair + "confidence: 0", "", "p.yaml:5:", "0 is not allowed"},
		{pair + "confidence: 1", "", "p.yaml:5:", "not between"},
		{pair + "min_return: .nan", "", "p.yaml:5:", "not a number"},
		{pair + "min_return: 0\nmin_return: 1", "", "p.yaml:6:", "already set on line 5"},
		{pair + "min_return: 0\nmax_cvar: 1", "", "p.yaml:6:", "not both"},
		{pair + "payoff: z / pricee", "", "p.yaml:5:", "did you mean \"price\"?\n    z / pricee\n        ^"},
		{pair + "payoff: z / * 2", "", "p.yaml:5:", "\n    z / * 2\n        ^"},
		{pair + "payoff: stok", "", "p.yaml:5:", `did you mean "stock"?`},
		{pair + "payoff: z > 1 ? 1 : 0", "", "p.yaml:5:", "quote it"},
		{pair + "payoffs: {cap: min(z, 1)}", "", "p.yaml:5:", "quote it"},
		{pair + "payoff: call", "", "p.yaml:5:", `unknown name "strike"`},
		{pair + "payoff: a\npayoffs:\n  a: b + 1\n  b: a", "", "p.yaml:7:", "in terms of itself"},
		{pair + "payoffs:\n  unused: 1 +", "", "p.yaml:6:", "syntax error"},
		{pair + "payoff: log(z)", "", `p.yaml:5: payoff: asset "A"`, "NaN at z = -0."},
		{pair + "payoff: exp(z)", "", `asset "A"`, "infinite"},
		{pair + `payoff: z - z_of("C")`, "", "p.yaml:5:", `no asset "C"`},
		{pair + "position: x * log(x) + y", "", "p.yaml:5:", "NaN at x = 0"},
		{pair + "portfolio: sqrt(total - 5)", "", "p.yaml:5:", "NaN at total ="},
		{pair + "portfolio: max(total, -0.1)\nsearch: {method: exact}", "", "p.yaml:5:", "not concave in total, through the term `max(total, -0.1)`; use the method auto"},
		{pair + "search: {samples: 1e12}", "", "p.yaml:5:", "limit"},
		{pair + "search: {iterations: 1e6}", "", "p.yaml:5:", "limits"},
		{pair + "constraints:\n  linear:\n    - {of: m}", "", "p.yaml:7:", "`min` or `max`"},
		{pair + "---\nassets: []", "", "p.yaml:5:", "second document"},
		{pair + "---\n---\nmin_return: 1", "", "p.yaml:6:", "second document"},
		{"assets:\n  - {name: A, price: 1,250.50}", "", "p.yaml:2:", `"250.50" has no value`},
		{"assets:\n  - {name: A, mu: 0,05, sd: 1}", "", "p.yaml:2:", "a comma ends a value"},
		{"assets:\n  - {name: A, payoff: z, Payoff: -z}", "", "p.yaml:2:", "two spellings"},
		{pair + "constraints:\n  linear:\n    - of: ! m\n      max: 1", "", "p.yaml:7:", "leading !"},
		{pair + "constraints: {linear: [{of: &a ! m, max: 1}]}", "", "p.yaml:5:", "leading !"},
		{"assets: [{name: A, a: '1.0', b: '1', mean: 1, sd: 1}]\npayoff: a == b", "", "p.yaml:2:", "differ as texts"},
		{pair + "constraints: {linear: [{of: !!m , max: 1}]}", "", "p.yaml:5:", "leading !"},
		{"Here it is:\n```yaml\n" + pair + "```\nGood luck.", "", "p.yaml:2:", "Markdown fence"},
		{"assets: [{name: A, esg: maybe, mean: 1, sd: 1}]\npayoff: z * (esg == true)", "", "p.yaml:1:", `esg is the text "maybe"`},
		{"assets: [A, B,\n  A]", "", "p.yaml:2:", `duplicate name "A"`},
		{"assets: [{name: A, underlying: B}, {name: B, underlying: A}]", "", "p.yaml:1:", "circle"},
		{"assets: [A]", "", "p.yaml", "give the mean and sd"},
		{"assets: [A]\nmarket: {mean: 1, sd: 1, distribution: student_t, dof: 2}", "", "p.yaml:2:", "above 2"},
		{"assets: [A, B, C]\npayoff: z\nmarket: {mean: 1, sd: 1, correlation: -0.6}", "", "p.yaml:3:", "the least is -0.5"},
		{"assets: absent.csv", "", "p.yaml:1:", "absent.csv"},
		{"", "", "p.yaml", "empty"},
		{bomb, "", "p.yaml", "limit"},
		{"a: [" + strings.Repeat("1,", 900_000) + "]", "", "p.yaml", "limit"},
		{"assets: a.csv\npayoff: " + strings.Repeat("z+", 4900) + "z", manyAssets, "p.yaml:2:", "limit of 4000000"},
		{"a: &a [*a]", "", "p.yaml", ""},
		{strings.Repeat("#", 3<<20), "", "p.yaml", "limited to 2 MB"},
		{fromTable, "name,price,s\nA,1,1\nB,2,-1", "a.csv:3:", `asset "B": the sd is negative`},
		{fromTable, "name,price,s\nA,1,1\nB,-2,1", "a.csv:3:", "positive price"},
		{fromTable, "name,price,s\nA,1,1\nB,2,", "a.csv:3:", "s is empty"},
		{fromTable, "name,price,s\nA,1,1\nB,2,wide", "a.csv:3:", `the text "wide"`},
		{fromTable, "name,price,s\nA,1,1\nA,2,1", "a.csv:3:", "A"},
		{fromTable, "name,price,s,payoff\nA,1,1,\nB,2,1,z +", "a.csv:3:", "syntax error"},
		{fromTable + "payoff: z", "name,price,s,z\nA,1,1,1", "p.yaml:3:", "rename the column z"},
		{"assets: [A, B, C]\npayoff: z\nmarket: {mean: 1, sd: 1, correlation: a.csv}", ",A,B,C\nA,1,0.9,0.9\nB,0.9,1,-0.9\nC,0.9,-0.9,1", "a.csv:4:", `semidefinite: the correlations of "C"`},
		{"assets: [A, B, C]\npayoff: z\nmarket: {mean: 1, sd: 1, correlation: a.csv}", ",A,B\nA,1,0\nB,0,1", "a.csv", `"C"`},
		{"market: {prices: a.csv}", "A\n0.01\n-0.02\n0", "a.csv:3:", `"A"`},
		{"market: {prices: a.csv, horizon: 3}", "A\n10\n11\n12", "p.yaml:1:", "no scenario"},
		{"market: {prices: a.csv, sd: 3}", "A\n10\n11\n12", "p.yaml:1:", "the market is a history"},
	} {
		p, err := load(c.source, "a.csv", c.table)
		if err == nil {
			_, err = engine.Optimize(t.Context(), p, engine.Options{})
		}
		fails(t, err, engine.BadInput, c.place, c.cause)
	}
}

func TestAHistoryIsNotToldToChangeItsDistribution(t *testing.T) {
	_, err := engine.Check(t.Context(), must(load("market: {returns: a.csv}\npayoff: log(z)", "a.csv", "A\n0.1\n-1\n")), engine.Options{})
	if e := fails(t, err, engine.BadInput, "at z = 0"); strings.Contains(e.Message, "lognormal") {
		t.Errorf("got %q", e.Message)
	}
}

func TestAChangedSettingIsNotBlamedOnTheFile(t *testing.T) {
	p := must(load(pair + "confidence: 0.9"))
	p.Confidence = 0.01
	_, err := engine.Check(t.Context(), p, engine.Options{})
	if e := fails(t, err, engine.BadInput, "0.99"); e.File != "" {
		t.Errorf("blamed %s:%d", e.File, e.Line)
	}
}

func TestProblemsBuiltInCodeAreChecked(t *testing.T) {
	table := func(rows ...[]float64) *engine.Table { return &engine.Table{Names: []string{"A"}, Rows: rows} }
	for cause, p := range map[string]engine.Problem{
		"there are none":    {},
		"2 values":          {Market: engine.Market{Prices: table([]float64{1, 2})}},
		"not positive":      {Market: engine.Market{Prices: table([]float64{1}, []float64{0})}},
		"NaN":               {Market: engine.Market{Returns: table([]float64{math.NaN()})}},
		"no scenario":       {Market: engine.Market{Prices: table()}},
		"the limit is 5000": {Assets: make([]engine.Asset, 5001)},
	} {
		_, err := engine.Optimize(t.Context(), &p, engine.Options{})
		fails(t, err, engine.BadInput, cause)
	}
}

func TestNamesAreTextAndColumnsWin(t *testing.T) {
	p := must(load(`
assets:
  - &first {name: 0700, mean: 10, sd: 0, max: 3}
  - {<<: *first, name: ON}
  - {name: NULL, mean: 4, sd: 0, max: 1}
  - {name: "=1+1", underlying: 0700, payoff: long-two}
payoff: max(z, max) * max
payoffs: {long-two: 2 * z}`))
	got := map[string]float64{}
	for _, a := range must(engine.Check(t.Context(), p, engine.Options{})).Assets {
		got[a.Name] = a.Mean
	}
	if diff := cmp.Diff(map[string]float64{"0700": 30, "ON": 30, "NULL": 4, "=1+1": 20}, got); diff != "" {
		t.Error(diff)
	}
}

func TestParseWeights(t *testing.T) {
	p, dir := must(load(pair)), t.TempDir()
	file := func(content string) string {
		f := must(os.CreateTemp(dir, ""))
		defer f.Close()
		must(f.WriteString(content))
		return f.Name()
	}
	want := engine.Weights{{Name: "A", Value: 0.6}, {Name: "B", Value: 0.4}}
	for _, spec := range []string{
		"B=0.4, A=60%", file("name;weight\nB;0,4\nA;0,6\n"), file(`{"A": 0.6, "B": 0.4}`),
		file(string(must(json.Marshal(evaluate(t, p, "A=0.6,B=0.4"))))),
	} {
		if diff := cmp.Diff(want, must(engine.ParseWeights(p, spec))); diff != "" {
			t.Errorf("%s: %s", spec, diff)
		}
	}
	for spec, cause := range map[string]string{
		"a=1": `no asset "a"`, "A=1,A=2": "duplicate", "A=x": "NAME=0.25", "A=NaN": "NAME=0.25", filepath.Join(dir, "absent"): "a file that can be read",
		file(`{"schema": 1, "kind": "input"}`): "not the result", file("name,weight\nA,1\nC,0"): ":3: weights",
	} {
		_, err := engine.ParseWeights(p, spec)
		fails(t, err, engine.BadInput, cause)
	}
}

func TestSchemaDescribesTheKeys(t *testing.T) {
	type node struct {
		Type       string
		Properties map[string]node
		Enum       []string
	}
	var schema node
	if err := json.Unmarshal(engine.Schema(), &schema); err != nil {
		t.Fatal(err)
	}
	methods := strings.Fields("auto exact cw-ei acw-ei 2s-acw-ei kb-acw-ei 2s-kb-acw-ei trust-region local")
	if diff := cmp.Diff(methods, schema.Properties["search"].Properties["method"].Enum); diff != "" {
		t.Error(diff)
	}
	// Every key is also in the reference.
	reference := string(must(os.ReadFile("../docs/reference/problem-file.md")))
	for name, key := range schema.Properties {
		for inner := range key.Properties {
			if !strings.Contains(reference, "`"+inner+"`") {
				t.Errorf("the reference lacks %s.%s", name, inner)
			}
		}
		if !strings.Contains(reference, "`"+name+"`") {
			t.Errorf("the reference lacks %s", name)
		}
	}
}

func FuzzLoad(f *testing.F) {
	for _, name := range []string{"custom", "hedged"} {
		f.Add(string(must(fs.ReadFile(fixtures.FS(), name+".yaml"))))
	}
	f.Add(pair + "position: x * y - abs(x)^1.5\nportfolio: max(total, -0.1)\nmax_cvar: 0.1")
	f.Add(pair + "constraints: {min_weight: -1, max_weight: 2, budget: 0, fully_invested: true, linear: [{of: 'm > 0', min: 0.1}]}")
	f.Add("assets: [A, {name: P, underlying: A, payoff: 'z_of(\"B\") - z'}]\nmarket: {prices: a.csv, horizon: 2}\nmin_return: 0.01\nexpected_return: 0.1")
	f.Add("assets: [&a {name: A, mean: 1, sd: 1}, {<<: *a, name: B}]\npayoff: z\nmarket: {distribution: student_t, dof: 4, correlation: 1}\nconfidence: 0.999")
	f.Add("market: {prices: a.csv}\nholdings: {A: 0.7, B: 0.3}\ntrading_cost: '0.01 * abs(trade)^1.5 + (trade != 0 ? 0.001 : 0)'\nobjective: max_ratio\nrisk_free: 0.001\n" +
		"constraints: {max_turnover: 0.9, max_gross: 1.2, min_weight: -0.3, max_assets: 2, min_position: 0.1, cvar: [{confidence: 0.6, max: 0.3}]}")
	f.Add(pair + "holdings: equal\nbenchmark: A\nportfolio: min(total, 0.2)\nmin_return: -0.1\ntrading_cost: max(x, 0) * held\nconstraints: {max_turnover: 0.5, budget: 1}")
	f.Fuzz(func(t *testing.T, source string) {
		p, err := load(source, "a.csv", "A,B\n10,20\n11,19\n12,22\n9,21\n")
		if err == nil {
			p.Search.Samples, p.Search.Initial, p.Search.Iterations = 600, 3, new(2)
			var r *engine.Result
			if r, err = engine.Optimize(t.Context(), p, engine.Options{Workers: 1, Detail: len(source)%8 == 0, Capital: float64(len(source) % 2 * 1000)}); err == nil {
				must(json.Marshal(r)) // which fails on NaN
				r.RoundedWeights(6)
				return
			}
		}
		if e, ok := err.(*engine.Error); !ok || e.Kind != engine.BadInput && e.Kind != engine.Infeasible {
			t.Fatalf("got %#v", err)
		}
	})
}
