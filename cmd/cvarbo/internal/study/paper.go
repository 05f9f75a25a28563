package study

import (
	"slices"

	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/fixtures"
	"github.com/cvarbo/cvarbo/opt"
)

// experiments are the tables of Millar and Li (2025): mean CVaR and return over
// 20 runs, in the order of opt.Methods. The optima are ours, found by inverting
// the outcome's Laplace transform, with no sampling.
var experiments = []struct {
	name, fixture        string
	floor, band, optimum float64
	published            [5]Figures
}{
	{"1a", "stocks", 1.45, 1.1, -0.73312,
		[5]Figures{{0.202, 1.473}, {0.199, 1.485}, {0.184, 1.473}, {0.199, 1.479}, {0.191, 1.478}}},
	{"1b", "stocks", 1.55, 1.1, -0.31413,
		[5]Figures{{0.266, 1.581}, {0.253, 1.577}, {0.247, 1.561}, {0.263, 1.580}, {0.249, 1.567}}},
	{"2a", "calls", 5.30, 1.1, 0.26392,
		[5]Figures{{0.317, 5.335}, {0.291, 5.320}, {0.275, 5.302}, {0.302, 5.341}, {0.287, 5.322}}},
	{"2b", "calls", 5.40, 1.1, 0.26890,
		[5]Figures{{0.336, 5.427}, {0.320, 5.428}, {0.303, 5.417}, {0.322, 5.433}, {0.308, 5.420}}},
	{"3a", "delta_gamma", 2.90, 1.1, -20.800,
		[5]Figures{{-0.094, 3.105}, {-0.122, 3.030}, {-0.132, 2.938}, {-0.102, 3.082}, {-0.131, 2.97}}},
	{"3b", "delta_gamma", 3.00, 1.1, -20.800,
		[5]Figures{{-0.075, 3.113}, {-0.083, 3.075}, {-0.094, 3.056}, {-0.064, 3.125}, {-0.075, 3.089}}},
	{"1a at 105%", "stocks", 1.45, 1.05, -0.73312,
		[5]Figures{{0.202, 1.473}, {0.198, 1.473}, {0.188, 1.471}, {0.201, 1.477}, {0.194, 1.474}}},
	{"2a at 105%", "calls", 5.30, 1.05, 0.26392,
		[5]Figures{{0.317, 5.335}, {0.299, 5.324}, {0.281, 5.317}, {0.308, 5.331}, {0.293, 5.323}}},
	{"3a at 105%", "delta_gamma", 2.90, 1.05, -20.800,
		[5]Figures{{-0.094, 3.105}, {-0.115, 3.103}, {-0.125, 3.083}, {-0.112, 3.102}, {-0.128, 3.061}}},
}

// BayesianMethods lists the methods that a study compares unless told otherwise.
func BayesianMethods() []string {
	var names []string
	for _, m := range opt.Methods() {
		names = append(names, string(m))
	}
	return names
}

// Paper returns the paper's experiments. With no methods given, each has the paper's own and trust-region.
func Paper(methods []string) ([]Case, error) {
	toy := Case{Name: "toy", Optimum: new(toyOptimum)}
	for _, m := range BayesianMethods() {
		sequential := opt.Method(m) != opt.KBACWEI && opt.Method(m) != opt.TwoStageKBACWEI
		if methods == nil && sequential || slices.Contains(methods, m) {
			toy.Methods = append(toy.Methods, m)
		}
	}
	if methods == nil {
		methods = BayesianMethods()
	}
	cases := []Case{toy}
	for _, e := range experiments {
		p, err := engine.LoadFS(fixtures.FS(), e.fixture+".yaml")
		if err != nil {
			return nil, err
		}
		p.MinReturn = &e.floor
		p.Search.Band = e.band
		c := Case{Name: e.name, Problem: p, Methods: methods, Optimum: &e.optimum, Published: map[string]Figures{}}
		for i, figures := range e.published {
			c.Published[BayesianMethods()[i]] = figures
		}
		cases = append(cases, c)
	}
	return cases, nil
}
