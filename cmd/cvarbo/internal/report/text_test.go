package report

import (
	"encoding/json"
	"io"
	"math"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cvarbo/cvarbo/engine"
)

func written(t *testing.T, write func(io.Writer) error) string {
	t.Helper()
	var b strings.Builder
	if err := write(&b); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func TestNumbers(t *testing.T) {
	for _, c := range [][2]string{
		{figure(1234567.8), "1234568"}, {figure(0.1000001), "0.1"}, {figure(math.Copysign(0, -1)), "0"}, {figure(1.5e-9), "1.5e-09"},
		{fixed(-0.0001, 2), "0.00"}, {grouped(-123456.789, 2), "-123,456.79"}, {percent(0.9999), "99.99%"},
		{measured(0.123456, 0.0021), "0.1235 ± 0.0021"}, {measured(0.123456, 0), "0.123456"},
		{count(1, "row"), "1 row"}, {count(5000, "row"), "5,000 rows"}, {inFull(1e6), "1000000"}, {inFull(1e-30), "1e-30"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %s, want %s", c[0], c[1])
		}
	}
}

func TestResultText(t *testing.T) {
	const want = `Asset                         Weight  Part of return  Part of CVaR
=1+1                        0.900000         0.08500       0.20000
<script>alert(1)</script>   0.300000         0.03000       0.10000
\x1b[31mred\u009b\u202e    -0.200000        -0.01000      -0.05000
Total                       1.000000         0.10500       0.25000
Not held: 1 of 4 assets.

Over the horizon      Of capital
CVaR at 95%       25.00% ± 0.12%
VaR at 95%                20.00%
Expected return           10.50%
VaR and CVaR are losses over the horizon: positive is bad.

Floor on return  10.00%
Method           2s-acw-ei
Search           3 CVaR and 4 return evaluations; stop: budget
Exact optimum    CVaR 0.2; gap 0.05000 (25.00%)
Figures from     100,000 fresh scenarios; seed 7
`
	if diff := cmp.Diff(want, ResultText(sampleResult(), &engine.Problem{})); diff != "" {
		t.Error(diff)
	}
}

func TestWideNamesLineUp(t *testing.T) {
	got := grid{Head: []string{"Asset", "N"}, Rows: [][]string{{"任天堂", "1"}, {"e\u0301", "2"}}, Labels: 1}.String()
	if want := "Asset   N\n任天堂  1\ne\u0301       2\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestOtherTexts(t *testing.T) {
	summary := &engine.Summary{
		Assets: []engine.AssetSummary{{Name: escapeName, Payoff: "call", Mean: 0.5, SD: 2, MaxWeight: 1}}, Confidence: 0.99, MaxCVaR: new(0.3),
		LowestReturn: new(0.0), HighestReturn: new(0.5), Sampling: "history", Samples: 250,
	}
	for _, c := range []struct {
		got  string
		want []string
	}{
		{NearestText(sampleResult()), []string{"NOT a solution", "25.00% ± 0.12%"}},
		{FrontierText(sampleFrontier(), &engine.Problem{}), []string{"=1+1 100.00%", "20.00%  60.00% ± 0.12%"}},
		{StudyText(sampleStudy()), []string{"0/1", "0.2500 (0.1250)", "0.317"}},
		{SummaryText(summary, &engine.Problem{}), []string{"0.5000  2.0000", "0 to 0.5", "CVaR at 99% of at most 0.3", "in-sample"}},
		{ProgressText(engine.Progress{Done: 3, Total: 9}), []string{"3/9", "nothing feasible"}},
		{ProgressText(engine.Progress{Feasible: true, CVaR: 0.5, ExpectedReturn: 2}), []string{"CVaR 0.5 at return 2"}},
	} {
		wantAll(t, c.got, c.want...)
		wantNoControls(t, c.got)
	}
}

func TestCSV(t *testing.T) {
	const names = `<script>alert(1)</script>,'=1+1,\x1b[31mred\u009b\u202e,UNHELD` + "\n"
	const traceHead = "point,cvar_evaluations,expected_return,cvar,cvar_stderr,feasible,best," + names
	unsearched := sampleResult()
	unsearched.Trace = nil
	curves := sampleStudy()
	curves.Rows = curves.Rows[2:]
	curves.Rows[0].Problem = formulaName
	for want, write := range map[string]func(io.Writer) error{
		traceHead + "1,1,0.05,0.1,0,false,,1,0,0,0\n2,2,0.12,0.5,0,true,0.5,0,1,0,0\n3,2,0.02,,,false,0.5,0,0,1,0\n" +
			"4,3,0.105,0.24,0.01,true,0.24,0.3,0.9,-0.2,0\n": func(w io.Writer) error { return TraceCSV(w, sampleResult()) },

		traceHead + "1,1,0.105,0.25,0.0012,true,0.25,0.3,0.9,-0.2,0\n": func(w io.Writer) error { return TraceCSV(w, unsearched) },

		"expected_return,cvar,cvar_stderr," + names +
			"0.105,0.25,0.0012,0.3,0.9,-0.2,0\n0.2,0.6,0.0012,0,1,0,0\n": func(w io.Writer) error { return FrontierCSV(w, sampleFrontier()) },

		"problem,method,cvar_evaluations,runs,best_mean,best_sd,best_median\n" +
			"'=1+1,trust-region,1,1,0.5,0,0.5\n'=1+1,trust-region,2,1,0.25,0.125,0.3\n": func(w io.Writer) error { return StudyCSV(w, curves) },
	} {
		if diff := cmp.Diff(want, written(t, write)); diff != "" {
			t.Error(diff)
		}
	}
}

func TestCSVNamesAreNotFormulas(t *testing.T) {
	for name, want := range map[string]string{"+A": "'+A", "-A": "'-A", " @A": "' @A", "A;=B": "A;'=B", "\t=A": `\t=A`, "BRK-B": "BRK-B"} {
		if got := csvText(name); got != want {
			t.Errorf("%q: got %q, want %q", name, got, want)
		}
	}
}

func TestJSONRoundTrip(t *testing.T) {
	want := sampleResult()
	want.Weights[3].Name = "tag\U000e0041" // takes a surrogate pair
	got, err := JSON(want)
	if err != nil {
		t.Fatal(err)
	}
	wantNoControls(t, got)
	wantNone(t, got, "\U000e0041")
	var back engine.Result
	if err := json.Unmarshal([]byte(got), &back); err != nil {
		t.Fatal(err)
	}
	if !cmp.Equal(back.Weights, want.Weights) || back.CVaR != want.CVaR {
		t.Errorf("got %s", got)
	}
}
