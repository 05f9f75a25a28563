package main

import (
	"fmt"
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cvarbo/cvarbo/engine"
)

// crashPrices has a crash before NEW is listed. In the last four days "=A" returns -10%, 0, 0 and +25%, and NEW 0, -20%, 0 and 0.
const crashPrices = `date,=A,NEW,INDEX
2008-09-12,40,,1000
2008-11-20,20,,700
2024-01-01,80,62.5,5000
2024-01-02,72,62.5,4900
2024-01-03,72,50,4800
2024-01-04,72,50,4850
2024-01-05,90,50,5100
`

const crashBook = `assets: [{name: "=A", sector: <b>tech}, {name: NEW, sector: banks, stress_proxy: INDEX}]
market: {prices: prices.csv}
confidence: 0.75
stress: [{name: <i>crash, from: 2008-09-12, to: 2008-11-20, max_loss: 0.3}]
`

// crashAccount is worth 20,000: 9,000 of "=A", 10,000 of NEW, and cash.
const crashAccount = crashBook + `account: {positions: {"=A": 100, NEW: 200}, cash: 1000, currency: USD}`

// inCrashFolder moves a test to a folder that has those prices.
func inCrashFolder(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("prices.csv", []byte(crashPrices), 0o600); err != nil {
		t.Fatal(err)
	}
}

var tags = regexp.MustCompile(`(?s)<style>.*?</style>|<[^>]*>`)

// pageText is a report's text, still escaped.
func pageText(path string) string { return tags.ReplaceAllString(contentOf(path), " ") }

func TestARiskReportHasEveryPartInMoney(t *testing.T) {
	inCrashFolder(t)
	got := cvarbo(t, crashAccount, "evaluate - --by sector --measures worst --report r.html")
	wantInOrder(t, got.stdout, "Account value 20,000.00 USD on 2024-01-05", "CVaR at 75% 2,000 10.00%", "worst 2,000 10.00%",
		"<i>crash 2008-09-12 to 2008-11-20 -7,500 -37.50% 30.00%, missed =A -4,500", "NEW moves as INDEX",
		"banks 10,000 50.00% 2,000 100.0%", "<b>tech 9,000 45.00% 0 0.0%",
		"NEW 200 10,000.00 50.00% 2,000 100.0% 20.00%",
		"2024-01-03 -2,000 -10.00% NEW -2,000", "2024-01-02 -900 -4.50% =A -900",
		"2,900 (14.50%) from 2024-01-01 to 2024-01-03, not yet made up", "Latest drawdown 650 (3.25%)")
	wantInOrder(t, pageText("r.html"), "worth 20,000.00 USD", "CVaR at 75% 2,000 10.00%", "Worst stress loss 7,500 37.50% &lt;i&gt;crash",
		"Deepest drawdown 2,900", "Stress scenarios", "Risk by sector", "&lt;b&gt;tech 9,000", "Marginal CVaR", "2024-01-03 -2,000", "Distance from the peak, in USD")
	if page := contentOf("r.html"); strings.Contains(page, "<i>") || strings.Contains(page, "<b>") || strings.Contains(page, "Payoff shapes") {
		t.Error("a name became markup, or a plain stock has a shape")
	}
}

func TestATradeIsReportedBeforeAndAfter(t *testing.T) {
	inCrashFolder(t)
	got := cvarbo(t, crashAccount, "evaluate - --trade NEW=-150 --trade =A=+10 --report r.html")
	parts := []string{"sell 150 NEW", "buy 10 =A", "Cash after 7,600.00", "CVaR at 75% 2,000 10.00% 990 4.95%", "-7,500 -37.50% -5,700 -28.50% 30.00% =A"}
	wantInOrder(t, got.stdout, parts...)
	wantInOrder(t, pageText("r.html"), append([]string{"CVaR at 75% 990 4.95% was 2,000"}, parts...)...)

	const inWeights = "evaluate - --weights =A=0.5,NEW=0.5 --trade NEW=-30%"
	wantInOrder(t, cvarbo(t, crashBook, inWeights).stdout, "NEW -30.00%", "CVaR at 75% 10.00% 5.00%", "-40.00% -31.00% 30.00%, missed")
	wantInOrder(t, cvarbo(t, crashBook, inWeights+" --capital 1e6").stdout, "CVaR at 75% 100,000 10.00% 50,000 5.00%")
}

func TestOptimizeKeepsToADatedStressAndGroupsItsAnswer(t *testing.T) {
	inCrashFolder(t)
	book := strings.Replace(crashBook, "max_loss: 0.3", "max_loss: 0.35", 1) + "constraints: {fully_invested: true}\nforecast: false"
	r := decode[engine.Result](t, cvarbo(t, book, "optimize - --json --by sector --scenarios s.csv"), 0)
	if weight := r.Groups["sector"]["banks"].Weight; math.Abs(weight-0.75) > 1e-9 || len(readCSV("s.csv")) != 5 { // 0.5 * 0.25 + 0.3 * 0.75 is the limit
		t.Errorf("got %+v", r)
	}
	wantInOrder(t, cvarbo(t, book, "optimize - --by sector").stdout, "-35.00% 35.00% NEW", "banks 75.00%")
}

func TestScenariosAreWrittenAsText(t *testing.T) {
	inCrashFolder(t)
	cvarbo(t, crashBook, "evaluate - --weights =A=0.5,NEW=0.5 --horizon 2 --scenarios s.csv")
	rows := readCSV("s.csv")
	if diff := cmp.Diff([]string{"label", "probability", "total", "'=A", "NEW"}, rows[0]); diff != "" || len(rows) != 4 {
		t.Fatal(diff, rows)
	}
	for i, want := range [][]float64{{1.0 / 3, -0.15, -0.05, -0.1}, {1.0 / 3, -0.1, 0, -0.1}, {1.0 / 3, 0.125, 0.125, 0}} {
		row := rows[i+1]
		isNear := func(cell string, v float64) bool { return math.Abs(must(strconv.ParseFloat(cell, 64))-v) < 1e-12 }
		if row[0] != fmt.Sprint("2024-01-0", i+3) || !slices.EqualFunc(row[1:], want, isNear) {
			t.Errorf("got %v, want %v", row, want)
		}
	}
}

func TestAnAssetCannotTakeTheNameOfTheTotal(t *testing.T) {
	t.Chdir(t.TempDir())
	cvarbo(t, "market: {returns: {names: [total, B], rows: [[0.1, 0.2], [-0.1, 0]]}}", "evaluate - --weights equal --scenarios s.csv")
	if diff := cmp.Diff([]string{"label", "probability", "total", "total (asset)", "B"}, readCSV("s.csv")[0]); diff != "" {
		t.Error(diff)
	}
}

func TestAShortBookIsReportedAsItStands(t *testing.T) {
	inCrashFolder(t)
	const short = crashBook + `account: {positions: {"=A": -100}, cash: 29000}`
	for _, c := range []struct {
		problem, args string
		warns         bool
	}{
		{short, "--report r.html", false},
		{short, "--trade =A=-1", false},
		{short, "--trade NEW=-1", true},
		{short + "\nconstraints: {min_weight: -0.1}", "", true},
		{crashBook + `holdings: {"=A": -0.5}`, "--capital 18000", false},
	} {
		got := cvarbo(t, c.problem, "evaluate - "+c.args)
		if got.code != 0 || strings.Contains(got.stderr, "min_weight") != c.warns {
			t.Errorf("%s: got %+v", c.args, got)
		}
	}
	wantInOrder(t, pageText("r.html"), "Gain in worst stress 4,500 22.50%")
}

func TestARiskReportRefusesWhatItCannotDo(t *testing.T) {
	inCrashFolder(t)
	noProxy := strings.Replace(crashAccount, ", stress_proxy: INDEX", "", 1)
	for _, c := range []struct{ problem, args, want string }{
		{noProxy, "", `"NEW" has no price on 2008-09-12`},
		{crashAccount, "--by sectr", `did you mean "sector"`},
		{crashAccount, "--trade NEW", "is not of the form"},
		{crashAccount, "--trade NEW=10%", "is a percentage"},
		{crashAccount, "--trade OLD=1", `"OLD"`},
		{crashAccount, "--trade INDEX=1", "list it under assets"},
		{crashAccount, "--horizon 0", "at least 1"},
		{crashAccount, "--report s.csv", "name the same file"},
		{crashBook, "--trade NEW=0.1", "give --weights"},
		{small, "--weights equal --horizon 5", "horizon"},
	} {
		got := cvarbo(t, c.problem, "evaluate - --scenarios s.csv "+c.args)
		if _, err := os.Stat("s.csv"); got.code != 2 || !strings.Contains(got.stderr, c.want) || err == nil {
			t.Errorf("%s: got %+v", c.args, got)
		}
	}
	if got := cvarbo(t, crashAccount, "evaluate - --scenarios prices.csv"); got.code != 2 || contentOf("prices.csv") != crashPrices {
		t.Errorf("got %+v", got)
	}
}

func TestOnlyOptionsAndTheirUnderlyingsAreDrawn(t *testing.T) {
	t.Chdir(t.TempDir())
	cvarbo(t, "", "evaluate --example account --trade PUT_4900_JAN=+5 --report r.html")
	_, charts, _ := strings.Cut(contentOf("r.html"), `id="profiles"`)
	var drawn []string
	for _, caption := range regexp.MustCompile(`<figcaption>([^<]+)<`).FindAllStringSubmatch(charts, -1) {
		drawn = append(drawn, caption[1])
	}
	if diff := cmp.Diff([]string{"INDEX", "PUT_4900_JAN"}, drawn); diff != "" {
		t.Error(diff)
	}
	wantInOrder(t, contentOf("r.html"), `id="distribution"`, ">-10,000<")
}

func TestAReportOnManyAssetsStaysShort(t *testing.T) {
	t.Chdir(t.TempDir())
	var assets []string
	for i := range 300 {
		assets = append(assets, fmt.Sprintf("{name: S%d, price: 1, mean: 1, sd: %v}", i, 0.1+float64(i)/1000))
	}
	book := "assets: [" + strings.Join(assets, ",") + "]\nholdings: equal\nconstraints: {fully_invested: true, max_weight: 0.004}"
	got := cvarbo(t, book, "evaluate - --report r.html")
	wantInOrder(t, got.stdout, "S299 0.33%", "S280 0.33%", "280 others 93.33%", "Total 100.00%")
	wantInOrder(t, pageText("r.html"), "Not drawn: 285 others", "S299 0.33%", "S0 0.33%")
	if strings.Contains(cvarbo(t, book, "optimize -").stdout, "max_weight of") {
		t.Error("each weight on the bound has a row")
	}
}
