package bayes_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	et "github.com/cvarbo/cvarbo/engine/internal/enginetest"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/solve/bayes"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/opt"
)

// priced returns a problem of three assets, and a pricer of values alone. alter may be nil.
func priced(lines string, alter func(spec.Query, *et.Quote) error) (*spec.Problem, et.Pricer) {
	pricer := et.Pricer{Rows: et.Correlated(1, 200, 3)}
	pricer.Alter = func(q spec.Query, quote *et.Quote) error {
		quote.Slopes = nil
		if alter == nil {
			return nil
		}
		return alter(q, quote)
	}
	return et.Load("assets: [A, B, C]\n" + et.Invested + lines), pricer
}

func TestValuesAloneComeNearTheBestOfAGrid(t *testing.T) {
	const floor = 0.004
	p, pricer := priced("min_return: 0.004", nil)
	least := et.LeastOnGrid(40, func(x []float64) float64 {
		outcomes := et.Outcomes(pricer.Rows, x)
		if et.Mean(outcomes) < floor {
			return math.Inf(1)
		}
		return et.CVaR(outcomes, 0.05)
	})
	r := et.Must(pricer.Search(p, 25))
	et.Between(t, "the CVaR", pricer.TrueCVaR(r), 0, 1.01*least)
	et.Between(t, "the return", et.Mean(et.Outcomes(pricer.Rows, r.Weights.Values())), floor-1e-12, 1)
	if r.Proof != nil || r.Evaluations.CVaR != 25 {
		t.Errorf("got %+v and %+v", r.Proof, r.Evaluations)
	}
}

func TestTheMostReturnWithoutACapIsInOneAsset(t *testing.T) {
	p, pricer := priced("objective: max_return", nil)
	highest := -et.LeastOnGrid(1, func(x []float64) float64 { return -et.Mean(et.Outcomes(pricer.Rows, x)) })
	et.Near(t, "the return", et.Must(pricer.Search(p, 15)).ExpectedReturn, highest, 0.01*highest)
}

// The least of many noisy values is about two standard errors too good.
func TestNoisyFiguresAreUnbiasedAndCovered(t *testing.T) {
	const seeds = 12
	p, pricer := priced("", nil)
	pricer.Noise = 0.05
	var scores []float64
	for seed := range uint64(seeds) {
		p.Search.Seed = &seed
		r := et.Must(pricer.Search(p, 20))
		if r.Evaluations.CVaR != 20 || r.Evaluations.Fresh == 0 {
			t.Errorf("seed %d: got %+v", seed, r.Evaluations)
		}
		scores = append(scores, (r.CVaR-pricer.TrueCVaR(r))/r.CVaRStdErr)
	}
	et.Near(t, "the mean score", et.Mean(scores), 0, 3/math.Sqrt(seeds))
	et.Near(t, "the scores' spread", math.Sqrt(et.Dot(scores, scores)/seeds), 1, 0.6)
}

func TestANoisyReturnIsAveragedAfresh(t *testing.T) {
	const noise = 0.1
	p, pricer := priced("", func(q spec.Query, quote *et.Quote) error {
		quote.AddNoise(q, noise)
		return nil
	})
	r := et.Must(pricer.Search(p, 15))
	truth := et.Mean(et.Outcomes(pricer.Rows, r.Weights.Values()))
	et.Near(t, "the return", r.ExpectedReturn, truth, 4*r.ReturnStdErr)
	et.Between(t, "its error, over that of one answer", r.ReturnStdErr/(noise*truth), 0.2, 0.5)
}

func TestFreshRequestsThatFailAreReplacedButNotForEver(t *testing.T) {
	for _, failures := range []int{4, 100} {
		failed := 0
		p, pricer := priced("", func(q spec.Query, _ *et.Quote) error {
			if q.ID < estimate.FreshID || q.Want != spec.CVaR || failed == failures {
				return nil
			}
			failed++
			return errors.New("no licence is free")
		})
		pricer.Noise = 0.05
		r := et.Must(pricer.Search(p, 15))
		gaveUp := r.Evaluations.Fresh == 0
		if gaveUp != (failures == 100) || gaveUp != et.Mentions(r.Warnings, "may flatter") {
			t.Errorf("%d failures: got %+v and %q", failures, r.Evaluations, r.Warnings)
		}
	}
}

func TestABrokenPricerIsGivenUpSoonerThanAnUnluckyOne(t *testing.T) {
	search := func(failures int) (calls int, err error) {
		p, pricer := priced("search: {method: cw-ei}", func(spec.Query, *et.Quote) error {
			calls++
			if calls <= failures {
				return errors.New("no licence is free")
			}
			return nil
		})
		_, err = pricer.Search(p, 12)
		return calls, err
	}
	if _, err := search(5); err != nil {
		t.Errorf("five failures ended the search: %v", err)
	}
	calls, err := search(1000)
	et.Fails(t, err, spec.Evaluation, "no licence is free")
	et.Between(t, "the calls to a pricer that never answers", float64(calls), 1, 15)
}

// returnsOf returns a pricer of a noisy return.
func returnsOf(f func(x []float64) float64, noise float64) bayes.Pricer {
	random := rand.New(rand.NewPCG(1, 0))
	return func(_ context.Context, requests []opt.Request, done func([]estimate.Reply) error) error {
		value := opt.Value{Mean: f(requests[0].X) + noise*random.NormFloat64(), StdErr: noise}
		return done([]estimate.Reply{{Request: requests[0], Value: value}})
	}
}

// A frontier takes the highest return as a floor, which some weights must then meet.
func TestTheHighestNoisyReturnIsWithinReach(t *testing.T) {
	const noise = 0.002
	top := []float64{0.4, 0.05, 0.25, 0, 0.2, 0.1}
	hill := func(x []float64) float64 { return 1 - et.Dot(x, x) + 2*et.Dot(x, top) - et.Dot(top, top) }
	p := et.Bind(et.OnReturns(et.Independent(1, 20, len(top)), et.Invested))
	x, highest, err := bayes.ExtremeReturn(t.Context(), &p.Space, 1, nil, returnsOf(hill, noise), 1)
	if err != nil {
		t.Fatal(err)
	}
	et.Between(t, "the highest return", highest, 1-6*noise, hill(x))
	et.Near(t, "the largest weight", slices.Max(x), 0.4, 0.05)
}
