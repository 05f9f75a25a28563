package engine_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cvarbo/cvarbo/engine"
)

const tableRules = "\nconfidence: 0.5\nconstraints: {fully_invested: true}\n"

// book.xlsx, written by openpyxl, has a sheet for each key that takes a table. Each must give what its text does.
func TestWorkbookWhereverATableIsTaken(t *testing.T) {
	book := string(must(os.ReadFile("testdata/tables/book.xlsx")))
	texts := map[string]string{
		"Prices":       "Day,A,B\n2024-01-01,100,50\n2024-01-02,110,45\n2024-01-03,99,54\n2024-01-04,99,27\n",
		"Returns":      "Day,A,B\n2024-01-02,0.1,-0.1\n2024-01-03,-0.1,0.2\n2024-01-04,0,-0.5\n",
		"Assets":       "name,price,m,s\nA,100,0.1,0.2\nB,50,0.05,0.1\n",
		"Factors":      "name,price,m,s\nF,10,0,0.1\n",
		"Correlations": ",A,B\nA,1,0.5\nB,0.5,1\n",
		"Covariances":  ",A,B\nA,0.04,0.01\nB,0.01,0.01\n",
		"Held":         "name,weight\nA,0.6\nB,0.4\n",
	}
	var files []string
	for name, content := range texts {
		files = append(files, name, content)
	}
	for _, source := range []string{
		"market: {prices: @Prices}\nholdings: @Held",
		"market: {returns: @Returns}\nbenchmark: @Held",
		"assets: @Assets\nmarket: {mean: price * (1 + m), sd: price * s, correlation: @Correlations}",
		"assets: @Assets\nfactors: @Factors\nmarket: {mean: price * (1 + m), sd: price * s}",
		"market: {covariance: @Covariances}",
	} {
		want := evaluate(t, must(load(strings.ReplaceAll(source, "@", "")+tableRules, files...)), "equal")
		p := must(load(strings.ReplaceAll(source, "@", "book.xlsx#")+tableRules, "book.xlsx", book))
		got := evaluate(t, p, "equal")
		if diff := cmp.Diff(string(must(json.Marshal(want))), string(must(json.Marshal(got)))); diff != "" || len(got.Tables) != strings.Count(source, "@") || p.Tables()[0] != "book.xlsx" {
			t.Errorf("%s: read %+v from %q\n%s", source, got.Tables, p.Tables(), diff)
		}
	}
	_, err := load("market: {prices: book.xlsx}", "book.xlsx", book)
	fails(t, err, engine.BadInput, "p.yaml:1", `"Prices"`, "tables.sheet")
	same := evaluate(t, must(load("market: {prices: book.xlsx}\ntables: {sheet: Prices}"+tableRules, "book.xlsx", book)), "B=1")
	near(t, "CVaR", same.CVaR, (0.5+0.1/2)/1.5, 1e-6)
}

func TestCheckSaysWhatWasUnderstood(t *testing.T) {
	const stacked = "Monthly\n,A,B\n192607,1.5,-2\n192608,-99.99,3\n192609,-1,1\n192610,2,1\n\nAnnual\n,A,B\n1927,5.5,6\n"
	_, err := load("market: {returns: f.csv}", "f.csv", stacked)
	fails(t, err, engine.BadInput, "f.csv:9", "second table", "tables.table")
	_, err = load("market: {returns: f.csv}\ntables: {units: pence}", "f.csv", stacked)
	fails(t, err, engine.BadInput, "p.yaml:2", "tables.units")

	p := must(load("market: {returns: f.csv}\ntables: {units: percent, table: 1}"+tableRules, "f.csv", stacked))
	const want = `[{"file":"f.csv","holds":"returns","layout":"a column for each asset","rows":4,"date_column":"column 1","from":"1926-07-01","to":"1926-10-01",` +
		`"frequency":"monthly","units":"percent","assets":["A","B"],"left_out":["1 other table; this is table 1",` +
		`"1 line above the values, from line 1: \"Monthly\"","1 row that lacks some asset's return"]}]`
	if got := string(must(json.Marshal(must(engine.Check(t.Context(), p, engine.Options{})).Tables))); got != want {
		t.Errorf("got %s", got)
	}
	if diff := cmp.Diff([][]float64{{0.015, -0.02}, {-0.01, 0.01}, {0.02, 0.01}}, p.Market.Returns.Rows); diff != "" {
		t.Error(diff)
	}
}

// Two scenarios lose the same, each through another asset, and the tail has room for one.
func TestTiedScenariosAreSharedInAnyColumnOrder(t *testing.T) {
	for _, content := range []string{"A,B\n-0.5,0\n0,-0.5\n0.25,0\n0,0.25\n", "B,A\n0,-0.5\n-0.5,0\n0,0.25\n0.25,0\n"} {
		r := evaluate(t, must(load("market: {returns: r.csv}\nconfidence: 0.75", "r.csv", content)), "equal")
		near(t, "the first part", r.Contributions[0].CVaR, 0.125, 1e-9)
		near(t, "the second part", r.Contributions[1].CVaR, 0.125, 1e-9)
	}
}

func TestABrokersFileGivesOneAnswerUnderEveryKey(t *testing.T) {
	const worth = 10*110 - 5*40 + 100
	want := worstLoss(func(day int) float64 { return 1100*quotedReturns["A"][day] - 200*quotedReturns["B"][day] }) / worth
	for _, file := range []string{
		"ticker,shares\nA,10\nB,-5\nCash,100\n",
		"Account,Symbol,Side,Qty,Avg cost,Last\n1,A,Long,4,90,110\n2,A,Long,6,95,110\n2,B,Short,5,60,40\n2,USD Cash,,100,,1\n",
	} {
		for _, key := range []string{"holdings: b.csv", "account: {positions: b.csv}"} {
			r := asItStands(t, must(onQuotes(key, "b.csv", file)))
			near(t, key, r.CVaR, want, 1e-12)
			if len(r.Tables) != 2 {
				t.Errorf("%s: the tables read are %+v", key, r.Tables)
			}
		}
		path := filepath.Join(t.TempDir(), "b.csv")
		if err := os.WriteFile(path, []byte(file), 0o644); err != nil {
			t.Fatal(err)
		}
		weights, noted, err := engine.ReadWeights(must(onQuotes("")), path)
		if err != nil {
			t.Fatal(err)
		}
		r := must(engine.Evaluate(t.Context(), noted, weights, engine.Options{}))
		near(t, "--weights", r.CVaR, want, 1e-12)
		if last := r.Tables[len(r.Tables)-1]; last.File != path {
			t.Errorf("the last table read is %+v", last)
		}
	}
}
