// Reading the shape of the outcome from the expressions, by the rules of convex composition. It costs a walk of each
// asset's formulas, and runs once for each problem, to choose its solver.

package bind

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/payoffs"
)

// Form says how each scenario's outcome depends on the weights, before trading costs.
type Form int

// The forms.
const (
	Linear    Form = iota
	Separable      // linear, plus a part of each position that no scenario affects
	Curved         // anything else that the expressions give
	Unseen         // an outside pricer's
)

// Obstacle is a key that keeps a method from a problem, and why.
type Obstacle struct{ Key, Why string }

// Structure is what the expressions show of the outcome as a function of the weights.
type Structure struct {
	Form Form
	// Linear is the linear part of a model whose form is Linear or Separable.
	Linear *mc.Model
	// Costs is by asset, or nil if there are none.
	Costs []AssetCost
	// NotConcave is what keeps the outcome from being concave, fixed fees apart, or nil.
	NotConcave *Obstacle
}

// AssetCost is one weight's trading cost, less the separable part of its position. Costs.Share of it comes off every outcome,
// so that part is divided by the share.
type AssetCost struct {
	Formula *payoffs.Formula
	Pieces  []payoffs.Piece // on each of which it is convex; nil if it has no such pieces
	Jumps   bool            // it is not continuous, or not convex across its pieces
}

// HasMatrix reports whether the scenarios can be written as a matrix, whose product with the weights is the outcomes before costs.
func (s Structure) HasMatrix() bool { return s.Form == Linear || s.Form == Separable }

// IsConcave reports whether the outcome is concave in the weights, fixed fees apart.
func (s Structure) IsConcave() bool { return s.NotConcave == nil }

// IsLinear reports whether the outcome, after costs, is linear in the weights.
func (s Structure) IsLinear() bool { return s.HasMatrix() && s.Costs == nil && s.IsConcave() }

// Pieces returns each asset's, or nil if there are no costs.
func (s Structure) Pieces() [][]payoffs.Piece {
	var pieces [][]payoffs.Piece
	for _, cost := range s.Costs {
		pieces = append(pieces, cost.Pieces)
	}
	return pieces
}

func (b *binder) bindStructure(context.Context) error {
	s := analyse(b.p)
	b.p.Structure = s
	hasFees := slices.ContainsFunc(s.Costs, func(c AssetCost) bool { return c.Jumps })
	if hasFees && s.IsConcave() {
		b.p.Space.Discrete = append(b.p.Space.Discrete, "fixed fees")
	}
	return nil
}

func analyse(p *Problem) Structure {
	s, separated := readForm(p)
	if p.Space.Empty != nil || !p.Costs.Any() && s.Form != Separable {
		return s
	}
	for asset := range p.Names {
		trading := payoffs.Number(0)
		if p.Costs.Any() {
			trading = p.Costs.formulas[asset]
		}
		var own *payoffs.Formula
		if s.Form == Separable {
			own = separated[asset]
		}
		cost, obstacle := assetCost(p, asset, trading, own)
		s.Costs = append(s.Costs, cost)
		s.NotConcave = cmp.Or(s.NotConcave, obstacle)
	}
	return s
}

// readForm returns the structure before costs and, if it is Separable, the part of each position that no scenario affects.
func readForm(p *Problem) (Structure, []*payoffs.Formula) {
	if p.Pricing == Outside {
		return Structure{Form: Unseen, NotConcave: &Obstacle{"search.method", "an outside evaluator gives no scenarios"}}, nil
	}
	// An empty space has no ranges to reason over, and is never solved.
	if part, _ := p.Model.Nonlinear(); part == "" || p.Space.Empty != nil {
		return Structure{Form: Linear, Linear: p.Model}, nil
	}
	// An account pays its costs from cash, so a part of a position cannot stand among them.
	if linear, separated := separate(p); linear != nil && p.Account == nil {
		return Structure{Form: Separable, Linear: p.Model.WithPositions(linear)}, separated
	}
	return Structure{Form: Curved, NotConcave: notConcave(p)}, nil
}

// separate splits each position into a linear part and one that no scenario affects. It returns nils if it cannot.
func separate(p *Problem) (linear, separated []*payoffs.Formula) {
	book := p.Book.Formulas
	if book.Portfolio != nil && book.Portfolio.Degree(0) == payoffs.Nonlinear {
		return nil, nil
	}
	linear = make([]*payoffs.Formula, len(book.Assets))
	separated = make([]*payoffs.Formula, len(book.Assets))
	for i, a := range book.Assets {
		linear[i] = a.Position
		if a.Position.Degree(mc.InputWeight) != payoffs.Nonlinear {
			continue
		}
		linear[i], separated[i] = a.Position.Separate(p.Space.Range(i))
		if separated[i] == nil {
			return nil, nil
		}
	}
	return linear, separated
}

// assetCost joins a trading cost to the separable part of a position, which may be nil, and cuts them into convex pieces.
func assetCost(p *Problem, asset int, trading, own *payoffs.Formula) (AssetCost, *Obstacle) {
	within, held := p.Space.Range(asset), p.Space.Held[asset]
	formula := trading
	var pieces []payoffs.Piece
	var jumps bool
	var term string
	switch {
	case own != nil:
		formula = trading.Plus(-p.Book.Gearing()/p.Costs.Share, own)
		pieces, jumps, term = formula.Pieces(within, held)
	case p.Costs.Any():
		pieces, jumps, term = p.Costs.Pieces(asset, within)
	default:
		pieces, jumps, term = formula.Pieces(within, held)
	}
	term = cmp.Or(term, unbounded(pieces))
	if term == "" {
		return AssetCost{Formula: formula, Pieces: pieces, Jumps: jumps}, nil
	}
	cost := AssetCost{Formula: formula, Jumps: jumps}
	_, _, tradingTerm := trading.Pieces(within, held)
	if tradingTerm == "" && own != nil {
		return cost, curvedPosition(p.Names[asset], term)
	}
	why := fmt.Sprintf("the %s of %s is not convex in the trade, through the term `%s`", p.Costs.key, text.Quoted(p.Names[asset]), cmp.Or(tradingTerm, term))
	if p.Costs.key == commissionKey { // its terms are wrapped in some that the user did not write
		why = fmt.Sprintf("the %s of %s is not convex between its tiers", commissionKey, text.Quoted(p.Names[asset]))
	}
	return cost, &Obstacle{p.Costs.key, why}
}

// unbounded describes a cost that is not finite at the end of a piece, or returns "".
func unbounded(pieces []payoffs.Piece) string {
	for _, p := range pieces {
		for _, x := range []float64{p.Low, p.High} {
			if value, slope := p.At(x); !inRange(value) || !inRange(slope) {
				return fmt.Sprintf("that is not finite at x = %v", x)
			}
		}
	}
	return ""
}

func curvedPosition(name, term string) *Obstacle {
	return &Obstacle{"position", fmt.Sprintf("the position of %s is not concave in x, through the term `%s`", text.Quoted(name), term)}
}

// reachablePrices returns the range of each input.
func reachablePrices(p *Problem) []payoffs.Range {
	m := p.Market.Market()
	prices := make([]payoffs.Range, p.Book.Inputs.Len())
	for i := range prices {
		switch {
		case p.Pricing == Listed:
			z := m.Prices(i)
			prices[i] = payoffs.Range{Low: slices.Min(z), High: slices.Max(z)}
		case m.Distribution == mc.Lognormal:
			prices[i] = payoffs.Range{Low: 0, High: math.Inf(1)}
		default:
			prices[i] = payoffs.Range{Low: math.Inf(-1), High: math.Inf(1)}
		}
	}
	return prices
}

// notConcave applies the rules of composition to the positions and the portfolio, over the prices that the market can reach.
func notConcave(p *Problem) *Obstacle {
	prices := reachablePrices(p)
	plain := fixedFormula("x * y", positionVariables())
	var total payoffs.Range
	curved := false
	for i, a := range p.Book.Formulas.Assets {
		position := cmp.Or(a.Position, plain)
		inputs := []payoffs.Range{mc.InputWeight: p.Space.Range(i), mc.InputPayoff: a.Payoff.Range(prices), mc.InputPrice: prices[a.Underlying]}
		if term := position.NotConcave(inputs); term != "" {
			return curvedPosition(p.Names[i], term)
		}
		reach := position.Range(inputs)
		total.Low += reach.Low
		total.High += reach.High
		curved = curved || position.Degree(mc.InputWeight) == payoffs.Nonlinear
	}
	portfolio := p.Book.Formulas.Portfolio
	if portfolio == nil {
		return nil
	}
	total = payoffs.Range{Low: max(total.Low, -maxMagnitude), High: min(total.High, maxMagnitude)}
	if term := portfolio.NotConcave([]payoffs.Range{total}); term != "" {
		return &Obstacle{"portfolio", fmt.Sprintf("the portfolio expression is not concave in total, through the term `%s`", term)}
	}
	rises := ValueAt(portfolio.Derivative(0), total.High) >= 0 // a concave slope is least at the top
	if curved && !rises {
		return &Obstacle{"portfolio", "the portfolio expression can fall as total rises, and the positions are not linear in x"}
	}
	return nil
}
