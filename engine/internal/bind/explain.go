package bind

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/keys"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/mc"
)

// Explain words an error of package mc as the fault of an expression or a view. It returns any other error as it is.
func (p *Problem) Explain(err error) error { return p.universe.explain(err) }

func (u *universe) explain(err error) error {
	if e, ok := errors.AsType[*mc.ViewError](err); ok {
		return u.explainViews(e)
	}
	if e, ok := errors.AsType[*mc.NonFiniteError](err); ok {
		return u.explainNonFinite(e)
	}
	return err
}

func (u *universe) explainNonFinite(e *mc.NonFiniteError) error {
	what := "has no mean, as it runs to infinity"
	switch {
	case math.IsInf(e.Value, 0):
		what = "is infinite, or beyond 3e38,"
	case math.IsNaN(e.Value):
		what = "is NaN"
	}
	switch e.Part {
	case "view":
		return u.problem.Badf(keys.Item(viewsKey, e.Asset)+".of", "it %s in some scenario", what)
	case "portfolio":
		return u.problem.Badf("portfolio", "the outcome %s at total = %s", what, text.Figure(e.At))
	case "position":
		return u.problem.Badf("position", "asset %s: the position %s at x = %s", text.Quoted(u.assets[e.Asset].Name), what, text.Figure(e.At))
	}
	message := fmt.Sprintf("the payoff %s at z = %s", what, text.Figure(e.At))
	switch {
	case math.IsInf(e.At, 0):
		message = "the payoff grows too fast to have a mean under tails this heavy; cap it, or choose lighter tails"
	case e.At <= 0 && u.pricesCanBeNegative():
		message += "; this market's prices can be negative, so guard z with max, or use distribution: lognormal"
	}
	if u.payoffOf(e.Asset).row != noRow || u.problem.Payoff == "" {
		return u.badAsset(e.Asset, "payoff", message)
	}
	return u.problem.Badf("payoff", "asset %s: %s", text.Quoted(u.assets[e.Asset].Name), message)
}

// pricesCanBeNegative reports whether the market is a distribution other than the lognormal.
func (u *universe) pricesCanBeNegative() bool {
	history, _ := historyOf(&u.problem.Market)
	return history == nil && u.problem.Market.Distribution != string(mc.Lognormal)
}

// explainViews names the views that no reweighting can meet.
func (u *universe) explainViews(e *mc.ViewError) error {
	var names []string
	for _, i := range e.Views {
		of := viewsOf(u.problem.Market)[i].Of
		names = append(names, fmt.Sprintf("view %d (%s)", i+1, text.Printable(text.Clip(of, quotedLength))))
	}
	message := "no reweighting of the scenarios meets " + strings.Join(names, " together with ")
	if len(names) == 1 {
		message += fmt.Sprintf("; over them it runs from %s to %s", text.Figure(e.Least), text.Figure(e.Most))
	}
	place := u.problem.Place(keys.Item(viewsKey, e.Views[0]))
	return fault.Caused(fault.At(place, viewsKey+": "+message), e)
}
