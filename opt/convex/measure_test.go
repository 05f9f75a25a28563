package convex

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cvarbo/cvarbo/polytope"
)

// trials returns a part of the seeds.
func trials(parts int) int {
	if testing.Short() {
		parts *= 4
	}
	return *seeds / parts
}

// goldenMin returns the least value of a convex function on an interval, by golden-section search.
func goldenMin(low, high float64, steps int, f func(float64) float64) float64 {
	const share = 0.6180339887498949
	least := min(f(low), f(high))
	a, b := high-share*(high-low), low+share*(high-low)
	fa, fb := f(a), f(b)
	for i := 0; i < steps && low < high; i++ {
		if fa < fb {
			high, b, fb = b, a, fa
			a = high - share*(high-low)
			fa = f(a)
		} else {
			low, a, fa = a, b, fb
			b = low + share*(high-low)
			fb = f(b)
		}
	}
	return min(least, fa, fb)
}

// lossesOf returns the losses of x and their probabilities.
func lossesOf(path Path, x []float64) (losses, mass []float64) {
	for s := range path.Outcomes.Rows {
		losses = append(losses, -dot(path.Outcomes.Row(s), x))
	}
	if path.Mass == nil {
		return losses, repeat(1/float64(len(losses)), len(losses))
	}
	return losses, path.Mass
}

func expect(losses, mass []float64, f func(loss float64) float64) (mean float64) {
	for s, loss := range losses {
		if mass[s] > 0 {
			mean += mass[s] * f(loss)
		}
	}
	return mean
}

// tailByThresholds tries each loss as the threshold of Rockafellar and Uryasev's function.
func tailByThresholds(losses, mass []float64, tail float64) float64 {
	least := inf
	for _, threshold := range losses {
		least = min(least, threshold+expect(losses, mass, func(l float64) float64 { return max(l-threshold, 0) })/tail)
	}
	return least
}

// drawdownsOf takes each period's distance below the highest running sum so far.
func drawdownsOf(p Program, x []float64) (drawdowns, mass []float64) {
	losses, mass := lossesOf(*cmp.Or(p.Path, &Path{p.Outcomes, p.Mass}), x)
	var wealth, peak float64
	for _, loss := range losses {
		wealth -= loss
		peak = max(peak, wealth)
		drawdowns = append(drawdowns, peak-wealth)
	}
	return drawdowns, mass
}

// byDefinition works out a term's measure at x, with costs of the given size.
func byDefinition(p Program, t Term, x []float64, costs float64) float64 {
	losses, mass := lossesOf(Path{p.Outcomes, p.Mass}, x)
	mean := dot(losses, mass)
	worst := tailByThresholds(losses, mass, 1e-15)
	variance := expect(losses, mass, func(l float64) float64 { return (l - mean) * (l - mean) })
	switch t.Of {
	case TailMean:
		return tailByThresholds(losses, mass, t.Tail) + costs
	case Worst:
		return worst + costs
	case Entropic:
		return worst + costs + goldenMin(1e-13, 30, 40, func(z float64) float64 {
			return z * math.Log(expect(losses, mass, func(l float64) float64 { return math.Exp((l - worst) / z) })/t.Tail)
		})
	case AbsoluteDeviation:
		return expect(losses, mass, func(l float64) float64 { return math.Abs(l - mean) })
	case Volatility:
		return math.Sqrt(variance)
	case Variance:
		return variance
	case Semideviation:
		return math.Sqrt(expect(losses, mass, func(l float64) float64 { return max(l-mean, 0) * (l - mean) }))
	case TailDrawdown:
		drawdowns, mass := drawdownsOf(p, x)
		return tailByThresholds(drawdowns, mass, t.Tail)
	case MaxDrawdown:
		drawdowns, _ := drawdownsOf(p, x)
		return slices.Max(drawdowns)
	}
	return costs - dot(p.Gain, x)
}

func sumByDefinition(p Program, terms []Term, x []float64, costs float64) (sum float64) {
	for _, t := range terms {
		sum += t.Weight * byDefinition(p, t, x, costs)
	}
	return sum
}

// withMeasures gives a program a random risk, and maybe a cap, masses and a path. linear keeps to what Tangents allow.
func withMeasures(p Program, rng *rand.Rand, linear bool) Program {
	kinds := []Measure{TailMean, Worst, Entropic, AbsoluteDeviation, Volatility, Semideviation, TailDrawdown, MaxDrawdown, Variance}
	if linear {
		kinds = kinds[:2]
	}
	draw := func(kinds []Measure) (terms []Term) {
		for range 1 + rng.IntN(2) {
			terms = append(terms, Term{kinds[rng.IntN(len(kinds))], []float64{0.15, 0.4}[rng.IntN(2)], 0.5 + rng.Float64()})
		}
		if rng.IntN(4) == 0 {
			terms = append(terms, Term{Of: Loss, Weight: rng.Float64()})
		}
		return terms
	}
	p.Risk = draw(kinds)
	if p.Objective == Ratio {
		p.Risk = draw(kinds[:min(len(kinds), 8)])
	}
	n, d := p.Outcomes.Rows, p.Outcomes.Cols
	if !linear && rng.IntN(3) == 0 {
		p.Mass = append(repeat(0.5/float64(n-2), n-2), 0, 0.5)
	}
	if !linear && rng.IntN(3) == 0 {
		p.Path = &Path{Outcomes: fill(6, d, func(_, _ int) float64 { return rng.NormFloat64() })}
	}
	if rng.IntN(2) == 0 {
		terms := draw(kinds)
		equal := sumByDefinition(p, terms, repeat(1/float64(d), d), 0)
		p.Caps = []Cap{{terms, equal + 0.3*rng.Float64() - 0.05}}
	}
	return p
}

// penalised returns risk*Risk - reward*gain at an x in the chosen pieces, plus a steep price on what it misses the limits by.
func penalised(p Program, risk, reward float64, chosen []Piece, x []float64) float64 {
	const penalty = 1e3
	var costs, missed float64
	sums := map[Figure]float64{}
	for j, piece := range chosen {
		if piece.Cost != nil {
			cost, _ := piece.Cost(x[j])
			costs += cost
		}
		missed += max(piece.Low-x[j], x[j]-piece.High, 0)
		sums[Turnover] += math.Abs(x[j] - p.Held[j])
		sums[Gross] += math.Abs(x[j])
		sums[Count] += math.Ceil(math.Abs(piece.Low+piece.High) / 2)
	}
	gain := dot(p.Gain, x) - costs
	for _, l := range p.Limits {
		switch l.Of {
		case Gain:
			missed += max(l.Value-gain, 0)
		case CVaR:
			missed += max(byDefinition(p, Term{Tail: l.Tail}, x, costs)-l.Value, 0)
		default:
			missed += max(sums[l.Of]-l.Value, 0)
		}
	}
	for _, c := range p.Caps {
		missed += max(sumByDefinition(p, c.Terms, x, costs)-c.Max, 0)
	}
	return risk*sumByDefinition(p, p.Risk, x, costs) - reward*gain + penalty*missed
}

// searchPieces returns the least of penalised, by a search along the budget on every choice of pieces of two variables.
func searchPieces(p Program, risk, reward float64) float64 {
	least := inf
	for _, first := range p.Pieces[0] {
		for _, second := range p.Pieces[1] {
			low, high := max(first.Low, 1-second.High), min(first.High, 1-second.Low)
			if low <= high+1e-12 {
				least = min(least, goldenMin(low, high, 60, func(x float64) float64 {
					return penalised(p, risk, reward, []Piece{first, second}, []float64{x, 1 - x})
				}))
			}
		}
	}
	return least
}

func isEmpty(err error) bool {
	return errors.Is(err, ErrInfeasible) || errors.As(err, new(*polytope.InfeasibleError))
}

func TestMeasuresAgainstSearchOnEveryPiece(t *testing.T) {
	for seed := range trials(2) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(uint64(seed), 7))
			p := book(rng)
			for len(p.Gain) != 2 {
				p = book(rng)
			}
			p.Space.Rows[0].Min = 1
			p = withMeasures(p, rng, seed%4 == 3)
			posed := p
			if seed%8 == 7 {
				posed = byTangents(p)
			}
			got, err := Solve(t.Context(), posed)
			least, want := searchPieces(p, 1, 0), 0.0
			if want = least; p.Objective != CVaR {
				want = -searchPieces(p, 0, 1)
			}
			switch {
			case isEmpty(err) && (p.Objective == Ratio && want < p.Hurdle+1e-6 || searchPieces(p, 0, 0) > 1e-9):
				return
			case errors.Is(err, ErrUnbounded) && least < 1e-6:
				return
			case err != nil || got.Stop != Optimal:
				t.Fatalf("got %+v, %v; want %v", got, err, want)
			case p.Objective == Ratio:
				if left := searchPieces(p, got.Value, 1) + p.Hurdle; math.Abs(left) > 1e-6*(1+got.Value) {
					t.Fatalf("got %+v, at which ratio*risk - gain can be %v", got, left)
				}
			case math.Abs(got.Value-want) > 1e-6 || math.Abs(got.Bound-want) > 1e-6:
				t.Fatalf("got %+v, want %v", got, want)
			}
			costs := dot(p.Gain, got.X) - got.Gain
			for _, c := range p.Caps {
				if value := sumByDefinition(p, c.Terms, got.X, costs); value > c.Max+1e-8 {
					t.Errorf("%v misses %+v with %v", got.X, c, value)
				}
			}
			if cvar := byDefinition(p, Term{Tail: p.Tail}, got.X, costs); math.Abs(cvar-got.CVaR) > 1e-9 {
				t.Errorf("the CVaR is %v, not %v", cvar, got.CVaR)
			}
		})
	}
}

// everyLot calls visit with every choice of lots for the variables after those in x.
func everyLot(p Program, visit func([]float64), x ...float64) {
	j := len(x)
	if j == len(p.Lots) {
		visit(x)
		return
	}
	everyLot(p, visit, append(x, 0)...)
	lot := p.Lots[j]
	for k := math.Floor((p.Space.Lower[j] - lot.Origin) / lot.Step); lot.Origin+k*lot.Step < p.Space.Upper[j]+1e-9; k++ {
		everyLot(p, visit, append(x, lot.Origin+k*lot.Step)...)
	}
}

// replayMeasures is replay for an account that has a Risk, Caps or a Budget.
func replayMeasures(p Program, x []float64) float64 {
	rules := p
	rules.Objective = Gain
	loss := replay(rules, x)
	if loss == inf {
		return inf
	}
	costs := loss + dot(p.Gain, x)
	for _, c := range p.Caps {
		if sumByDefinition(p, c.Terms, x, costs) > c.Max+1e-9 {
			return inf
		}
	}
	risk := sumByDefinition(p, p.Risk, x, costs)
	switch {
	case p.Objective == Gain:
		return loss
	case p.Objective == CVaR:
		return risk
	case -loss <= p.Hurdle+1e-10:
		return inf
	case risk <= 1e-10:
		return -inf
	}
	return (p.Hurdle + loss) / risk
}

func TestMeasuresInLotsAgainstEnumeration(t *testing.T) {
	for seed := range trials(4) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(uint64(seed), 8))
			p := withMeasures(smallAccount(rng), rng, seed%4 == 3)
			p.Mass = nil // which replay does not read
			want := inf
			everyLot(p, func(x []float64) { want = min(want, replayMeasures(p, x)) })
			got, err := Solve(t.Context(), p)
			if want == inf && isEmpty(err) || want == -inf && errors.Is(err, ErrUnbounded) {
				return
			}
			if err != nil || got.Stop != Optimal {
				t.Fatalf("got %+v, %v; want %v", got, err, want)
			}
			tol := 3e-7 * (1 + math.Abs(want))
			for _, v := range []float64{replayMeasures(p, got.X), minimised(p, got.Value), minimised(p, got.Bound)} {
				if !(math.Abs(v-want) <= tol) {
					t.Fatalf("got %+v, which replays as %v; want %v", got, replayMeasures(p, got.X), want)
				}
			}
			// Stopped at any moment, the point is feasible and the bound has not passed the optimum.
			for left := 0; left < 4*got.Iterations; left += 1 + 3*left {
				early, _ := Solve(&expiring{context.Background(), left}, p)
				if early.Stop != "" && minimised(p, early.Bound) > want+tol || early.X != nil && replayMeasures(p, early.X) == inf {
					t.Fatalf("after %d steps: %+v, but the optimum is %v", left, early, want)
				}
			}
		})
	}
}

// A cap that cannot bind sends a program to the interior-point method, and must not change its answer.
func TestTheTwoRelaxationsAgree(t *testing.T) {
	for seed := range trials(2) {
		rng := rand.New(rand.NewPCG(uint64(seed), 9))
		p := book(rng)
		if seed%4 == 3 {
			p = smallAccount(rng)
			p.Lots[0].Step = 0
			p.Gap = 1e-6
		}
		want, wantErr := Solve(t.Context(), p)
		p.Caps = []Cap{{[]Term{{Of: Volatility, Weight: 1}}, 100}}
		got, err := Solve(t.Context(), p)
		switch {
		case isEmpty(err) && isEmpty(wantErr), errors.Is(err, ErrUnbounded) && errors.Is(wantErr, ErrUnbounded):
		case err != nil || wantErr != nil || got.Stop != Optimal || math.Abs(got.Value-want.Value) > (2e-7+2*p.Gap)*(1+math.Abs(want.Value)):
			t.Errorf("seed %d: got %+v, %v; want %+v, %v", seed, got, err, want, wantErr)
		}
	}
}

// The values are those of cvxpy, long only and fully invested, with the deviations divided by n - 1.
func TestMeasuresOfRealStocks(t *testing.T) {
	returns, _ := realStocks(t)
	bessel := math.Sqrt(float64(returns.Rows) / float64(returns.Rows-1))
	equal := repeat(0.05, 20)
	for _, c := range []struct {
		risk   []Term
		shares []float64
		want   float64
	}{
		{[]Term{{Volatility, 0, bessel}}, nil, 0.007704591019},
		{[]Term{{Variance, 0, bessel * bessel}}, nil, 0.007704591019 * 0.007704591019},
		{[]Term{{Semideviation, 0, bessel}}, nil, 0.005538773194},
		{[]Term{{AbsoluteDeviation, 0, 1}}, nil, 0.005627573036},
		{[]Term{{Worst, 0, 1}}, nil, 0.03217605105},
		{[]Term{{Entropic, 0.05, 1}}, nil, 0.02450804954},
		{[]Term{{TailDrawdown, 0.05, 1}}, nil, 0.05643312227},
		{[]Term{{MaxDrawdown, 0, 1}}, nil, 0.08375062455},
		{[]Term{{TailDrawdown, 1, 1}}, nil, 0.01415777438},
		{[]Term{{TailMean, 0.1, 0.5}, {TailMean, 0.05, 0.3}, {TailMean, 0.01, 0.2}}, nil, 0.01764241763},
		{[]Term{{Volatility, 0, bessel}}, equal, 0.0091428726},
		{[]Term{{TailMean, 0.05, 1}}, equal, 0.0216838753},
	} {
		p := Program{Problem: Problem{Outcomes: returns, Tail: 0.05, Space: budget(20, 0, 1, 1)}, Risk: c.risk, Budget: c.shares}
		got, err := Solve(t.Context(), p)
		if err != nil || got.Stop != Optimal || math.Abs(got.Value/c.want-1) > 1e-6 || got.Value-got.Bound > 1e-7*c.want {
			t.Fatalf("%v: got %+v, %v; want %v", c.risk, got, err, c.want)
		}
		for j, x := range got.X {
			if x != 0 && x < 1e-5 {
				t.Errorf("%v: weight %d is %g", c.risk, j, x)
			}
			if c.shares != nil && math.Abs(x*got.Marginal[j]/got.Value-c.shares[j]) > 1e-8 {
				t.Errorf("%v: asset %d bears %v", c.risk, j, x*got.Marginal[j]/got.Value)
			}
		}
	}
}

// budgeted returns three assets with a random budget, one of whose shares may be 0.
func budgeted(rng *rand.Rand) Program {
	y := fill(20, 3, func(s, j int) float64 { return float64(1+j)*rng.NormFloat64() + math.Sin(float64(s)) })
	first := 0.1 + 0.5*rng.Float64()
	last := 0.3 * float64(rng.IntN(2))
	return Program{
		Problem: Problem{Outcomes: y, Tail: 0.2, Space: budget(3, 0, 1, 1)},
		Risk:    []Term{{[]Measure{TailMean, Volatility}[rng.IntN(2)], 0.2, 1.5}},
		Budget:  []float64{first, 1 - first - last, last},
	}
}

// logQuotient returns the logarithm of the risk over the geometric mean.
func logQuotient(p Program, x []float64) float64 {
	value := math.Log(sumByDefinition(p, p.Risk, x, 0))
	for j, share := range p.Budget {
		if share > 0 {
			value -= share * math.Log(max(x[j], 0))
		}
	}
	return value
}

func TestBudgetsAgainstSearch(t *testing.T) {
	for seed := range trials(20) {
		rng := rand.New(rand.NewPCG(uint64(seed), 10))
		p := budgeted(rng)
		ceiling := []float64{1, 0.4}[seed%2]
		p.Space.Upper[0] = ceiling
		got, err := Solve(t.Context(), p)
		if err != nil || got.Stop != Optimal {
			t.Fatalf("seed %d: got %+v, %v", seed, got, err)
		}
		want := goldenMin(0, ceiling, 40, func(a float64) float64 {
			return goldenMin(0, 1-a, 40, func(b float64) float64 { return logQuotient(p, []float64{a, b, 1 - a - b}) })
		})
		if value := logQuotient(p, got.X); value > want+1e-8 || value < want-1e-6 {
			t.Errorf("seed %d: %v has %v, want %v", seed, got.X, value, want)
		}
		for j, x := range got.X {
			if share := x * got.Marginal[j] / got.Value; got.X[0] < ceiling && math.Abs(share-p.Budget[j]) > 1e-8 {
				t.Errorf("seed %d: asset %d bears %v, want %v", seed, j, share, p.Budget[j])
			}
		}
		for range 20 {
			other := []float64{rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()}
			if dot(got.Marginal, other) > sumByDefinition(p, p.Risk, other, 0)+1e-12 {
				t.Errorf("seed %d: %v is no subgradient", seed, got.Marginal)
			}
		}
	}
}

func TestBudgetsInLotsAgainstEnumeration(t *testing.T) {
	for seed := range trials(20) {
		p := budgeted(rand.New(rand.NewPCG(uint64(seed), 11)))
		p.Lots = slices.Repeat([]Lot{{Step: 1.0 / 16}}, 3)
		want := inf
		everyLot(p, func(x []float64) {
			if p.Space.Contains(x, 0) {
				want = min(want, logQuotient(p, x))
			}
		})
		got, err := Solve(t.Context(), p)
		if err != nil || got.Stop != Optimal || math.Abs(logQuotient(p, got.X)-want) > 1e-7 || math.Abs(dot(got.Marginal, got.X)/got.Value-1) > 1e-7 {
			t.Errorf("seed %d: got %+v, %v; want %v", seed, got, err, want)
		}
	}
}

func TestProgramsOfMeasuresThatHaveNoAnswer(t *testing.T) {
	isInvalid := func(err error) bool { return errors.As(err, new(*InvalidError)) }
	is := func(want error) func(error) bool { return func(err error) bool { return errors.Is(err, want) } }
	volatility := []Term{{Of: Volatility, Weight: 1}}
	for name, c := range map[string]struct {
		change func(*Program)
		want   func(error) bool
	}{
		"a negative weight":     {func(p *Program) { p.Risk[0].Weight = -1 }, isInvalid},
		"no tail":               {func(p *Program) { p.Risk = []Term{{Of: Entropic, Weight: 1}} }, isInvalid},
		"a cap of NaN":          {func(p *Program) { p.Caps = []Cap{{volatility, math.NaN()}} }, isInvalid},
		"an outcome of NaN":     {func(p *Program) { p.Outcomes.Data[4] = math.NaN() }, isInvalid},
		"a negative mass":       {func(p *Program) { p.Mass = repeat(-1, 20) }, isInvalid},
		"a ratio over variance": {func(p *Program) { p.Objective, p.Risk[0].Of = Ratio, Variance }, isInvalid},
		"tangents":              {func(p *Program) { *p = byTangents(*p) }, isInvalid},
		"shares of 2":           {func(p *Program) { p.Budget = []float64{1, 1} }, isInvalid},
		"a budget of EVaR":      {func(p *Program) { p.Budget, p.Risk[0].Of = []float64{1}, Entropic }, isInvalid},
		"an infinite path": {func(p *Program) {
			p.Risk[0].Of = MaxDrawdown
			p.Path = &Path{Outcomes: fill(2, 3, func(_, _ int) float64 { return inf })}
		}, isInvalid},
		"a cap too low":    {func(p *Program) { p.Caps = []Cap{{volatility, 0.1}} }, is(ErrInfeasible)},
		"rows in conflict": {func(p *Program) { p.Space.Upper = repeat(0.3, 3) }, func(err error) bool { return errors.As(err, new(*polytope.InfeasibleError)) }},
		"a share of nothing": {func(p *Program) {
			p.Budget = []float64{0.5, 0.5}
			p.Space.Upper[0] = 0
		}, is(ErrInfeasible)},
		"a budget of a perfect hedge": {func(p *Program) {
			p.Budget = []float64{0.5, 0.5}
			p.Outcomes = fill(20, 3, func(s, j int) float64 { return math.Sin(float64(s)) * float64(1-2*j) })
		}, is(ErrUnbounded)},
		"a budget of a sure gain": {func(p *Program) {
			p.Budget = []float64{0.5, 0.5}
			p.Risk[0].Of = TailMean
			p.Outcomes = fill(20, 3, func(s, j int) float64 { return 2 + math.Sin(float64(s*(j+1))) })
		}, is(ErrUnbounded)},
	} {
		p := budgeted(rand.New(rand.NewPCG(1, 1)))
		p.Budget = nil
		p.Risk[0].Of = Volatility
		c.change(&p)
		if got, err := Solve(t.Context(), p); !c.want(err) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}
