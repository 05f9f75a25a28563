package main

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/report"
	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/study"
	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/fixtures"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

type outcome struct {
	code           int
	stdout, stderr string
}

// cvarbo runs the program in this process. The command is split at spaces, and more is passed as it is.
func cvarbo(t *testing.T, stdin, command string, more ...string) outcome {
	var stdout, stderr bytes.Buffer
	code := run(t.Context(), append(strings.Fields(command), more...), strings.NewReader(stdin), &stdout, &stderr)
	return outcome{code, stdout.String(), stderr.String()}
}

// decode checks the exit code, and that standard output is exactly one JSON value.
func decode[T any](t *testing.T, o outcome, code int) (v T) {
	t.Helper()
	if err := json.Unmarshal([]byte(o.stdout), &v); err != nil || o.code != code {
		t.Fatalf("want exit code %d and JSON, got %v in %+v", code, err, o)
	}
	return v
}

const small = `assets: [{name: A, mean: 0.1, sd: 0.2}, {name: B, mean: 0.05, sd: 0.1}]
payoff: z
min_return: 0.08
search: {samples: 4000, iterations: 3}
`

func TestFlagsWorkOnEitherSideOfTheFile(t *testing.T) {
	before := cvarbo(t, small, "optimize --seed 7 --json --min-return -1 --samples=5e3 -")
	if after := cvarbo(t, small, "optimize - --seed 7 --json --min-return -1 --samples 5_000"); before != after {
		t.Errorf("%+v\n%+v", before, after)
	}
	if r := decode[engine.Result](t, before, 0); r.Seed != 7 || r.Samples != 5000 || *r.MinReturn != -1 {
		t.Errorf("got %+v", r)
	}
}

func TestRepeatedFlagsLoseNothingQuietly(t *testing.T) {
	if r := decode[engine.Result](t, cvarbo(t, small, "evaluate - --json --weights A=0.6 --weights=B=0.4"), 0); !cmp.Equal(r.Weights.Values(), []float64{0.6, 0.4}) {
		t.Errorf("got %v", r.Weights)
	}
	if s := decode[study.Study](t, cvarbo(t, small, "study - --json --repeats 1 --methods exact --method cw-ei --methods acw-ei"), 0); len(s.Rows) != 3 {
		t.Errorf("got %+v", s.Rows)
	}
	if got := cvarbo(t, small, "optimize - --json --seed 1 --seed 2"); decode[engine.Result](t, got, 0).Seed != 2 || !strings.Contains(got.stderr, "--seed is given more than once") {
		t.Errorf("got %+v", got)
	}
}

func TestJSONHasTheContractFields(t *testing.T) {
	fields := decode[map[string]json.RawMessage](t, cvarbo(t, small, "optimize - --json --method 2s-acw-ei"), 0)
	for _, name := range strings.Fields("schema method seed stop backend confidence weights expected_return var cvar cvar_stderr evaluations warnings optimum") {
		if value := string(fields[name]); value == "" || value == "null" {
			t.Errorf("%s is %q", name, value)
		}
	}
}

func TestFailures(t *testing.T) {
	for command, want := range map[string]struct {
		code  int
		cause string
	}{
		"optimize - --sed 1":                                 {2, `did you mean "--seed"?`},
		"optimize - --samples many":                          {2, "not a whole number"},
		"optimize - --seed -1":                               {2, `invalid value "-1" for --seed: not a whole number`},
		"optimize - --gap wide":                              {2, `invalid value "wide" for --gap: not a number`},
		"optimize - --guide=maybe":                           {2, "neither true nor false"},
		"optimize - --evaluator-timeout 5":                   {2, "such as 90s"},
		"optimize - --evaluator cat --evaluator-retries 101": {2, "at most 100"},
		"optimize - --zzzzzz":                                {2, "unknown flag --zzzzzz; see `cvarbo optimize --help`"},
		"--verzion":                                          {2, `did you mean "--version"?`},
		"optimize - --workers 0":                             {2, "at least 1"},
		"optimize - --confidence 0.05":                       {2, "did you mean 0.95?"},
		"optimize - --min-return NaN":                        {2, "not a finite number"},
		"optimize - --report --json":                         {2, "--report needs a value"},
		"optimize - --trace -seed 1":                         {2, "--trace needs a value"},
		"evaluate - --weights equal --weights A=1":           {2, "given twice"},
		"optimize - --orders o.csv":                          {2, "needs --capital"},
		"optimize - --time-limit 0":                          {2, "above 0"},
		"optimize - --min-return 0 --max-cvar 1":             {2, "unless objective"},
		"optimize - extra":                                   {2, "one problem file"},
		"optimize":                                           {2, "give a problem file"},
		"optimze -":                                          {2, `did you mean "optimize"?`},
		"optimize absent.yaml":                               {2, "cannot read"},
		"optimize --example stock":                           {2, `did you mean "stocks"?`},
		"optimize - --evaluator ./absent":                    {2, "--evaluator"},
		"optimize a --report a":                              {2, "would replace"},
		"evaluate -":                                         {2, "--weights"},
		"frontier - --points 1":                              {2, "points"},
		"study - --methods nope":                             {2, "is not one of"},
		"optimize - --min-return 1":                          {3, "the highest reachable return is 0.1"},
		"check - --min-return 1":                             {3, "the highest reachable return is 0.1"},
		"optimize - --report absent/r":                       {1, "cannot write"},
	} {
		if got := cvarbo(t, small, command); got.code != want.code || !strings.Contains(got.stderr, want.cause) {
			t.Errorf("%s: got %+v, want %+v", command, got, want)
		}
		if e := decode[engine.Error](t, cvarbo(t, small, command+" --json"), want.code); !strings.Contains(e.Message, want.cause) || e.Kind == "" {
			t.Errorf("%s --json: got %+v", command, e)
		}
	}
	got := decode[engine.Error](t, cvarbo(t, small+"position: x * w", "check - --json"), 2)
	if got.Kind != "input" || got.File != "<stdin>" || got.Line != 5 {
		t.Errorf("got %+v", got)
	}
}

func TestTheNearestPointIsNotASolution(t *testing.T) {
	problem := small + "position: x * y - x^2"
	if got := cvarbo(t, problem, "optimize -"); got.code != 3 || got.stdout != "" || !strings.Contains(got.stderr, "NOT a solution") {
		t.Errorf("got %+v", got)
	}
	fields := decode[map[string]json.RawMessage](t, cvarbo(t, problem, "optimize - --json"), 3)
	if fields["weights"] != nil || fields["nearest"] == nil {
		t.Errorf("got %s", fields)
	}
}

func TestAFullDiskStillGivesTheResult(t *testing.T) {
	if _, err := os.Stat("/dev/full"); err != nil {
		t.Skip("there is no /dev/full")
	}
	page := filepath.Join(t.TempDir(), "r.html")
	got := cvarbo(t, small, "optimize - --json --trace /dev/full --report", page)
	if r := decode[engine.Result](t, got, 1); len(r.Weights) != 2 || !strings.Contains(got.stderr, "/dev/full: cannot write") || len(must(os.ReadFile(page))) == 0 {
		t.Errorf("got %+v", got)
	}
}

func TestNamesStayText(t *testing.T) {
	problem := `{"assets": ["<script>alert(1)</script>", "=1+1", "\u001b[2J\u009b"], "payoff": "z", "market": {"mean": 1, "sd": 1}, "search": {"samples": 3000}}`
	dir := t.TempDir()
	for _, command := range []string{"evaluate - --weights equal", "evaluate - --weights equal --json", "frontier - --points 2"} {
		got := cvarbo(t, problem, command, "--trace", dir+"/t.csv", "--report", dir+"/r.html")
		table, page := string(must(os.ReadFile(dir+"/t.csv"))), string(must(os.ReadFile(dir+"/r.html")))
		if got.code != 0 || strings.ContainsAny(got.stdout+got.stderr+table+page, "\x1b\u009b") || !strings.Contains(table, ",'=1+1,") || strings.Contains(page, "<script") {
			t.Errorf("%s: got %+v and %s", command, got, table)
		}
	}
}

func TestEveryExampleCanBeWrittenAndChecked(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range fixtures.Names() {
		if got := cvarbo(t, "", "init", name); got.code != 0 {
			t.Fatalf("%s: %+v", name, got)
		}
		written, embedded := cvarbo(t, "", "check", name+".yaml"), cvarbo(t, "", "check --example", name)
		if written != embedded || written.code != 0 || written.stderr != "" || !strings.Contains(written.stdout, "Reachable returns") {
			t.Errorf("%s: %+v\n%+v", name, written, embedded)
		}
	}
	if err := os.WriteFile("stocks.yaml", []byte("mine"), 0o644); err != nil {
		t.Fatal(err)
	}
	if got := cvarbo(t, "", "init"); got.code != 2 || string(must(os.ReadFile("stocks.yaml"))) != "mine" {
		t.Errorf("got %+v", got)
	}
}

func TestFrontierJSON(t *testing.T) {
	f := decode[report.Frontier](t, cvarbo(t, small, "frontier - --points 3 --json"), 0)
	var returns []float64
	for _, point := range f.Points {
		returns = append(returns, math.Round(point.ExpectedReturn*1e9)/1e9)
	}
	if diff := cmp.Diff([]float64{0, 0.05, 0.1}, returns); diff != "" || f.Schema != 1 {
		t.Error(diff)
	}
}

func TestStudyRepeatsAreTheSameAsSingleRuns(t *testing.T) {
	curves := filepath.Join(t.TempDir(), "curves.csv")
	s := decode[study.Study](t, cvarbo(t, small, "study - --methods acw-ei,exact --repeats 2 --seed 5 --json --trace", curves), 0)
	var cvars []float64
	for _, seed := range []string{"5", "6"} {
		cvars = append(cvars, decode[engine.Result](t, cvarbo(t, small, "optimize - --json --method acw-ei --seed", seed), 0).CVaR)
	}
	got := s.Rows[0].CVaR
	if len(s.Rows) != 2 || got.Mean != (cvars[0]+cvars[1])/2 || math.Abs(got.SD-math.Abs(cvars[0]-cvars[1])/math.Sqrt2) > 1e-12 {
		t.Errorf("got %+v from %v", s.Rows, cvars)
	}
	if table := string(must(os.ReadFile(curves))); !strings.Contains(table, "\n<stdin>,acw-ei,13,2,") {
		t.Errorf("got %s", table)
	}
}

func TestStudyPaper(t *testing.T) {
	if testing.Short() {
		t.Skip("ten searches")
	}
	s := decode[study.Study](t, cvarbo(t, "", "study paper --methods 2s-acw-ei --repeats 1 --iterations 1 --samples 4096 --json"), 0)
	if toy, last := s.Rows[0], s.Rows[len(s.Rows)-1]; len(s.Rows) != 10 || math.Abs(toy.CVaR.Mean+1.458) > 0.01 || last.Published.CVaR != -0.125 {
		t.Errorf("got %+v", s.Rows)
	}
}

func TestHelpAndReferenceCoverEveryFlag(t *testing.T) {
	reference := string(must(os.ReadFile("../../docs/reference/command-line.md")))
	for _, command := range newApp(&terminal{}).Commands {
		help := cvarbo(t, "", command.Name+" anything --help")
		if help.code != 0 || !strings.Contains(help.stdout, command.Usage) || !strings.Contains(reference, "`"+command.Name) {
			t.Errorf("%s: help %+v, or it is not in the reference", command.Name, help)
		}
		for _, flag := range flagNames(command) {
			if !strings.Contains(reference, "`"+flag) {
				t.Errorf("the reference lacks %s", flag)
			}
		}
	}
}

func TestARebalanceIsShownAndItsOrdersWritten(t *testing.T) {
	const book = `assets: [{name: "=A", price: 10, mean: 10, sd: 3, lot: 100}, {name: B, price: 20, mean: 20, sd: 0}, {name: C, price: 5, mean: 5, sd: 0}]
holdings: {"=A": 0.5, C: 0.5}
trading_cost: 'name == "C" ? 9 * abs(trade) : 0.001 * abs(trade)'
constraints: {fully_invested: true, max_turnover: 0.4}
search: {samples: 4000}`
	dir := t.TempDir()
	got := cvarbo(t, book, "optimize - --capital 1e5 --time-limit 1m --orders", dir+"/o.csv", "--report", dir+"/r.html")
	shown, page := strings.Join(strings.Fields(got.stdout), " "), string(must(os.ReadFile(dir+"/r.html")))
	for _, part := range []string{"=A 0.500000 0.300000 -0.200000 -2,000 3,000", "C 0.500000 0.500000 0 0", "max_turnover yes 40.00%", "Turnover 40.00% in 2 trades", "Trading cost 0.040%, or 40.00", "Expected return 0 0.00% -40"} {
		if !strings.Contains(shown, part) || !strings.Contains(page, `id="trades"`) || !strings.Contains(page, `id="limits"`) {
			t.Errorf("%q is not in %+v, or the report lacks a section", part, got)
		}
	}
	const orders = "name,units,unit_cost,value,side,quantity,price,currency,cost\n" +
		"'=A,-2000,10,-20000.00,sell,2000,10,,20.00\nB,998,20,19960.00,buy,998,20,,19.96\n"
	if diff := cmp.Diff(orders, string(must(os.ReadFile(dir+"/o.csv")))); diff != "" {
		t.Error(diff)
	}
}
