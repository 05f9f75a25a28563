package engine_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cvarbo/cvarbo/engine"
)

const tableRules = "\nconfidence: 0.5\nconstraints: {fully_invested: true}\n"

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
