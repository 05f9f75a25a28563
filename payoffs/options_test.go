package payoffs

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

func bindOption(source string) (*Formula, error) {
	e, err := Parse(source)
	if err != nil {
		return nil, err
	}
	return e.Bind(Scope{Lookup: func(name string) (*Formula, error) { return Input(strings.Index("sktrvq", name)), nil }})
}

func constantOf(t *testing.T, source string) float64 {
	f, err := bindOption(source)
	if err != nil {
		t.Fatal(err)
	}
	v, _ := f.Constant()
	return v
}

// expectedPayoff integrates an option's payoff over the lognormal law, by the midpoint rule from where it starts.
func expectedPayoff(sign, s, k, years, r, v, q float64) (sum float64) {
	const nodes, reach = 4000, 9
	forward, width := s*math.Exp((r-q)*years), v*math.Sqrt(years)
	from, to := min(max((math.Log(k/forward)+width*width/2)/width, -reach), reach+width), sign*reach+max(sign, 0)*width
	for i := 0.5; i < nodes; i++ {
		u := from + (to-from)*i/nodes
		sum += max(sign*(forward*math.Exp(width*u-width*width/2)-k), 0) * math.Exp(-u*u/2) * math.Abs(to-from) / nodes
	}
	return sum / math.Sqrt(2*math.Pi) * math.Exp(-r*years)
}

func TestBlackScholesInFloat32(t *testing.T) {
	const cases = 512
	rng := rand.New(rand.NewPCG(1, 1))
	inputs := make([][]float32, 6)
	for range cases {
		years, v := math.Pow(10, -3+4*rng.Float64()), math.Pow(10, -1.5+1.8*rng.Float64())
		for i, value := range []float64{100, 100 * math.Exp(2*rng.NormFloat64()*min(v*math.Sqrt(years), 0.5)), years, 0.1*rng.Float64() - 0.02, v, 0.05 * rng.Float64()} {
			inputs[i] = append(inputs[i], float32(value))
		}
	}
	for name, sign := range map[string]float64{"bs_call": 1, "bs_put": -1} {
		f, _ := bindOption(name + "(s, k, t, r, v, q)")
		got, at := make([]float32, cases), func(input, i int) float64 { return float64(inputs[input][i]) }
		if f.Compile().Run(got, inputs, &Workspace{}); f.Compile().steps == nil {
			t.Errorf("%s has no vector form", name)
		}
		for i, v := range got {
			want := expectedPayoff(sign, at(0, i), at(1, i), at(2, i), at(3, i), at(4, i), at(5, i))
			if miss := math.Abs(float64(v) - want); !(miss <= 1e-5*100) || want >= 1e-4*100 && miss > 1e-3*want {
				t.Errorf("%s at a strike of %v, %v years and a volatility of %v: got %v, want %v", name, at(1, i), at(2, i), at(4, i), v, want)
			}
		}
	}
}

func TestOptionsAtTheirEdges(t *testing.T) {
	slope := func(f, of string) string {
		return "(" + strings.Replace(f, of, of+" + 1e-5", 1) + " - " + strings.Replace(f, of, of+" - 1e-5", 1) + ") / 2e-5"
	}
	const terms = "(104, 95, 0.7, 0.03, 0.25, 0.01)"
	for source, want := range map[string]string{
		"bs_call" + terms + " - bs_put" + terms: "104 * exp(-0.007) - 95 * exp(-0.021)",
		"bs_call_delta" + terms:                 slope("bs_call"+terms, "104"),
		"bs_put_delta" + terms:                  slope("bs_put"+terms, "104"),
		"bs_gamma" + terms:                      slope("bs_call_delta"+terms, "104"),
		"bs_vega" + terms:                       slope("bs_put"+terms, "0.25"),

		"bs_call(104, 95, 0, 0.03, 0.25)":  "9",
		"bs_put(90, 95, -1, 0.03, 0.25)":   "5",
		"bs_call(95, 95, 0, 0.03, 0.25)":   "0",
		"bs_gamma(95, 95, 0, 0.03, 0.25)":  "0",
		"bs_call(100, 100, 2, 0.03, 0)":    "100 - 100 * exp(-0.06)",
		"bs_put(-3, 95, 1, 0, 0.25)":       "98",
		"bs_call(100, 0, 1, 0.03, 0.25)":   "100",
		"bs_call(1e-9, 95, 1, 0.03, 0.25)": "0",

		"call_vol(104, 95, 0.7, 0.03, bs_call" + terms + ", 0.01)": "0.25",
		"put_vol(100, 60, 0.1, 0, bs_put(100, 60, 0.1, 0, 0.4))":   "0.4",
	} {
		if got, want := constantOf(t, source), constantOf(t, want); !(math.Abs(got-want) <= 1e-7*max(1, want)) {
			t.Errorf("%s is %v, want %v", source, got, want)
		}
	}
}
