package risk

import (
	"slices"

	"github.com/expr-lang/expr/ast"
)

// Inequality is a limit as it was written, but with any side that is only a number on the right.
type Inequality struct {
	Text        Text
	Left, Right Affine
	AtLeast     bool // the left must be at least the right, and not at most
}

// ParseInequality reads a limit, and refuses one that is not convex. An error is as for Parse.
func (s Scope) ParseInequality(key, source string) (*Inequality, error) {
	r := reader{scope: s, text: Text{Key: key, Source: source}}
	root, err := r.tree()
	if err != nil {
		return nil, err
	}
	comparison, ok := root.(*ast.BinaryNode)
	if !ok || !slices.Contains([]string{"<=", "<", ">=", ">"}, comparison.Operator) {
		return nil, r.blame(root, "a limit is one comparison, with <= or >=, such as volatility <= 0.01")
	}
	limit := &Inequality{AtLeast: comparison.Operator[0] == '>'}
	if limit.Left, err = r.side(comparison.Left); err != nil {
		return nil, err
	}
	if limit.Right, err = r.side(comparison.Right); err != nil {
		return nil, err
	}
	limit.Text = r.text
	if len(limit.Left.Terms) == 0 {
		limit.Left, limit.Right = limit.Right, limit.Left
		limit.AtLeast = !limit.AtLeast
	}
	excess := limit.excess().Terms
	if len(excess) == 0 {
		return nil, r.blame(root, "the limit depends on no measure; %s", listMeasures())
	}
	return limit, r.text.checkConvex(excess, "a limit that holds it up")
}

func (r *reader) side(node ast.Node) (Affine, error) {
	value, err := r.read(node)
	if err == nil && value.Denominator != nil {
		err = r.blame(node, "a limit cannot divide by a measure; multiply it out, as in mean >= 0.05 * volatility")
	}
	return value.Numerator, err
}

// excess returns what the limit keeps at or below 0.
func (i *Inequality) excess() Affine {
	if i.AtLeast {
		return i.Right.plus(-1, i.Left)
	}
	return i.Left.plus(-1, i.Right)
}

// Rule returns what identifies the limit.
func (i *Inequality) Rule() Rule { return Rule{Key: i.Text.Key, Name: i.Text.String(), Written: i} }

// With returns the goal with a further limit. One on the mean alone becomes the floor, if the goal has none.
func (g Goal) With(limit *Inequality) Goal {
	rule := limit.Rule()
	excess := limit.excess()
	sum, scale := excess.Terms.normalised()
	if sum.isNegatedMean() && g.Floor == nil {
		g.Floor = &Floor{Rule: rule, Min: excess.Constant / scale}
		return g
	}
	g.Caps = append(slices.Clip(g.Caps), Cap{Rule: rule, Of: sum, Max: 0 - excess.Constant/scale})
	return g
}

// Inequalities lists the limits that were written as such.
func (g Goal) Inequalities() []*Inequality {
	var written []*Inequality
	for _, rule := range g.Rules() {
		if rule.Written != nil {
			written = append(written, rule.Written)
		}
	}
	return written
}

// ForGiven returns the goal with the limits that given weights are held to: all but a floor or a cap that is set by a key
// of its own, as those say what to solve for.
func (g Goal) ForGiven() Goal {
	if g.Floor != nil && g.Floor.Rule.Written == nil {
		g.Floor = nil
	}
	if c := g.HeadlineCap(); c != nil && c.Rule.Written == nil {
		return g.Without(c.Rule)
	}
	return g
}
