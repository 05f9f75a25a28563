// Package enginetest has what the tests of the engine's inner packages share: small problems, and true answers
// by arithmetic that owes nothing to the engine.
package enginetest

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/formulate"
	"github.com/cvarbo/cvarbo/engine/spec"
)

// Must panics on an error that no test expects.
func Must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// Load reads a problem file, under the name p.yaml.
func Load(source string) *spec.Problem {
	return Must(engine.LoadFS(fstest.MapFS{"p.yaml": {Data: []byte(source)}}, "p.yaml"))
}

// Invested is the lines of a problem whose weights sum to 1.
const Invested = "constraints: {fully_invested: true}\n"

// OnReturns returns a problem on a dated history of returns, with the further lines of a problem file.
// Its assets are named as Name says.
func OnReturns(rows [][]float64, lines string) *spec.Problem {
	p := Must(engine.LoadFS(fstest.MapFS{
		"p.yaml": {Data: []byte("market: {returns: r.csv}\n" + lines)},
		"r.csv":  {Data: []byte(stubTable(len(rows[0])))},
	}, "p.yaml"))
	p.Market.Returns = Table(rows)
	return p
}

// stubTable lets a file be read before its numbers are put in, which spares printing and parsing them.
func stubTable(assets int) string {
	var b strings.Builder
	b.WriteString("date")
	for asset := range assets {
		b.WriteString("," + Name(asset))
	}
	for row := range 3 {
		b.WriteString("\n" + Date(row))
		for asset := range assets {
			fmt.Fprintf(&b, ",%.5f", 0.01*math.Sin(float64(1+row*assets+asset)))
		}
	}
	return b.String() + "\n"
}

// Name returns that of an asset: A to Z, and then N26 and so on.
func Name(asset int) string {
	if asset < 26 {
		return string(rune('A' + asset))
	}
	return fmt.Sprint("N", asset)
}

// Date returns that of a row.
func Date(row int) string {
	return time.Date(2000, 1, 1+row, 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
}

// Table gives rows their names and dates.
func Table(rows [][]float64) *spec.Table {
	t := &spec.Table{Rows: rows}
	for asset := range rows[0] {
		t.Names = append(t.Names, Name(asset))
	}
	for row := range rows {
		t.Dates = append(t.Dates, Date(row))
	}
	return t
}

// Bind binds a problem that is priced by its own scenarios.
func Bind(p *spec.Problem) *bind.Problem {
	return Must(bind.New(context.Background(), p, bind.OptionsOf(spec.Options{Workers: 1})))
}

// Formulate prepares a bound problem for a solver.
func Formulate(p *bind.Problem) *formulate.Formulation {
	return Must(formulate.New(context.Background(), p))
}

// Optimize solves a problem from end to end.
func Optimize(p *spec.Problem) *spec.Result {
	return Must(engine.Optimize(context.Background(), p, spec.Options{Workers: 1, SkipOptimum: true}))
}

// Evaluate returns the figures of weights, in the assets' order.
func Evaluate(p *spec.Problem, x ...float64) *spec.Result {
	var weights spec.Weights
	for asset, v := range x {
		weights = append(weights, spec.Weight{Name: Name(asset), Value: v})
	}
	return Must(engine.Evaluate(context.Background(), p, weights, spec.Options{Workers: 1}))
}

// SD is the standard deviation of the returns that Independent draws.
const SD = 0.01

// Independent returns normal returns with a mean of 0, which are independent in time and between assets.
func Independent(seed uint64, rows, assets int) [][]float64 {
	random := rand.New(rand.NewPCG(seed, 0))
	return Rows(rows, assets, func(int, int) float64 { return SD * random.NormFloat64() })
}

// Correlated returns normal returns that share one factor, and differ in their means and variances.
func Correlated(seed uint64, rows, assets int) [][]float64 {
	random := rand.New(rand.NewPCG(seed, 0))
	factor := 0.0
	return Rows(rows, assets, func(_, asset int) float64 {
		if asset == 0 {
			factor = random.NormFloat64()
		}
		mean := 0.002 * float64(1+asset%3)
		own := 0.006 * float64(1+asset%4)
		return mean + 0.01*factor + own*random.NormFloat64()
	})
}

// Rows fills a table, row by row.
func Rows(rows, assets int, cell func(row, asset int) float64) [][]float64 {
	table := make([][]float64, rows)
	for row := range table {
		for asset := range assets {
			table[row] = append(table[row], cell(row, asset))
		}
	}
	return table
}

// Dot returns a·b.
func Dot(a, b []float64) float64 {
	sum := 0.0
	for i := range a {
		sum += a[i] * b[i]
	}
	return sum
}

// Outcomes returns those of weights x in each row.
func Outcomes(rows [][]float64, x []float64) []float64 {
	var outcomes []float64
	for _, row := range rows {
		outcomes = append(outcomes, Dot(row, x))
	}
	return outcomes
}

// Mean returns the average.
func Mean(values []float64) float64 {
	sum := 0.0
	for _, v := range values {
		sum += v
	}
	return sum / float64(len(values))
}

// CVaR returns the mean loss over the worst share of equally likely outcomes, by sorting.
func CVaR(outcomes []float64, tail float64) float64 {
	count := tail * float64(len(outcomes))
	loss := 0.0
	for rank, v := range slices.Sorted(slices.Values(outcomes)) {
		loss -= v * min(max(count-float64(rank), 0), 1)
	}
	return loss / count
}

// NormalCVaR returns that of a standard normal.
func NormalCVaR(confidence float64) float64 {
	z := math.Sqrt2 * math.Erfinv(2*confidence-1)
	return math.Exp(-z*z/2) / math.Sqrt(2*math.Pi) / (1 - confidence)
}

// LeastOnGrid returns the least of f over three weights that are multiples of 1/steps, not negative, and sum to 1.
func LeastOnGrid(steps int, f func(x []float64) float64) float64 {
	least, n := math.Inf(1), float64(steps)
	for i := 0.0; i <= n; i++ {
		for j := 0.0; i+j <= n; j++ {
			least = min(least, f([]float64{i / n, j / n, (n - i - j) / n}))
		}
	}
	return least
}

// Near checks a figure.
func Near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.10g, want %.10g ± %.2g", what, got, want, tolerance)
	}
}

// Between checks that a figure lies in a range, ends included.
func Between(t testing.TB, what string, got, least, most float64) {
	t.Helper()
	if !(least <= got && got <= most) {
		t.Errorf("%s is %.10g, want from %.10g to %.10g", what, got, least, most)
	}
}

// Mentions reports whether some text has a part.
func Mentions(texts []string, part string) bool {
	return slices.ContainsFunc(texts, func(text string) bool { return strings.Contains(text, part) })
}

// Warns checks that some warning has a part.
func Warns(t testing.TB, warnings []string, part string) {
	t.Helper()
	if !Mentions(warnings, part) {
		t.Errorf("the warnings %q lack %q", warnings, part)
	}
}

// Fails checks an error's kind, and that its text has the given parts.
func Fails(t testing.TB, err error, kind spec.Kind, parts ...string) {
	t.Helper()
	if fault.Of(err, kind) == nil {
		t.Errorf("got %v, want a failure of kind %s with %q", err, kind, parts)
		return
	}
	for _, part := range parts {
		if !strings.Contains(err.Error(), part) {
			t.Errorf("%q lacks %q", err, part)
		}
	}
}
