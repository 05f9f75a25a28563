package main

import (
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cvarbo/cvarbo/engine"
)

// wantInOrder checks that a text has some parts one after another, whatever the spaces between words.
func wantInOrder(t *testing.T, text string, parts ...string) {
	t.Helper()
	rest := strings.Join(strings.Fields(text), " ")
	for _, part := range parts {
		_, after, found := strings.Cut(rest, part)
		if !found {
			t.Fatalf("%q is missing or out of order in:\n%.6000s", part, text)
		}
		rest = after
	}
}

func contentOf(path string) string { return string(must(os.ReadFile(path))) }

func readCSV(path string) [][]string {
	return must(csv.NewReader(strings.NewReader(contentOf(path))).ReadAll())
}

// swap is an account whose best orders can be worked out by hand: sell the risky asset, and buy all of the safe one that cash allows.
const swap = `assets: [{name: "=<i>A", price: 10, mean: 10, sd: 3, currency: CHF}, {name: B, price: 20, mean: 20.2, sd: 0}]
account: {positions: {"=<i>A": 1000}, cash: 100, deposit: 400, commission: 5, currency: USD, fx: {CHF: 1.1}}
periods_per_year: 12
holding_period: 4
constraints: {fully_invested: true}
search: {samples: 4000}`

func TestAnAccountIsShownInMoney(t *testing.T) {
	dir := t.TempDir()
	got := cvarbo(t, swap, "optimize - --orders", dir+"/o.csv", "--report", dir+"/r.html")
	wantInOrder(t, got.stdout, "sell 1,000 =<i>A 10.00 CHF -11,000.00 5.00", "buy 574 B 20.00 USD 11,480.00 5.00",
		"Cash before 500.00 with a deposit of 400.00", "Cash after 10.00", "Costs 10.00", "bear 1/4 of it", "11,500.00 USD",
		"CVaR at 95%", "Annual return", "1,348 11.72%", "B 574 11,480.00 99.83% 0.00%", "min_cash", "bound on the CVaR")
	page := contentOf(dir + "/r.html")
	wantInOrder(t, page, `id="orders"`, "=&lt;i&gt;A", `id="cash"`, `id="risk"`, `id="holdings"`, `id="limits"`, "Outcome, in USD", `id="method"`)
	if strings.Contains(page, "<i>") {
		t.Error("a name became markup")
	}
	const orders = "name,units,unit_cost,value,side,quantity,price,currency,cost\n" +
		"'=<i>A,-1000,11,-11000.00,sell,1000,10,CHF,5.00\nB,574,20,11480.00,buy,574,20,USD,5.00\n"
	if diff := cmp.Diff(orders, contentOf(dir+"/o.csv")); diff != "" {
		t.Error(diff)
	}
	wantInOrder(t, cvarbo(t, swap, "evaluate -").stdout, "Cash 500.00", "Annual volatility", "=<i>A 1,000 11,000.00 95.65%")
	wantInOrder(t, cvarbo(t, swap, "check -").stdout, "=<i>A 1,000 11.00 11,000.00", "B 0 20.00", "Account value 11,500.00", "Periods per year 12")
	wantInOrder(t, cvarbo(t, swap, "frontier - --points 2 --trace", dir+"/f.csv").stdout, "B 99.83% 1 112", "11.72%", "2 10.00 10.00", "in USD")
	wantInOrder(t, contentOf(dir+"/f.csv"), "cvar_money,cost_money,cash,margin", ",10,10,0,")
}

func TestALargeAccountStaysReadable(t *testing.T) {
	var assets, positions []string
	for i := range 16 { // twelve risky ones to close, and four safe ones to fill
		name := "A" + strconv.Itoa(i)
		sd := "0"
		if i < 12 {
			sd = "3"
			positions = append(positions, name+": 1000")
		}
		assets = append(assets, "{name: "+name+", price: 7, mean: 7.1, sd: "+sd+"}")
	}
	problem := "assets: [" + strings.Join(assets, ",") + "]\naccount: {commission: 1, cash: 3, positions: {" + strings.Join(positions, ",") + "}}\n" +
		"periods_per_year: 12\nconstraints: {max_weight: 0.2}\nsearch: {samples: 4000}"
	wantInOrder(t, cvarbo(t, problem, "evaluate - --weights A12=0.2,A13=0.2,A14=0.2,A15=0.2").stdout,
		"set holding_period", "12 closed positions 0.00 0.00% 100.00%", "max_weight, for 4 positions nearly 20.00%")
}

func TestARunThatFailsLeavesTheOldOrders(t *testing.T) {
	path := filepath.Join(t.TempDir(), "o.csv")
	if err := os.WriteFile(path, []byte("old"), 0o600); err != nil {
		t.Fatal(err)
	}
	if got := cvarbo(t, swap, "optimize - --min-return 5 --orders", path); got.code != 3 || contentOf(path) != "old" {
		t.Errorf("got %+v and %q", got, contentOf(path))
	}
	closed := must(os.Create(filepath.Join(t.TempDir(), "stdout")))
	closed.Close()
	var stderr strings.Builder
	code := run(t.Context(), []string{"optimize", "-", "--orders", path}, strings.NewReader(swap), closed, &stderr)
	if code != 1 || contentOf(path) != "old" || !strings.Contains(stderr.String(), "no orders were written") {
		t.Errorf("got %d, %q and %q", code, stderr.String(), contentOf(path))
	}
}

func TestPositionsSayHowTheyWereRead(t *testing.T) {
	t.Chdir(t.TempDir())
	cvarbo(t, "", "init account")
	const book = "market: {prices: account_prices.csv}\n"
	if err := os.WriteFile("p.csv", []byte("Symbol,Quantity,Price\nARBOR,10,182.4\nDUNE,5,41.2\nARBOR,1,182.4\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct{ stdin, args, label string }{
		{"", "account.yaml", "Positions from"},
		{book, "- --weights p.csv", "Weights from"},
		{book + "holdings: p.csv", "-", "Holdings from"},
	} {
		wantInOrder(t, cvarbo(t, c.stdin, "evaluate --report r.html "+c.args).stdout, "Annual", c.label, `quantities in "Quantity"`)
		wantInOrder(t, contentOf("r.html"), c.label, "quantities in")
	}
}

const parity = `market: {prices: ../../fixtures/invented_prices.csv}
risk_budget: {of: volatility, shares: 'name == "DUNE" ? 4 : 1'}
forecast: false
constraints: {fully_invested: true}`

func TestFlagsReplaceTheObjectiveAndListMeasures(t *testing.T) {
	got := cvarbo(t, parity, "optimize - --json --maximize mean/mad --measures var(0.9),worst --measures max_drawdown")
	r := decode[engine.Result](t, got, 0)
	var names []string
	for _, m := range r.Measures {
		names = append(names, m.Name)
	}
	if r.Goal != "maximize: mean/mad" || strings.Join(names, " ") != "mean mad var(0.9) worst max_drawdown" {
		t.Errorf("got %q and %v", r.Goal, names)
	}
	if r := decode[engine.Result](t, cvarbo(t, small, "optimize - --json --minimize volatility --max-cvar 1"), 0); *r.MinReturn != 0.08 {
		t.Errorf("the floor is %v", *r.MinReturn)
	}
	if got := cvarbo(t, parity, "optimize - --minimize mad --maximize mean"); got.code != 2 || !strings.Contains(got.stderr, "give one") {
		t.Errorf("got %+v", got)
	}
	if diff := cmp.Diff([]string{"f(a, b)", "c"}, splitList(" f(a, b) ,, c,")); diff != "" {
		t.Error(diff)
	}
}

func TestMeasuresAreInEveryReport(t *testing.T) {
	dir := t.TempDir()
	for command, parts := range map[string][]string{
		"optimize -":                           {"Share of risk", "Target", "50.00%", "50.00%"},
		"optimize - --minimize mad":            {"minimize: mad", "proven bound", " on mad"},
		"evaluate - --weights equal":           {"volatility", "Share of risk", "12.50%"},
		"frontier - --points 2 --minimize mad": {"mad", "CVaR", "Annual volatility"},
		"backtest - --every 200":               {"Objective value", "volatility"},
	} {
		wantInOrder(t, cvarbo(t, parity, command, "--report", dir+"/r.html").stdout, parts...)
		wantInOrder(t, contentOf(dir+"/r.html"), parts...)
	}
	wantInOrder(t, cvarbo(t, parity, "check - --measures worst").stdout, "risk_budget: volatility", "worst")
	simulated := cvarbo(t, small, "optimize - --minimize mad --measures worst --trace", dir+"/t.csv")
	wantInOrder(t, simulated.stdout, "mad", "±", "Objective value", "±")
	wantInOrder(t, contentOf(dir+"/t.csv"), "best,objective_value,mad,mad_stderr,")
}

func TestABacktestsMeasuresAreOfItsOutcomes(t *testing.T) {
	path := filepath.Join(t.TempDir(), "t.csv")
	b := decode[struct {
		Realised struct{ Measures engine.Weights } `json:"realised_measures"`
	}](t, cvarbo(t, parity, "backtest - --json --every 200 --measures worst --trace", path), 0)
	worst := math.Inf(-1)
	for _, row := range readCSV(path)[1:] {
		worst = max(worst, -must(strconv.ParseFloat(row[2], 64)))
	}
	if got := b.Realised.Measures.Get("worst"); math.Abs(got-worst) > 1e-8 {
		t.Errorf("got %v, want %v", got, worst)
	}
}
