package convex

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cvarbo/cvarbo/polytope"
)

// book returns a small program with a random mix of rules. Its costs are linear on each piece, and no piece has 0 or a held weight inside it.
func book(rng *rand.Rand) Program {
	pick := func(v ...float64) float64 { return v[rng.IntN(len(v))] }
	d := 2 + rng.IntN(3)
	y := fill(int(pick(4, 9)), d, func(_, _ int) float64 { return math.Round(8*rng.NormFloat64()+2) / 8 })
	p := Program{
		Problem:   Problem{Outcomes: y, Tail: pick(0.1, 0.3), Space: budget(d, pick(0, 0, -0.5), pick(1, 0.6), pick(1, 1, -inf))},
		Objective: []Figure{CVaR, CVaR, Gain, Ratio}[rng.IntN(4)], Gain: means(y), Hurdle: pick(0, 0.02),
	}
	buy, sell, fee, least := pick(0, 0.05, 0.3), pick(0, 0.1), pick(0, 0, 0.04), pick(0, 0, 0.3)
	for j := range d {
		held := pick(0, 0.25, 0.5, 1/float64(d))
		ends := []float64{p.Space.Lower[j], -least, 0, least, held, p.Space.Upper[j]}
		slices.Sort(ends)
		ends = slices.DeleteFunc(slices.Compact(ends), func(x float64) bool { return x < p.Space.Lower[j] })
		var pieces []Piece
		for i, x := range ends {
			if x == 0 && held != 0 || x == held && (x == 0 || x >= least) {
				pieces = append(pieces, Piece{x, x, func(float64) (float64, float64) { return sell*(held-x) + fee*math.Ceil(held-x), 0 }})
			}
			if rate := -sell; i+1 < len(ends) && (x >= least || ends[i+1] <= -least) {
				if x >= held {
					rate = buy
				}
				if pieces = append(pieces, Piece{x, ends[i+1], func(x float64) (float64, float64) { return fee + rate*(x-held), rate }}); buy+sell+fee == 0 {
					pieces[len(pieces)-1].Cost = nil
				}
			}
		}
		p.Pieces, p.Held = append(p.Pieces, pieces), append(p.Held, held)
	}
	for _, l := range []Limit{{Gain, 0, pick(0, 0.21)}, {CVaR, p.Tail, pick(0.51, 1.01)}, {CVaR, 0.6, pick(0.11, 0.41)}, {Turnover, 0, pick(0, 0.4, 0.9)}, {Gross, 0, pick(1, 1.3)}, {Count, 0, pick(1, 2)}} {
		if rng.IntN(4) == 0 {
			p.Limits = append(p.Limits, l)
		}
	}
	return p
}

// enumerate returns the least of risk*CVaR - reward*gain, from Rockafellar and Uryasev's full programme on every choice of pieces.
func enumerate(p Program, risk, reward float64, chosen ...Piece) float64 {
	n, d, least := p.Outcomes.Rows, p.Outcomes.Cols, inf
	if len(chosen) < d {
		for _, piece := range p.Pieces[len(chosen)] {
			least = min(least, enumerate(p, risk, reward, append(chosen, piece)...))
		}
		return least
	}
	// The variables are x, a constant 1, and for each of two tails a threshold and the excesses.
	tails, width := []float64{p.Tail, 0.6}, d+1+2*(1+n)
	vector := func(x ...float64) []float64 { return append(slices.Clone(x), repeat(0, width-len(x))...) }
	lp := polytope.Polytope{Lower: vector(), Upper: repeat(50, width), Rows: []polytope.Row{{Coef: vector(repeat(1, d)...), Min: p.Space.Rows[0].Min, Max: 1}}}
	lp.Lower[d], lp.Upper[d] = 1, 1
	cost, figures := vector(), map[Limit][]float64{{Of: Turnover}: vector(), {Of: Gross}: vector(), {Of: Count}: vector()}
	for j, piece := range chosen {
		lp.Lower[j], lp.Upper[j] = piece.Low, piece.High
		middle := (piece.Low + piece.High) / 2
		if piece.Cost != nil {
			value, slope := piece.Cost(middle)
			cost[j], cost[d] = slope, cost[d]+value-slope*middle
		}
		sign := math.Copysign(1, middle-p.Held[j])
		figures[Limit{Of: Turnover}][j], figures[Limit{Of: Gross}][j] = sign, math.Copysign(1, middle)
		figures[Limit{Of: Turnover}][d] -= sign * p.Held[j]
		figures[Limit{Of: Count}][d] += math.Ceil(math.Abs(middle))
	}
	gain := vector(p.Gain...)
	for j := range gain {
		gain[j] -= cost[j]
	}
	figures[Limit{Of: Gain}] = gain
	for k, tail := range tails {
		t, cvar := d+1+k*(1+n), slices.Clone(cost)
		lp.Lower[t], cvar[t], figures[Limit{Of: CVaR, Tail: tail}] = -50, 1, cvar
		for s := range n {
			row := vector(p.Outcomes.Row(s)...)
			row[t], row[t+1+s], cvar[t+1+s] = 1, 1, 1/(tail*float64(n))
			lp.Rows = append(lp.Rows, polytope.Row{Coef: row, Max: inf})
		}
	}
	for _, l := range p.Limits {
		if row := figures[Limit{Of: l.Of, Tail: l.Tail}]; l.Of == Gain {
			lp = withFloor(lp, row, l.Value)
		} else {
			lp.Rows = append(lp.Rows, polytope.Row{Coef: row, Min: -inf, Max: l.Value})
		}
	}
	objective := vector()
	for j, c := range figures[Limit{Of: CVaR, Tail: p.Tail}] {
		objective[j] = reward*gain[j] - risk*c
	}
	z, err := lp.Maximize(objective)
	if err != nil {
		return inf
	}
	return -dot(objective, z)
}

// figure works out a figure of x from its definition.
func figure(p Program, of Figure, tail float64, x []float64) float64 {
	sums := map[Figure]float64{}
	p.Tail = cmp.Or(tail, p.Tail)
	sums[CVaR], sums[Gain] = sortedCVaR(p.Problem, x), dot(p.Gain, x)
	for j, v := range x {
		cost := inf
		for _, piece := range p.Pieces[j] {
			if c := 0.0; piece.Low <= v && v <= piece.High {
				if piece.Cost != nil {
					c, _ = piece.Cost(v)
				}
				cost = min(cost, c)
			}
		}
		sums[CVaR], sums[Gain] = sums[CVaR]+cost, sums[Gain]-cost
		sums[Turnover], sums[Gross], sums[Count] = sums[Turnover]+math.Abs(v-p.Held[j]), sums[Gross]+math.Abs(v), sums[Count]+math.Ceil(math.Abs(v))
	}
	sums[Ratio] = (sums[Gain] - p.Hurdle) / sums[CVaR]
	return sums[of]
}

// byTangents hides a program's scenarios behind planes.
func byTangents(p Program) Program {
	y, gain := p.Outcomes, p.Gain
	p.Floors = slices.Clone(p.Floors)
	for i, floor := range p.Floors {
		p.Floors[i] = Floor{Value: floor.Value, Tangent: func([]float64) ([]float64, error) { return floor.Plane, nil }}
	}
	p.Outcomes, p.Gain, p.Tangents = nil, nil, func(x, tails []float64) (planes [][]float64, _ error) {
		rows := slices.Collect(slices.Chunk(y.Data, y.Cols))
		slices.SortFunc(rows, func(a, b []float64) int { return cmp.Compare(dot(a, x), dot(b, x)) })
		for _, tail := range tails {
			plane, count := repeat(0, y.Cols), tail*float64(y.Rows)
			for s, row := range rows {
				for j, v := range row {
					plane[j] += v * min(max(count-float64(s), 0), 1) / count
				}
			}
			planes = append(planes, plane)
		}
		return append(planes, gain), nil
	}
	return p
}

var seeds = flag.Int("seeds", 400, "how many random programs to compare with enumeration")

func TestProgramsAgainstEnumeration(t *testing.T) {
	for seed := range *seeds {
		if testing.Short() && seed > 60 {
			break
		}
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			p := book(rand.New(rand.NewPCG(uint64(seed), 5)))
			posed := p
			if seed%4 == 3 {
				posed = byTangents(p)
			}
			got, err := Solve(t.Context(), posed)
			want := enumerate(p, 1, 0)
			if p.Objective != CVaR {
				want = -enumerate(p, 0, 1)
			}
			switch {
			case math.IsInf(want, 0) || p.Objective == Ratio && want < p.Hurdle+1e-9:
				if !errors.Is(err, ErrInfeasible) && !errors.As(err, new(*polytope.InfeasibleError)) {
					t.Fatalf("got %+v, %v for a program with no solution", got, err)
				}
				return
			case errors.Is(err, ErrUnbounded):
				if enumerate(p, 1, 0) > 1e-9 {
					t.Fatal("every CVaR is positive")
				}
				return
			case err != nil || got.Stop != Optimal:
				t.Fatalf("got %+v, %v; want %v", got, err, want)
			case p.Objective == Ratio:
				if want = got.Value; enumerate(p, got.Bound, 1)+p.Hurdle < -1e-10 {
					t.Fatalf("the ratio %v can be beaten", got.Bound)
				}
			}
			if math.Abs(got.Value-want) > 1e-8 || math.Abs(got.Bound-want) > 1e-7*(1+math.Abs(want)) || math.Abs(figure(p, p.Objective, 0, got.X)-want) > 1e-8*(1+math.Abs(want)) {
				t.Fatalf("got %+v, want %v", got, want)
			}
			for _, l := range p.Limits {
				if v := figure(p, l.Of, l.Tail, got.X); l.Of == Gain && v < l.Value-1e-9 || l.Of != Gain && v > l.Value+1e-9 || !p.Space.Contains(got.X, 1e-10) {
					t.Fatalf("%v misses %+v with %v", got.X, l, v)
				}
			}
			// Stopped at any moment, the bound has not passed the optimum.
			sign := map[bool]float64{true: 1, false: -1}[p.Objective == CVaR]
			for left := 0; left < 2*got.Iterations; left += 1 + left/2 {
				if early, _ := Solve(&expiring{context.Background(), left}, posed); early.Stop != "" && sign*(early.Bound-want) > 1e-7 || early.X != nil && sign*(early.Value-want) < -1e-6*(1+math.Abs(want)) {
					t.Fatalf("after %d steps: %+v, but the optimum is %v", left, early, want)
				}
			}
		})
	}
}

// With one scenario and the cost c*x², the optimum is where gain - 2*c*x is the same for each.
func TestACurvedCost(t *testing.T) {
	p := Program{Problem: Problem{Outcomes: fill(1, 3, func(_, j int) float64 { return 0.1 * float64(j) }), Tail: 1, Space: budget(3, -1, 1, 1)}, Held: repeat(0, 3)}
	for range 3 {
		p.Pieces = append(p.Pieces, []Piece{{-1, 1, func(x float64) (float64, float64) { return x * x / 4, x / 2 }}})
	}
	got, err := Solve(t.Context(), p)
	if want := 1.0/12 - 0.12; err != nil || got.Stop != Optimal || got.Bound > want+1e-15 || got.Value > want+1e-9 || math.Abs(got.X[2]-(1.0/3+0.2)) > 1e-4 {
		t.Errorf("got %+v, %v; want %v", got, err, want)
	}
}
