// Package mc estimates a portfolio's return, VaR and CVaR over scenarios.
//
// A [Model] joins a [Market], which says how prices are distributed, to a
// [Book], which says what they pay. [Model.Scenarios] gives a fixed [Set] to
// estimate from. An estimate depends only on the model, the weights and the
// set's options, never on the number of workers or the kernel set.
package mc

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/payoffs"
)

// The inputs of a position's formula.
const (
	InputWeight = iota // x
	InputPayoff        // y
	InputPrice         // z, of the asset's own underlying
)

// Book describes the assets. The outcome of weights x is
// Portfolio(Σ Position(x, Payoff(z), z)) - Σ Benchmark * Payoff(z) - Index(z).
type Book struct {
	Assets    []Asset
	Portfolio *payoffs.Formula // of the total, input 0; nil means the total itself
	Benchmark []float64        // a weight for each asset, or nil
	Index     *payoffs.Formula // the rest of the benchmark, linear in the prices; may be nil
}

// Asset is one thing that can be held.
type Asset struct {
	Underlying int              // its index in the market
	Payoff     *payoffs.Formula // input i is the price of underlying i
	Position   *payoffs.Formula // nil means x*y
	// ExpectedPayoff, if set, replaces the payoff's mean in expected returns. It does not affect risk.
	ExpectedPayoff *float64
}

// Moments describes one asset's payoff.
type Moments struct {
	Mean, SD float64
	StdErr   float64 // of Mean; 0 unless the mean had to be simulated
	// WildLoss and WildGain say that the variance on that side is infinite, or
	// beyond any sample's reach. A tail that it drives has no valid standard error.
	WildLoss, WildGain bool
}

// NonFiniteError reports an expression that has no finite value somewhere it is needed.
type NonFiniteError struct {
	Part  string  // "payoff", "position", "portfolio" or "view"
	Asset int     // -1 for the portfolio; for a view, its number
	At    float64 // the payoff's z, the position's x or the portfolio's total
	// Value is NaN or an infinity. A finite one marks a payoff with no mean:
	// for a pole at At or, if At is infinite, for its heavy tail.
	Value float64
}

func (e *NonFiniteError) Error() string {
	return fmt.Sprintf("the %s of asset %d is %v at %g", e.Part, e.Asset, e.Value, e.At)
}

// isHeavyTail reports whether a payoff has no mean because of its tail.
func (e *NonFiniteError) isHeavyTail() bool { return math.IsInf(e.At, 0) }

// Model is a book in a market, ready to evaluate. It is safe for concurrent use.
type Model struct {
	market Market
	book   Book

	// formulas has one for each column of a scenario: each asset's payoff, then each price
	// that a position reads, and then, in a simulated market, any index and the views.
	formulas  []*payoffs.Formula
	firstView int

	positions []position
	portfolio *payoffs.Program // nil for the total itself
	moments   []Moments
	indexMean float64

	tilt        *tilt   // nil unless it is simulated with views
	entropy     float64 // of that tilt, relative to none
	tiltSupport float64 // see ViewSupport

	history    *history    // for a finite market
	simulation *simulation // for any other

	pools *pools // shared with the models that are derived from this one
}

// pools holds scratch memory between calls.
type pools struct{ workers, pilots, partTallies sync.Pool }

// position is an asset's compiled position.
type position struct {
	program     *payoffs.Program // nil for x*y
	curved      bool             // not a multiple of y plus a constant, so it is run on every scenario
	priceColumn int
}

func newPosition(f *payoffs.Formula, priceColumn int) position {
	if f == nil {
		return position{priceColumn: priceColumn}
	}
	curved := f.Degree(InputPrice) != payoffs.Independent || f.Degree(InputPayoff) == payoffs.Nonlinear
	return position{program: f.Compile(), curved: curved, priceColumn: priceColumn}
}

// NewModel compiles a book and finds each payoff's moments. A payoff that is
// not finite wherever the market can reach gives a *NonFiniteError. The market
// and the book must not change afterwards.
func NewModel(ctx context.Context, market Market, book Book) (*Model, error) {
	if market.Scenarios != nil {
		market.Prices = func(underlying int) []float64 { return market.Scenarios[underlying] }
	}
	m := &Model{market: market, book: book, moments: make([]Moments, len(book.Assets)), pools: &pools{}}
	for _, a := range book.Assets {
		m.formulas = append(m.formulas, a.Payoff)
	}
	for i, a := range book.Assets {
		priceColumn := i
		if a.Position != nil && a.Position.Degree(InputPrice) != payoffs.Independent {
			priceColumn = len(m.formulas)
			m.formulas = append(m.formulas, payoffs.Input(a.Underlying))
		}
		m.positions = append(m.positions, newPosition(a.Position, priceColumn))
	}
	if book.Portfolio != nil {
		m.portfolio = book.Portfolio.Compile()
	}
	prepare := m.prepareSimulation
	if m.Finite() {
		prepare = m.prepareHistory
	}
	if err := prepare(ctx); err != nil {
		return nil, err
	}
	return m, nil
}

// WithPositions returns a model of the same scenarios under other positions, which read a price only where m's do.
func (m *Model) WithPositions(positions []*payoffs.Formula) *Model {
	twin := new(*m)
	twin.book.Assets = slices.Clone(m.book.Assets)
	twin.positions = nil
	for i, f := range positions {
		twin.book.Assets[i].Position = f
		twin.positions = append(twin.positions, newPosition(f, m.positions[i].priceColumn))
	}
	return twin
}

// On returns a model of the same book in another market.
func (m *Model) On(ctx context.Context, market Market) (*Model, error) {
	return NewModel(ctx, market, m.book)
}

// Reweighted returns a finite model under other probabilities.
func (m *Model) Reweighted(probability []float64) *Model {
	twin := new(*m)
	twin.moments = slices.Clone(m.moments)
	twin.history = new(*m.history)
	twin.history.probability = probability
	for i := range twin.moments {
		twin.moments[i].Mean = dense.Dot(probability, m.history.column(i))
	}
	return twin
}

// Finite reports whether the market is a list of scenarios rather than a distribution.
func (m *Model) Finite() bool { return m.market.Prices != nil }

// Moments returns the mean and spread of an asset's payoff.
func (m *Model) Moments(asset int) Moments { return m.moments[asset] }

// Nonlinear names what keeps the outcome from being linear in the weights:
// "position" with the first such asset, "portfolio", or "" if nothing does.
func (m *Model) Nonlinear() (part string, asset int) {
	for i, a := range m.book.Assets {
		if a.Position != nil && a.Position.Degree(InputWeight) == payoffs.Nonlinear {
			return "position", i
		}
	}
	if m.curvedPortfolio() {
		return "portfolio", -1
	}
	return "", -1
}

func (m *Model) curvedPortfolio() bool {
	return m.portfolio != nil && m.book.Portfolio.Degree(0) == payoffs.Nonlinear
}

// onlySumsColumns reports whether every column of a scenario is a payoff, and an outcome is a weighted sum of those.
func (m *Model) onlySumsColumns() bool {
	return len(m.formulas) == len(m.positions) && m.portfolio == nil && !m.ReturnNeedsScenarios()
}

// meanShift is what must be added to an asset's payoff to give it its expected value.
func (m *Model) meanShift(asset int) float64 {
	if expected := m.book.Assets[asset].ExpectedPayoff; expected != nil {
		return *expected - m.moments[asset].Mean
	}
	return 0
}

func (m *Model) hasBenchmark() bool { return m.book.Benchmark != nil || m.book.Index != nil }

// benchmarkReturn returns the benchmark's expected outcome.
func (m *Model) benchmarkReturn() (mean float64) {
	for i, weight := range m.book.Benchmark {
		mean += float64(weight * (m.moments[i].Mean + m.meanShift(i)))
	}
	return mean + m.indexMean
}

// benchmarkColumns returns the benchmark's weight in each column of a simulated scenario, or nil.
func (m *Model) benchmarkColumns() []float64 {
	if m.book.Index == nil || m.Finite() {
		return m.book.Benchmark
	}
	weights := make([]float64, m.firstView)
	copy(weights, m.book.Benchmark)
	weights[m.indexColumn()] = 1
	return weights
}

// take returns a *T from a pool, or a new one.
func take[T any](pool *sync.Pool) *T {
	if v, ok := pool.Get().(*T); ok {
		return v
	}
	return new(T)
}

// finite reports whether v is neither NaN nor infinite.
func finite[T float32 | float64](v T) bool { return !dense.NotFinite(float64(v)) }
