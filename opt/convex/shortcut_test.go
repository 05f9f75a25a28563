package convex

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cvarbo/cvarbo/linalg"
)

// bySimplex solves a whole program by the simplex method alone.
func bySimplex(t *testing.T, p Program) (Solution, error) {
	t.Helper()
	p, problem, err := p.prepare()
	if err != nil {
		t.Fatal(err)
	}
	return searchSimplex(t.Context(), p, problem, never)
}

// agreesWithSimplex solves a program both ways, and returns both solutions.
func agreesWithSimplex(t *testing.T, p Program) (got, want Solution) {
	t.Helper()
	want, wantErr := bySimplex(t, p)
	got, err := Solve(t.Context(), p)
	if !errors.Is(err, wantErr) || got.Stop != want.Stop {
		t.Fatalf("got %q, %v; want %q, %v", got.Stop, err, want.Stop, wantErr)
	}
	for name, pair := range map[string][2]float64{"value": {got.Value, want.Value}, "bound": {got.Bound, want.Bound}} {
		if math.Abs(pair[0]-pair[1]) > 2e-7*math.Abs(pair[1]) {
			t.Errorf("the %s is %v, want %v", name, pair[0], pair[1])
		}
	}
	if err == nil {
		meetsItsCaps(t, p, got)
	}
	return got, want
}

// netCVaR is the CVaR of x after costs, by sorting.
func netCVaR(p Program, x []float64, tail float64) float64 {
	p.Tail = tail
	sum := sortedCVaR(p.Problem, x)
	for j, own := range p.Pieces {
		if own[0].Cost != nil {
			cost, _ := own[0].Cost(x[j])
			sum += cost
		}
	}
	return sum
}

func meetsItsCaps(t *testing.T, p Program, got Solution) {
	t.Helper()
	if want := netCVaR(p, got.X, p.Tail); math.Abs(got.CVaR-want) > 1e-11 {
		t.Errorf("the CVaR is %v, want %v", got.CVaR, want)
	}
	for _, l := range p.Limits {
		if l.Of == CVaR && netCVaR(p, got.X, l.Tail) > l.Value+1e-10 {
			t.Errorf("the CVaR is %v under the limit %+v", netCVaR(p, got.X, l.Tail), l)
		}
	}
}

func withPieces(p *Program, cost func(float64) (float64, float64)) {
	d := p.Outcomes.Cols
	p.Held = repeat(1/float64(d), d)
	p.Pieces = slices.Repeat([][]Piece{{{Low: -1, High: 1, Cost: cost}}}, d)
}

func longAndShort(n, d int) Program {
	p := Program{Problem: wide(n, d)}
	p.Mass = repeat(1/float64(n), n)
	p.Space = budget(d, -0.05, 0.3, 1)
	p.Gain = means(p.Outcomes)
	return p
}

func underGross(n, d int) Program {
	p := longAndShort(n, d)
	withPieces(&p, nil)
	p.Limits = []Limit{{Of: Gross, Value: 1.6}}
	return p
}

// capped has four caps near the CVaRs of equal weights. Some seeds have ties, uneven masses, costs, or caps out of reach.
func capped(seed uint64) Program {
	const n, d = 8000, 6
	rng := rand.New(rand.NewPCG(seed, 9))
	p := longAndShort(n, d)
	p.Objective = []Figure{Gain, CVaR, Ratio}[seed%3]
	for i, v := range p.Outcomes.Data {
		p.Outcomes.Data[i] = v + 0.003*rng.NormFloat64()
		if seed%4 == 1 {
			p.Outcomes.Data[i] = 0.02 * math.Round(max(p.Outcomes.Data[i], -0.02)/0.02)
		}
	}
	for s := 0; s < n && seed%5 == 2; s++ {
		p.Mass[s] *= float64(rng.IntN(3))
	}
	if seed%2 == 0 {
		withPieces(&p, func(x float64) (float64, float64) { return 1e-4 * x * x, 2e-4 * x })
	}
	for _, tail := range []float64{0.4, 0.1, 0.02, 0.002} {
		most := netCVaR(p, repeat(1.0/d, d), tail) * (0.93 + 0.1*rng.Float64())
		p.Limits = append(p.Limits, Limit{CVaR, tail, most})
	}
	return p
}

func TestManyCapsOnAWorkingSet(t *testing.T) {
	for seed := range uint64(*seeds / 33) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { agreesWithSimplex(t, capped(seed)) })
	}
}

func TestOnlyTheCapThatBindsAndTheScenariosNearItsTailAreSolved(t *testing.T) {
	p := longAndShort(16000, 6)
	p.Objective = Gain
	p.Limits = []Limit{{CVaR, 0.4, 1}, {CVaR, 0.2, 1}, {CVaR, 0.01, netCVaR(p, repeat(1.0/6, 6), 0.01)}}
	want, err := Solve(t.Context(), p)
	if err != nil {
		t.Fatal(err)
	}
	p, problem, err := p.prepare()
	if err != nil {
		t.Fatal(err)
	}
	s := newScreen(p)
	got, err := s.solve(t.Context(), problem)
	if diff := cmp.Diff(want, got); diff != "" || err != nil {
		t.Fatal("Solve took another way", err, diff)
	}
	part := s.part(nil)
	const inTail = 160
	if rows := part.Outcomes.Rows; len(part.Caps) != 1 || rows < 2*inTail || rows > 8*inTail {
		t.Errorf("%d caps and %d scenarios", len(part.Caps), rows)
	}
}

func TestASampleIsThinnedOnlyIfEnoughIsLeft(t *testing.T) {
	for size, want := range map[[2]int]bool{{2000, 2}: false, {20000, 2}: true, {20000, 500}: false} {
		p := Program{Problem: Problem{Outcomes: &linalg.Matrix{Rows: size[0], Cols: size[1]}}}
		if p.isTall() != want {
			t.Errorf("%v: want %v", size, want)
		}
	}
}

func TestADenseProgramLeavesTheSimplexMethod(t *testing.T) {
	underCap := longAndShort(600, 250)
	underCap.Objective = Gain
	underCap.Limits = []Limit{{CVaR, 0.05, 0.002}}
	for name, p := range map[string]Program{"gross": underGross(500, 80), "tall": underGross(9600, 60), "cap": underCap} {
		t.Run(name, func(t *testing.T) {
			got, want := agreesWithSimplex(t, p)
			if got.Iterations > want.Iterations/4 {
				t.Errorf("%d iterations, beside %d pivots", got.Iterations, want.Iterations)
			}
		})
	}
}

func TestSparseAndDiscreteProgramsKeepToTheSimplexMethod(t *testing.T) {
	sparse := underGross(300, 400)
	sparse.Space = budget(400, 0, 0.02, 1)
	small := longAndShort(500, 80)
	small.Limits = []Limit{{CVaR, 0.01, 0.1}}
	fee := underGross(500, 80)
	fee.Pieces[0] = []Piece{{}, {Low: 0, High: 1, Cost: func(float64) (float64, float64) { return 1e-5, 0 }}}
	for name, p := range map[string]Program{"sparse": sparse, "small": small, "fee": fee} {
		got, err := Solve(t.Context(), p)
		want, wantErr := bySimplex(t, p)
		if diff := cmp.Diff(want, got); diff != "" || err != nil || wantErr != nil {
			t.Errorf("%s: %v, %v, %s", name, err, wantErr, diff)
		}
	}
}

func TestWorkersChangeNoBit(t *testing.T) {
	for name, p := range map[string]Program{"interior": underGross(4100, 200), "simplex": longAndShort(4100, 200)} {
		want, err := Solve(t.Context(), p)
		if err != nil {
			t.Fatal(name, err)
		}
		p.Workers = 3
		got, err := Solve(t.Context(), p)
		if diff := cmp.Diff(want, got); diff != "" || err != nil {
			t.Error(name, err, diff)
		}
	}
}

// endsAfter is a context that ends once it has been asked so many times.
type endsAfter struct {
	context.Context
	left *int
}

func (c endsAfter) Err() error {
	*c.left--
	if *c.left < 0 {
		return context.Canceled
	}
	return nil
}

func TestAShortcutThatIsCutShortGivesAFeasiblePointAndABound(t *testing.T) {
	for name, p := range map[string]Program{"caps": capped(3), "dense": underGross(9600, 60)} {
		const plenty = 1 << 30
		left := plenty
		want, err := Solve(endsAfter{t.Context(), &left}, p)
		if err != nil {
			t.Fatal(err)
		}
		asked := plenty - left
		sign := p.Objective.sign()
		for _, share := range []float64{0, 0.1, 0.4, 0.7, 0.9, 0.99} {
			got, err := Solve(endsAfter{t.Context(), new(int(share * float64(asked)))}, p)
			if !errors.Is(err, context.Canceled) || got.Stop != Cancelled || sign*got.Bound > sign*want.Value+1e-12 {
				t.Fatalf("%s at %v: got %+v, %v", name, share, got, err)
			}
			if got.X == nil {
				continue
			}
			meetsItsCaps(t, p, got)
			if sign*got.Value < sign*want.Bound-1e-12 {
				t.Errorf("%s at %v: the value %v beats the optimum %v", name, share, got.Value, want.Value)
			}
		}
	}
}

func TestABadOutcomeOutsideTheWorkingSetIsNamed(t *testing.T) {
	p := capped(3)
	p.Outcomes.Row(7777)[2] = math.Inf(1)
	_, err := Solve(t.Context(), p)
	if diff := cmp.Diff(error(&InvalidError{Reason: "the outcome of variable 2 in scenario 7777 is +Inf"}), err); diff != "" {
		t.Error(diff)
	}
}
