package convex

// This file checks the measures of a Program, and chooses the relaxation that can take them.

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/decompose"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
)

const (
	// worstTail is a tail below the mass of any scenario that can matter, so that its CVaR is the worst loss.
	worstTail = 1e-100
	// shareRounding is how far from 1 the shares of a budget may sum.
	shareRounding = 1e-9
)

func (m Measure) hasTail() bool { return m == TailMean || m == Entropic || m == TailDrawdown }

func (m Measure) bearsCosts() bool { return m == TailMean || m == Worst || m == Entropic || m == Loss }

// isTailMean reports whether the measure is a CVaR or the loss, which the simplex method and cutting planes can take.
func (m Measure) isTailMean() bool { return m == TailMean || m == Worst || m == Loss }

// terms returns those of the risk and the caps.
func (p *Program) terms() []Term {
	terms := slices.Clone(p.Risk)
	for _, c := range p.Caps {
		terms = append(terms, c.Terms...)
	}
	return terms
}

// needsInterior reports whether only the interior-point method can solve the program.
func (p *Program) needsInterior() bool {
	return p.Budget != nil || slices.ContainsFunc(p.terms(), func(t Term) bool { return !t.Of.isTailMean() })
}

func (p *Program) checkMeasures() error {
	for _, term := range p.terms() {
		if err := p.checkTerm(term); err != nil {
			return err
		}
	}
	if slices.ContainsFunc(p.Caps, func(c Cap) bool { return math.IsNaN(c.Max) }) {
		return lp.Invalid("a cap is NaN")
	}
	if p.Objective == Ratio && slices.ContainsFunc(p.Risk, func(t Term) bool { return t.Of == Variance }) {
		return lp.Invalid("the risk in a ratio must scale with x, and a variance does not")
	}
	if p.Tangents != nil && p.needsInterior() {
		return lp.Invalid("outcomes that are given by tangents allow only CVaR, the worst loss and the gain, and no budget")
	}
	if p.Budget == nil {
		return nil
	}
	return p.checkBudget()
}

func (p *Program) checkTerm(t Term) error {
	if t.Of < TailMean || t.Of > Loss {
		panic("convex: unknown measure")
	}
	mayBeNegative := t.Of == Loss && p.Tangents == nil && !p.hasCosts()
	if dense.NotFinite(t.Weight) || t.Weight < 0 && !mayBeNegative {
		return lp.Invalid("a measure has the weight %g", t.Weight)
	}
	if t.Of.hasTail() && !(t.Tail > 0 && t.Tail <= 1) {
		return lp.Invalid("a measure has the tail %g; it must be above 0 and at most 1", t.Tail)
	}
	return nil
}

func (p *Program) checkBudget() error {
	if p.Objective != CVaR {
		panic("convex: a budget needs the objective CVaR")
	}
	risk := p.risk()
	if len(risk) != 1 || risk[0].Of != TailMean && risk[0].Of != Volatility {
		return lp.Invalid("a budget shares out one CVaR or the volatility")
	}
	for j, share := range p.Budget {
		if !(share >= 0) {
			return lp.Invalid("variable %d has the share %g", j, share)
		}
	}
	if total := dense.SumAbs(p.Budget); math.Abs(total-1) > shareRounding {
		return lp.Invalid("the shares of the budget sum to %g", total)
	}
	return nil
}

// risk returns the terms that the objectives CVaR and Ratio read.
func (p *Program) risk() []Term {
	if p.Risk == nil {
		return []Term{{Of: TailMean, Tail: p.Tail, Weight: 1}}
	}
	return p.Risk
}

// withoutIdleMeasures returns the program without the caps that are infinite, and the terms that count for nothing.
func (p Program) withoutIdleMeasures() (Program, error) {
	weighty := func(terms []Term) []Term {
		return slices.DeleteFunc(slices.Clone(terms), func(t Term) bool { return t.Weight == 0 })
	}
	p.Risk = weighty(p.Risk)
	if p.Objective != CVaR && p.Objective != Ratio {
		p.Risk = nil
	}
	var caps []Cap
	for _, c := range p.Caps {
		c.Terms = weighty(c.Terms)
		switch {
		case math.IsInf(c.Max, -1) || len(c.Terms) == 0 && c.Max < 0:
			return p, ErrInfeasible
		case !math.IsInf(c.Max, 1) && len(c.Terms) > 0:
			caps = append(caps, c)
		}
	}
	p.Caps = caps
	return p, nil
}

// mixture returns terms that are all CVaRs or the loss.
func mixture(terms []Term) *decompose.Mixture {
	m := &decompose.Mixture{}
	for _, t := range terms {
		switch t.Of {
		case Loss:
			m.Loss += t.Weight
		case Worst:
			m.Terms = append(m.Terms, decompose.Term{Tail: worstTail, Weight: t.Weight})
		default:
			m.Terms = append(m.Terms, decompose.Term{Tail: t.Tail, Weight: t.Weight})
		}
	}
	return m
}
