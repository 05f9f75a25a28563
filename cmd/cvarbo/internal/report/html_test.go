package report

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/report/chart"
	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/study"
	"github.com/cvarbo/cvarbo/engine"
)

// document is what a test needs to know of a page.
type document struct {
	source   string
	text     string // as read, with | between the elements
	sections string // their ids, in order
	figures  int
}

// parse reads a page, and fails the test if it could run anything, fetch anything or show a number that is not one.
func parse(t *testing.T, source string) document {
	t.Helper()
	elements := strings.Fields("html head meta title style body header main h1 h2 h3 p strong div span dl dt dd ul li pre " +
		"table thead tbody tr th td figure figcaption svg g path line circle text")
	attributes := strings.Fields("lang charset http-equiv content name id class style title scope role aria-label aria-hidden " +
		"viewBox preserveAspectRatio d x y x1 x2 y1 y2 cx cy r dy fill color stroke stroke-dasharray")
	wantNoControls(t, source)
	wantNone(t, source, "NaN", "+Inf", "-Inf", "://", "url(", "@import")
	wantAll(t, source, `http-equiv="Content-Security-Policy" content="default-src 'none';`)

	decoder := xml.NewDecoder(strings.NewReader(source))
	decoder.Strict, decoder.AutoClose, decoder.Entity = false, xml.HTMLAutoClose, xml.HTMLEntity
	d, within := document{source: source}, ""
	var texts, sections []string
	for {
		token, err := decoder.Token()
		if err == io.EOF {
			d.text, d.sections = strings.Join(texts, "|"), strings.Join(sections, " ")
			return d
		} else if err != nil {
			t.Fatal(err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			if within = token.Name.Local; !slices.Contains(elements, within) {
				t.Errorf("unexpected element %s", within)
			} else if within == "figure" {
				d.figures++
			}
			for _, a := range token.Attr {
				if !slices.Contains(attributes, a.Name.Local) {
					t.Errorf("unexpected attribute %s", a.Name.Local)
				} else if a.Name.Local == "id" {
					sections = append(sections, a.Value)
				}
			}
		case xml.CharData:
			if s := strings.TrimSpace(string(token)); s != "" && within != "style" {
				texts = append(texts, s)
			}
		}
	}
}

func (d document) wantSections(t *testing.T, want string) {
	t.Helper()
	if d.sections != want {
		t.Errorf("sections: got %s, want %s", d.sections, want)
	}
}

func resultPage(t *testing.T, r *engine.Result, in Inputs) document {
	t.Helper()
	return parse(t, written(t, func(w io.Writer) error { return ResultHTML(w, r, in) }))
}

func frontierPage(t *testing.T, points []*engine.Result, in Inputs) document {
	t.Helper()
	return parse(t, written(t, func(w io.Writer) error { return FrontierHTML(w, points, in) }))
}

func studyPage(t *testing.T, s *study.Study, in Inputs) document {
	t.Helper()
	return parse(t, written(t, func(w io.Writer) error { return StudyHTML(w, s, in) }))
}

func TestResultHTML(t *testing.T) {
	d := resultPage(t, sampleResult(), sampleInputs())
	d.wantSections(t, "holdings risk contributions distribution payoffs method convergence points inputs")
	wantAll(t, d.text,
		"Warning:|beware of "+scriptName, "CVaR at 95%|25.00%|standard error 0.12%", "worst 5% of outcomes", "positive is bad",
		"CVaR, at outcome -25.00%|VaR, at outcome -20.00%|", "1.0% of the probability", "Held: 3 of 4 assets", "=1+1|90.00%|20.00%|80.0%",
		"Exact optimum 0.2|", "Band, up to 0.11|Floor 0.1|Return only|Under the floor|Feasible",
		"cvarbo optimize 'my book.yaml' --weights '"+scriptName+"'", "Version|v1.2.3|Seed|7",
		"# </pre>"+scriptName+`\x1b[31mred\u009b\u202e`+"\nconfidence: 0.95", "Prices|1,500 rows by 1 column", `" onclick="x|145.4912345`)
	wantNone(t, d.text, "Unfinished", "UNHELD")
}

func TestLossesAreMarkedAtNegativeOutcomes(t *testing.T) {
	r := sampleResult()
	r.Detail.Edges, r.Detail.Mass = []float64{-1, 0, 1}, []float64{0.5, 0.5}
	r.VaR, r.CVaR = 0, 0.54 // the padded axis spans ±1.08, so these are a half and a quarter of the way along
	wantAll(t, resultPage(t, r, Inputs{}).source,
		`stroke="`+string(chart.Vermilion)+`" stroke-dasharray="" d="M25 100L25 0"`, `stroke-dasharray="`+string(chart.Dashed)+`" d="M50 100L50 0"`)
	r.VaR = r.CVaR
	wantAll(t, resultPage(t, r, Inputs{}).text, "the two coincide")
}

func TestResultHTMLFitsTheRun(t *testing.T) {
	for name, c := range map[string]struct {
		change         func(*engine.Result)
		want, unwanted string
	}{
		"interrupted": {func(r *engine.Result) { r.Stop = string(engine.Interrupted) }, "Unfinished.|The search was cut short (stop: interrupted)", "Optimised"},
		"evaluate":    {func(r *engine.Result) { r.Method, r.Trace = "", nil }, "Portfolio risk", "Convergence"},
		"history":     {func(r *engine.Result) { r.Sampling, r.InSample = "history", true }, "chosen on the history that measures them", "no search saw"},
		"cap":         {func(r *engine.Result) { r.MinReturn, r.MaxCVaR = nil, new(0.3) }, "Exact optimum 0.1|", "Floor"},
		"evaluator":   {func(r *engine.Result) { r.Sampling, r.Detail, r.Contributions = "evaluator", nil, nil }, "gives no VaR", "|VaR at"},
		"capital": {func(r *engine.Result) { r.Rounded = &engine.Rounded{Capital: 1e5, Cash: 12.5, Units: r.Weights} },
			"on a capital of 100,000.00.|CVaR at 95%|25,000|25.00%", "Unfinished"},
	} {
		t.Run(name, func(t *testing.T) {
			r := sampleResult()
			c.change(r)
			d := resultPage(t, r, Inputs{})
			wantAll(t, d.text, c.want)
			wantNone(t, d.text, c.unwanted)
		})
	}
}

func TestCloseUpOnlyWhereEarlyValuesDwarfLateOnes(t *testing.T) {
	for first, want := range map[float64]int{1000: 2, 1.3: 1} {
		curve := chart.Layer{Points: []chart.Point{{X: 1, Y: first}, {X: 5, Y: 1.2}, {X: 10, Y: 1}}}
		if got := len(convergencePlots("", "", []chart.Layer{curve}, nil)); got != want {
			t.Errorf("from %v: %d plots, want %d", first, got, want)
		}
	}
}

// manyAssets holds 500 assets with long names, every third one short.
func manyAssets() *engine.Result {
	r := &engine.Result{Method: "exact", Confidence: 0.95, ExpectedReturn: 1, CVaR: 3}
	for i := range 500 {
		name, weight := fmt.Sprint(i, strings.Repeat("long", 50)), []float64{0.004, 0.004, -0.002}[i%3]
		r.Weights = append(r.Weights, engine.Weight{Name: name, Value: weight})
		r.Contributions = append(r.Contributions, engine.Contribution{Name: name, Return: 0.002, CVaR: weight})
	}
	return r
}

func TestContributionBarsSumToTheFigures(t *testing.T) {
	r := manyAssets()
	parts := largestParts(r)
	var mean, cvar float64
	for _, part := range parts {
		mean, cvar = mean+part.Return, cvar+part.CVaR
	}
	if len(parts) != mostBars+2 || parts[mostBars].Name != "485 others" || math.Abs(mean-r.ExpectedReturn) > 1e-9 || math.Abs(cvar-r.CVaR) > 1e-9 {
		t.Errorf("%d parts, with return %v and CVaR %v", len(parts), mean, cvar)
	}
	wantAll(t, resultPage(t, r, Inputs{}).text, "Not drawn: 485 others", "|(other terms)|")
}

func TestDegenerateRuns(t *testing.T) {
	for name, c := range map[string]struct{ problem, sections string }{
		"nothing held":      {"assets: [{name: A, price: 1, mean: 1, sd: 0.2}]\nsearch: {samples: 2000}", "holdings risk distribution method inputs"},
		"constant outcomes": {"assets: [{name: A, price: 1, mean: 1.5, sd: 0}]\nsearch: {samples: 2000}", "holdings risk contributions distribution method inputs"},
		"one point": {"assets: [{name: A, price: 1, mean: 1.5, sd: 0.1}]\nconstraints: {fully_invested: true}\nsearch: {samples: 2000, method: trust-region}",
			"holdings risk contributions distribution method convergence"},
	} {
		t.Run(name, func(t *testing.T) {
			problem, err := engine.Read(strings.NewReader(c.problem), "p.yaml")
			if err != nil {
				t.Fatal(err)
			}
			r, err := engine.Optimize(t.Context(), problem, engine.Options{Workers: 1, Detail: true})
			if err != nil {
				t.Fatal(err)
			}
			in := Inputs{Problems: []Source{{"p.yaml", c.problem, problem}}}
			wantAll(t, resultPage(t, r, in).sections, c.sections)
			frontierPage(t, []*engine.Result{r}, in).wantSections(t, "frontier weights method inputs")
			wantNone(t, ResultText(r, &engine.Problem{})+written(t, func(w io.Writer) error { return TraceCSV(w, r) }), "NaN", "Inf")
		})
	}
}

func TestFrontierHTML(t *testing.T) {
	d := frontierPage(t, sampleFrontier(), sampleInputs())
	wantAll(t, d.text, "2|=1+1 100.00%|1|20.00%|60.00% ± 0.12%", "Asset|Point 1|Point 2|=1+1|90.00%|100.00%|"+scriptName+"|30.00%|–")
	if n := strings.Count(d.text, "beware of"); n != 1 {
		t.Errorf("the points' warning appears %d times", n)
	}
	wantAll(t, frontierPage(t, sampleFrontier(), Inputs{Cause: errors.New("interrupted")}).text, "cut short after 2 points")
	wantAll(t, frontierPage(t, slices.Repeat([]*engine.Result{manyAssets()}, 11), Inputs{}).text, "493 others", "Asset|Point 11|")
	wantAll(t, frontierPage(t, slices.Repeat([]*engine.Result{manyAssets()}, 101), Inputs{}).text, "too many weights")
}

func TestShortsStackDownwards(t *testing.T) {
	layers := weightStacks([]engine.Weights{{{Name: "A", Value: 2}, {Name: "B", Value: -1}, {Name: "C", Value: 0.5}, {Name: "D", Value: -0.25}}}, func(int) (float64, float64) { return 0, 1 })
	for i, want := range [][2]float64{{0, 2}, {0, -1}, {2, 2.5}, {-1, -1.25}} {
		if boxes := layers[i].Boxes; len(boxes) != 1 || [2]float64{boxes[0].From.Y, boxes[0].To.Y} != want {
			t.Errorf("%s: got %v, want %v", layers[i].Label, boxes, want)
		}
	}
}

func TestStudyHTML(t *testing.T) {
	s := sampleStudy()
	d := studyPage(t, s, Inputs{})
	d.wantSections(t, "results convergence designs inputs")
	wantAll(t, d.text, "0.2500 (0.1250)", "trust-region|Exact optimum 0.2", "First seed|3",
		"x|Infeasible|Constraint only (1)|Fully evaluated (1)|Optimum|2s-acw-ei, seed 3", "Infeasible|Band, 0 to 0.2|")
	wantAll(t, d.source, `class="dot" cx="25%" cy="60%"`, `class="ring" cx="70%" cy="10%"`)
	wantNone(t, d.text, "Unfinished")

	s.Repeats, s.Rows = 2, s.Rows[2:]
	capped := Inputs{Problems: []Source{{Name: s.Rows[0].Problem, Problem: &engine.Problem{MaxCVaR: new(1.0)}}}}
	wantAll(t, studyPage(t, s, capped).text, "Unfinished", "Highest feasible return")
	s.Rows[0].Curve = nil
	studyPage(t, s, Inputs{}).wantSections(t, "results inputs")
}

func TestToyRegionFollowsItsConstraint(t *testing.T) {
	boxes := toyRegion(func(c float64) bool { return c < 0 })
	for x := 0.013; x < 1; x += 0.05 {
		for y := 0.013; y < 1; y += 0.05 {
			covered := slices.ContainsFunc(boxes, func(b chart.Box) bool { return b.From.X <= x && x < b.To.X && b.From.Y <= y && y < b.To.Y })
			if c := study.ToyConstraint(x, y); math.Abs(c) > 0.03 && covered != (c < 0) {
				t.Errorf("at (%v, %v) the constraint is %v, and covered is %v", x, y, c, covered)
			}
		}
	}
}

func TestShellReadsBackTheCommand(t *testing.T) {
	bash, err := exec.LookPath("bash")
	if err != nil {
		t.Skip("bash is not on PATH")
	}
	args := []string{"--seed=1", "", "a b", "it's", "$HOME", "*", "~", `back\slash`, "é", escapeName, "two\nlines", "\xff", "a;b"}
	command := Inputs{Args: args}.command()
	wantNoControls(t, command)
	out, err := exec.Command(bash, "-c", `cvarbo() { printf '%s\0' "$@"; }; `+command).Output()
	if want := strings.Join(args, "\x00") + "\x00"; err != nil || string(out) != want {
		t.Errorf("%s gave %q, %v", command, out, err)
	}
}

func TestProblemTextIsDecoded(t *testing.T) {
	for _, source := range []string{"\xef\xbb\xbfa: 1", "\xff\xfea\x00:\x00 \x001\x00"} {
		wantAll(t, resultPage(t, sampleResult(), Inputs{Problems: []Source{{Text: source}}}).source, "<pre>\na: 1\n</pre>")
	}
}

func TestWriteErrorIsReturned(t *testing.T) {
	_, w := io.Pipe()
	w.Close()
	if err := ResultHTML(w, sampleResult(), Inputs{}); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
}
