package mc

import (
	"context"
	"encoding/binary"
	"errors"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestEqualWeightsMatchTheTruth(t *testing.T) {
	for _, c := range equalWeightTruth {
		m := paperModel(t, c.payoff)
		o := Options{Samples: 300_000, Stream: 1, Workers: 2}
		near(t, c.payoff+" return", must(m.Scenarios(o).Return(t.Context(), equalWeights(m))).Mean, c.mean, 3e-7*c.mean)
		r := estimate(t, m, 0.05, o, false)
		near(t, c.payoff+" CVaR at 0.95", r.CVaR, c.cvar95, 4*r.StdErr)
		for _, importance := range []bool{false, true} {
			r = estimate(t, m, 1e-4, o, importance)
			near(t, c.payoff+" CVaR", r.CVaR, c.cvar, 4*r.StdErr)
			near(t, c.payoff+" VaR", r.VaR, c.valueAtRisk, 6*r.StdErr)
		}
	}
}

// sortedRisk is the definition, by a full sort.
func sortedRisk(outcomes, mass []float64, tail float64) (valueAtRisk, cvar float64) {
	order := make([]int, len(outcomes))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return int(math.Copysign(1, outcomes[a]-outcomes[b])) })
	left := tail
	for _, s := range order {
		cvar -= min(left, mass[s]) * outcomes[s] / tail
		if left -= mass[s]; left < -1e-13 {
			return -outcomes[s], cvar
		}
	}
	return math.NaN(), math.NaN()
}

func TestScanMatchesASort(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for trial := range 90 {
		payoff := []string{"z", "max(z, -1)", "floor(2 * z)", "z > -2 ? 1 : z", "7"}[trial%5]
		m := must(NewModel(t.Context(), standard(2, 0), bookOf(2, payoff, "", "")))
		tail, x := []float64{0.5, 0.1, 0.05, 1e-3}[rng.IntN(4)], equalWeights(m)
		o := Options{Samples: 1 + int(math.Exp(11*rng.Float64())), Stream: Stream(trial), Workers: 2}
		if trial%3 == 0 {
			o.Proposal = must(m.Fit(t.Context(), tail, x, o))
		}
		set := m.Scenarios(o)
		outcomes, mass, _ := set.Outcomes(t.Context(), x)
		valueAtRisk, cvar := sortedRisk(outcomes, mass, tail)
		got, parts, err := set.Attribute(t.Context(), tail, x)
		if err != nil {
			t.Fatal(err)
		}
		near(t, payoff+" VaR", got.VaR, valueAtRisk, 0)
		near(t, payoff+" CVaR", got.CVaR, cvar, 1e-9)
		near(t, payoff+" contributions", parts[0]+parts[1], cvar, 1e-6)
	}
}

func TestAMissedBracketIsNoticed(t *testing.T) {
	m := must(NewModel(t.Context(), standard(1, 0), bookOf(1, "z", "", "")))
	h, missed := must(m.hold([]float64{1}, false)), 0
	for seed := range 20 {
		set := m.Scenarios(Options{Samples: 50_000, Stream: Stream(seed)})
		got, ok := must(set.tally(t.Context(), []*holding{h}, 0.05, 0.3, nil))[0].risk(sample{size: set.Len()}, 0.05)
		if !ok {
			missed++
			continue
		}
		near(t, "CVaR from a narrow bracket", got.CVaR, must(set.Risks(t.Context(), 0.05, h.weights))[0].CVaR, 1e-12)
	}
	if missed == 0 {
		t.Error("a bracket of 0.3 standard deviations never missed")
	}
}

func TestWorkersStorageAndBatchingChangeNothing(t *testing.T) {
	m := paperModel(t, "call")
	x, other := equalWeights(m), append(make([]float64, 19), 1)
	want := must(m.Scenarios(Options{Samples: 70_001, Stream: 5}).Risks(t.Context(), 0.01, x))[0]
	for workers, bytes := range []int{0, 1 << 20, 1 << 30, 0} {
		set := m.Scenarios(Options{Samples: 70_001, Stream: 5, Workers: workers + 1})
		if err := set.Store(t.Context(), bytes); err != nil || 4*len(set.stored) > bytes {
			t.Fatalf("stored %d floats in %d bytes: %v", len(set.stored), bytes, err)
		}
		if diff := cmp.Diff(want, must(set.Risks(t.Context(), 0.01, other, x))[1]); diff != "" {
			t.Error(diff)
		}
	}
}

// A seed's scenarios are part of the contract, on every kernel set and architecture.
func TestScenariosAreFrozen(t *testing.T) {
	student := standard(3, 0.4)
	student.Distribution, student.DOF = StudentT, 5
	lognormal := Market{Distribution: Lognormal, Mean: []float64{100}, SD: []float64{30}}
	hash := fnv.New64a()
	for _, m := range []*Model{
		paperModel(t, "delta_gamma"),
		must(NewModel(t.Context(), student, bookOf(3, "z - abs(z)^1.3", "x * min(y, 1)", "max(total, -9)"))),
		must(NewModel(t.Context(), lognormal, bookOf(1, "normcdf(log(z / 90))", "", ""))),
	} {
		o := Options{Samples: 4096, Stream: 42}
		for _, o.Proposal = range []*Proposal{nil, must(m.Fit(t.Context(), 1e-3, equalWeights(m), o))} {
			outcomes, mass, _ := m.Scenarios(o).Outcomes(t.Context(), equalWeights(m))
			r := must(m.Scenarios(o).Risks(t.Context(), 1e-2, equalWeights(m)))[0]
			if err := binary.Write(hash, binary.LittleEndian, append(append(outcomes, mass...), r.VaR, r.CVaR)); err != nil {
				t.Fatal(err)
			}
		}
	}
	if got, want := hash.Sum64(), uint64(0x5141b86ef45a8214); got != want {
		t.Errorf("the scenarios hash to %#x, want %#x", got, want)
	}
}

func TestCorrelatedClosedForms(t *testing.T) {
	const k, dof = 4, 4.0
	for _, correlation := range []float64{0.6, -0.2, 1} {
		sd := math.Sqrt((1 + (k-1)*correlation) / k)
		normal, student := standard(k, correlation), standard(k, correlation)
		student.Distribution, student.DOF = StudentT, dof
		for _, tail := range []float64{0.05, 1e-4} {
			// The quantile of t on 4 degrees of freedom has a closed form (Shaw, 2006).
			a := math.Sqrt(4 * tail * (1 - tail))
			q := 2 * math.Sqrt(math.Cos(math.Acos(a)/3)/a-1)
			studentCVaR := 3.0 / 8 * math.Pow(1+q*q/dof, -2.5) * (dof + q*q) / (dof - 1) / tail * math.Sqrt((dof-2)/dof)
			for i, market := range []Market{normal, student} {
				m := must(NewModel(t.Context(), market, bookOf(k, "z", "", "")))
				r := estimate(t, m, tail, Options{Samples: 200_000, Stream: 2, Workers: 2}, tail < 0.01)
				want := sd * []float64{normalCVaR(tail), studentCVaR}[i]
				near(t, string(market.Distribution)+" CVaR", r.CVaR, want, 4*r.StdErr)
				near(t, string(market.Distribution)+" error", r.StdErr, 0, 0.01*want)
			}
		}
	}
}

func TestLognormalClosedForm(t *testing.T) {
	m := must(NewModel(t.Context(), Market{Distribution: Lognormal, Mean: []float64{100}, SD: []float64{60}}, bookOf(1, "z", "", "")))
	near(t, "sd", m.Moments(0).SD, 60, 1e-6)
	r := estimate(t, m, 0.05, Options{Samples: 200_000}, false)
	near(t, "CVaR", r.CVaR, -100*normalAbove(1.6448536+math.Sqrt(math.Log(1.36)))/0.05, 4*r.StdErr)
}

func TestFiniteMarket(t *testing.T) {
	ten := []float64{-9, -8, -7, -6, -5, -4, -3, -2, -1, 0}
	for _, c := range []struct {
		outcomes, probability         []float64
		confidence, valueAtRisk, cvar float64
	}{
		{ten[5:], nil, 0.75, 3, 3.8},
		{ten, nil, 0.9, 8, 9},
		{ten, nil, 0.999, 9, 9},
		{ten[7:], []float64{0, 0.1, 0.9}, 0.8, 0, 0.5},
	} {
		m := must(NewModel(t.Context(), Market{Scenarios: [][]float64{c.outcomes}, Probability: c.probability}, bookOf(1, "z", "", "")))
		r, parts, _ := m.Scenarios(Options{}).Attribute(t.Context(), 1-c.confidence, []float64{1})
		near(t, "VaR", r.VaR, c.valueAtRisk, 0)
		near(t, "CVaR", r.CVaR, c.cvar, 1e-12)
		near(t, "contribution", parts[0], c.cvar, 1e-12)
	}
}

func TestATinyTailStillHasAnError(t *testing.T) {
	if r := estimate(t, paperModel(t, "stock"), 1e-4, Options{Samples: 1000}, false); r.StdErr < 0.03 || r.CVaR != r.VaR {
		t.Errorf("got %+v, want the worst loss with a large error", r)
	}
}

func TestMatrixReproducesOutcomes(t *testing.T) {
	finiteMarket := Market{Scenarios: [][]float64{{1, 2, -3}, {0.5, -1, 4}}}
	for _, market := range []Market{standard(2, 0.5), finiteMarket} {
		m := must(NewModel(t.Context(), market, bookOf(2, "2 * z", "(x - 0.1) * max(y, -1) + 0.01 * x * z", "3 * total - 1")))
		set, x := m.Scenarios(Options{Samples: 700}), []float64{0.3, -0.6}
		matrix, _, err := set.Matrix(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		outcomes, _, _ := set.Outcomes(t.Context(), x)
		for s, want := range outcomes {
			row := matrix.Row(s)
			near(t, "a row's outcome", row[0]*x[0]+row[1]*x[1]+row[2], want, 1e-5)
		}
	}
}

func TestAnOverflowingTotalIsAnError(t *testing.T) {
	set := must(NewModel(t.Context(), standard(1, 0), bookOf(1, "1e30 * z^2", "", ""))).Scenarios(Options{Samples: 9000})
	_, err := set.Risks(t.Context(), 0.05, []float64{1e8})
	if _, _, other := set.Outcomes(t.Context(), []float64{1e8}); !errors.As(err, new(*NonFiniteError)) || other == nil {
		t.Errorf("got %v and %v", err, other)
	}
}

func TestCancellation(t *testing.T) {
	m := paperModel(t, "stock")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := m.Scenarios(Options{Samples: 1e9, Workers: 2}).Risks(ctx, 0.05, equalWeights(m)); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestBlocksAllocateNothing(t *testing.T) {
	m := paperModel(t, "call")
	x, w := equalWeights(m), m.takeWorker()
	set, h := m.Scenarios(Options{Samples: 512, Proposal: must(m.Fit(t.Context(), 1e-4, x, Options{}))}), must(m.hold(x, false))
	if n := testing.AllocsPerRun(5, func() { must(h.outcomes(w, must(set.block(w, 0)))) }); n != 0 {
		t.Errorf("%v allocations a block", n)
	}
}

// Beyond 4.9 standard deviations, which only importance sampling reaches here, the quotient's terms overflow in float32.
func TestARareOverflowIsMendedInFloat64(t *testing.T) {
	const tail = 1e-8
	short := []float64{-1}
	direct := must(NewModel(t.Context(), standard(1, 0), bookOf(1, "exp(z)", "", "")))
	quotient := must(NewModel(t.Context(), standard(1, 0), bookOf(1, "exp(17 * max(z, 0) + z) / exp(17 * max(z, 0))", "", "")))
	if quotient.simulation.columns[0].fast == nil {
		t.Fatal("the quotient never runs in float32")
	}
	o := Options{Samples: 1 << 14, Stream: 1}
	o.Proposal = must(direct.Fit(t.Context(), tail, short, o))
	want := must(direct.Scenarios(o).Risks(t.Context(), tail, short))[0]
	got, parts, err := quotient.Scenarios(o).Attribute(t.Context(), tail, short)
	if err != nil {
		t.Fatal(err)
	}
	near(t, "the CVaR", got.CVaR, want.CVaR, 1e-4*want.CVaR)
	near(t, "its one part", parts[0], want.CVaR, 1e-4*want.CVaR)
}
