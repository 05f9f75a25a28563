package payoffs

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/expr-lang/expr"
	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

// testScope has inputs z and y, and a few columns.
func testScope() Scope {
	names := map[string]*Formula{
		"z": Input(0), "y": Input(1), "price": Number(100), "strike": Number(110), "bid": Number(5),
		"delta": Number(0.4), "gamma": Number(0.01), "k": Number(1.25), "sector": Text("chips"), "mean": Number(3),
		"esg": Text("Yes"), "rate": Text("7%"), "rating": Text("NR"),
	}
	return Scope{
		Lookup: func(name string) (*Formula, error) {
			if name == "fee" {
				return nil, fmt.Errorf("fee %w", ErrEmpty)
			}
			return names[name], nil
		},
		Mixed: func(name string) bool { return name == "rating" },
		Names: func() []string { return []string{"price", "strike"} },
	}
}

func bind(source string) (*Formula, error) {
	e, err := Parse(source)
	if err != nil {
		return nil, err
	}
	return e.Bind(testScope())
}

// run evaluates source at each pair of inputs, in float64 and in float32.
func run(t *testing.T, source string, z, y []float64) (exact, vector []float64) {
	t.Helper()
	f, err := bind(source)
	if err != nil {
		t.Fatalf("%s: %v", source, err)
	}
	p, w, n := f.Compile(), &Workspace{}, len(z)
	exact, vector = make([]float64, n), make([]float64, n)
	p.Run64(exact, [][]float64{z, y}, w)
	narrow := [][]float32{make([]float32, n), make([]float32, n), make([]float32, n)}
	for s := range z {
		narrow[0][s], narrow[1][s] = float32(z[s]), float32(y[s])
	}
	p.Run(narrow[2], narrow, w)
	for s, v := range narrow[2] {
		vector[s] = float64(v)
	}
	return exact, vector
}

func TestKnownValues(t *testing.T) {
	z, named := []float64{90, 120}, Builtins()
	for source, want := range map[string][]float64{
		named["stock"]:                              {0.9, 1.2},
		named["simple_return"]:                      {-0.1, 0.2},
		named["call"]:                               {-1, 1},
		named["put"]:                                {3, -1},
		named["delta_gamma"]:                        {-3.5, 10},
		"z":                                         {90, 120},
		"mean":                                      {3, 3},
		"(z > strike) * 7":                          {0, 7},
		"100 < z < 130 ? 1 : -1":                    {-1, 1},
		"if z > 100 { 2 } else { 3 }":               {3, 2},
		`sector in ["oil", "chips"] ? z : fee`:      {90, 120},
		`sector not in ["oil"] and k == "1.25"`:     {1, 1},
		"not z > 100":                               {1, 0},
		"!z == 90":                                  {0, 1},
		"not 100 < z < 130 and not k < 1":           {1, 0},
		"not z / 2 > 50":                            {1, 0},
		`not sector in ["oil"]`:                     {1, 1},
		"(not z) < 100":                             {1, 1},
		"(!(z > 100)) * 5 + (not (z > 100))":        {6, 0},
		"z // a long-short book":                    {90, 120},
		"z // hedged\n - 1 /* price */":             {89, 119},
		"esg == true and esg != 0 and rate == 0.07": {1, 1},
		`((k ?? "") == "") + 2 * ((fee ?? "") == "") + (!fee ?? 0)`: {3, 3},
		"z * rate * esg":                         {6.3, 8.4},
		`rating == 1 or (fee ?? 0) == "AAA"`:     {0, 0},
		"ceil(3^(z / 30))":                       {27, 81},
		"floor(z / 18) == (z / 30)^(z / 45) - 4": {1, 0},
		"z - (fee ?? 2)":                         {88, 118},
		"(100 - z)^(z / 30)":                     {1000, 160000},
		"exp(z) / exp(z - 1) + 1e-40 * z":        {math.E, math.E},
		// Black-Scholes at 20% volatility for one year; the values are from scipy.
		"let d = log(z / 100) / 0.2 + 0.1; z * normcdf(d) - 100 * normcdf(d - 0.2)": {3.589108, 22.147299},
	} {
		exact, vector := run(t, source, z, z)
		if diff := cmp.Diff([][]float64{want, want}, [][]float64{exact, vector}, cmpopts.EquateApprox(1e-5, 0)); diff != "" {
			t.Errorf("%s:\n%s", source, diff)
		}
	}
}

// generator writes random expressions that are finite for inputs of moderate size.
type generator struct {
	*rand.Rand
	lets int
}

func (g *generator) one(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g *generator) number(depth int) string {
	if depth == 0 {
		return g.one("z", "z", "y", "k", "2", "0.37", "1.5")
	}
	if g.IntN(12) == 0 {
		g.lets++
		return g.fill(depth, fmt.Sprintf("(let v%d = #; v%[1]d * (v%[1]d - #))", g.lets))
	}
	return g.fill(depth, g.one(
		"(# + #)", "(# - #)", "(# * #)", "(# / (abs(#) + 1))", "(# / 4)", "(-#)", "(#^2)", "(#**3)", "((abs(#) + 1)^1.5)",
		"((abs(#) + 1)^-0.7)", "((abs(#) + 1)^-2)", "(2^min(#, 3))", "((abs(#) + 1)^min(#, 2))", "max(#, #)", "min(#, #, #)",
		"floor(# + 0.123)", "ceil(# + 0.123)", "exp(min(#, 2))", "log(abs(#) + 0.5)", "sqrt(abs(#) + 1)", "normcdf(#)", "(@ ? # : #)",
		"(z > k ? z - k : 0)", "(y <= 0.37 ? 2 * y : 0.37 + y)", "(z < k ? 3 : z - k)", "(z < k ? y - k : 0)"))
}

func (g *generator) condition(depth int) string {
	return g.fill(max(depth, 1), g.one("(# < # + 0.01)", "(# >= # - 0.01)", "(# <= 0.1)", "(0.2 > #)", "(-1.1 < # < 1.1)",
		"(floor(z) == 1)", "(ceil(y) != 0)", "(not @)", "(@ and @)", "(@ or @)"))
}

// fill puts a number at each # and a condition at each @.
func (g *generator) fill(depth int, pattern string) string {
	var b strings.Builder
	for _, r := range pattern {
		switch r {
		case '#':
			b.WriteString(g.number(depth - 1))
		case '@':
			b.WriteString(g.condition(depth - 1))
		default:
			b.WriteRune(r)
		}
	}
	return b.String()
}

func TestRandomExpressionsMatchExprVM(t *testing.T) {
	g := generator{Rand: rand.New(rand.NewPCG(7, 7))}
	z, y := make([]float64, 64), make([]float64, 64)
	for s := range z {
		z[s], y[s] = float64(float32(g.NormFloat64())), float64(float32(g.NormFloat64()))
	}
	env := map[string]any{"z": 0.0, "y": 0.0, "k": 1.25, "exp": math.Exp, "log": math.Log, "sqrt": math.Sqrt,
		"normcdf": func(x float64) float64 { return (1 + math.Erf(x/math.Sqrt2)) / 2 }}
	for range 600 {
		source := g.number(1 + g.IntN(3))
		// The VM wants float64 arguments, and its max and conditionals may give integers.
		typed := strings.NewReplacer("exp(", "exp(1.0*", "log(", "log(1.0*", "sqrt(", "sqrt(1.0*", "normcdf(", "normcdf(1.0*").Replace(source)
		vm, err := expr.Compile(typed, expr.Env(env), expr.AsFloat64())
		if err != nil {
			t.Fatal(err)
		}
		exact, vector := run(t, source, z, y)
		for s := range z {
			env["z"], env["y"] = z[s], y[s]
			out, err := expr.Run(vm, env)
			if err != nil {
				t.Fatal(err)
			}
			want := out.(float64)
			if size := 1 + math.Abs(want); !(math.Abs(exact[s]-want) <= 1e-12*size && math.Abs(vector[s]-want) <= 5e-5*size) {
				t.Fatalf("%s at z=%v, y=%v: float64 %v, float32 %v, VM %v", source, z[s], y[s], exact[s], vector[s], want)
			}
		}
	}
}

func TestDegree(t *testing.T) {
	for source, want := range map[string]Degree{
		"abs(y) + k": Independent, "z * y - 0.1 * z": Affine, "(z - k) * max(y, 0) / 2": Affine, "y > 0 ? z : 2 * z": Affine,
		"z^1 + 0 * abs(z)^1.5": Affine, "z * z": Nonlinear, "1 / z": Nonlinear, "abs(z)": Nonlinear, "z > 0 ? z : 0": Nonlinear,
	} {
		f, err := bind(source)
		if err != nil {
			t.Fatal(err)
		}
		if got := f.Degree(0); got != want {
			t.Errorf("%s has degree %d in z, want %d", source, got, want)
		}
	}
}

func TestErrors(t *testing.T) {
	for source, want := range map[string]string{
		"max(0, z - strik)":              "unknown name \"strik\"; did you mean \"strike\"?\n    max(0, z - strik)\n               ^",
		"z * * 2":                        "syntax error: unexpected token Operator(\"*\")\n    z * * 2\n        ^",
		"z +\n sqr(z)":                   "did you mean \"sqrt\"?\n     sqr(z)\n     ^",
		"z * sector":                     `sector is the text "chips"`,
		"z - fee":                        "fee is empty",
		"exp(1, 2)":                      "takes one argument",
		"z // 100 - 1":                   "floor(a / b), or this comment as /* ... */\n    z // 100 - 1\n      ^",
		"let n = 5; z > 1 ? 0 : z // n":  "starts a comment",
		"1 + (not z - k > 0)":            "how much this negates; use brackets, as in not (a - b > 0) or (not a) * b\n    1 + (not z - k > 0)\n         ^",
		"0.5 * not z > 100":              "how much this negates",
		"z // prce - 1":                  "starts a comment",
		`(fee ?? "$1,000") == 1000`:      "is the text",
		"!(z > 100) * 5":                 "how much this negates",
		"true == sector":                 "sector is the text \"chips\", where a number is needed\n    true == sector\n            ^",
		`k in ["oil"]`:                   `the text "oil"`,
		"z % 2":                          "remainder",
		"[z]":                            "not supported",
		`z_of("A")`:                      "only be used in a payoff",
		" ":                              "empty",
		strings.Repeat("z+", 6000) + "z": "the limit is 10000",
		strings.Repeat("(0 < ", 40) + "z" + strings.Repeat(" < 2)", 40): "expands to too many",
	} {
		if _, err := bind(source); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40s: got %v, want %s", source, err, want)
		}
	}
}

func TestACallIsAtMostThreeStepsHoweverItIsWritten(t *testing.T) {
	for _, source := range []string{Builtins()["call"], "max(z - strike, 0) / bid - 1", "z > strike ? (z - strike) / bid - 1 : -1"} {
		if f, _ := bind(source); len(f.Compile().steps) > 3 {
			t.Errorf("%s takes %d steps", source, len(f.Compile().steps))
		}
	}
}

// A plateau must stay exactly flat, or ties in a tail are lost; and a far cap must cost no precision.
func TestConditionalsKeepEachBranchExact(t *testing.T) {
	z := []float64{-3.3, -0.7, 0.3, 77.7}
	for _, source := range []string{"z < -0.01 ? -0.01 : z", "z < 1e9 ? z : 1e9", "z < strike ? -1 : (z - strike) / bid - 1", "z >= 0.1 ? 0.1 : z"} {
		exact, vector := run(t, source, z, z)
		for s := range z {
			if float32(exact[s]) != float32(vector[s]) {
				t.Errorf("%s at %v: got %v, want %v", source, z[s], vector[s], exact[s])
			}
		}
	}
}

func TestRunAllocatesNothing(t *testing.T) {
	f, _ := bind(Builtins()["delta_gamma"])
	p, w, block := f.Compile(), &Workspace{}, [][]float32{make([]float32, 512), make([]float32, 512)}
	if n := testing.AllocsPerRun(5, func() { p.Run(block[1], block, w); p.RunCarefully(block[1], block, w) }); n != 0 {
		t.Errorf("%v allocations a block", n)
	}
}

func FuzzLowering(f *testing.F) {
	for _, source := range Builtins() {
		f.Add(source)
	}
	f.Add(`let a = z^-2.5; sector in ["a"] || !(1 < a <= y) ? normcdf(a) : fee ?? 2**z`)
	f.Fuzz(func(t *testing.T, source string) {
		formula, err := bind(source)
		if err != nil {
			if strings.ContainsRune(err.Error(), '\x1b') {
				t.Fatalf("the message holds an escape: %q", err)
			}
			return
		}
		// Folding with the inputs known must agree with running the program on them.
		exact, _ := run(t, source, []float64{0.75}, []float64{-2})
		folded, ok := formula.Substitute(func(i int) *Formula { return Number([]float64{0.75, -2}[i]) }).Constant()
		if !ok || folded != exact[0] && exact[0] == exact[0] {
			t.Fatalf("folded to %v, ran to %v", folded, exact[0])
		}
	})
}
