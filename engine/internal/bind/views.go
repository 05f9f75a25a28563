package bind

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/keys"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/payoffs"
)

const viewsKey = "market.views"

func viewsOf(m spec.Market) []spec.View { return *cmp.Or(m.Views, new([]spec.View)) }

func (b *payoffBinder) views() (views []mc.View, err error) {
	p := b.problem
	if len(viewsOf(p.Market)) > maxViews {
		return nil, p.Bad(viewsKey, fmt.Sprintf("the limit is %d views", maxViews))
	}
	scope := payoffs.Scope{ZOf: b.zOf, ReturnOf: b.returnOf, Lookup: func(name string) (*payoffs.Formula, error) {
		return nil, fmt.Errorf(`unknown name %q; a view reads prices, as in return_of("NAME") or z_of("NAME")`, name)
	}}
	for i, v := range viewsOf(p.Market) {
		key, view := keys.Item(viewsKey, i), mc.View{Low: valueOr(v.Mean, valueOr(v.Min, math.Inf(-1))), High: valueOr(v.Mean, valueOr(v.Max, math.Inf(1)))}
		switch given := valueOr(v.Mean, 0) + valueOr(v.Min, 0) + valueOr(v.Max, 0); {
		case v.Of == "" || (v.Mean == nil) == (v.Min == nil && v.Max == nil):
			return nil, p.Bad(key, "a view needs `of`, and either `mean`, or `min` or `max`")
		case !inRange(given):
			return nil, p.Bad(key, outOfRange(given))
		case view.Low > view.High:
			return nil, p.Bad(key, fmt.Sprintf("min %v is above max %v", view.Low, view.High))
		}
		if view.Of, err = b.bind(0, key+".of", v.Of, scope); err != nil {
			return nil, err
		}
		views = append(views, view)
	}
	return views, nil
}

// unmet names the views that no reweighting can meet.
func (u *universe) unmet(e *mc.ViewError) error {
	var names []string
	for _, i := range e.Views {
		names = append(names, fmt.Sprintf("view %d (%s)", i+1, text.Printable(text.Clip(viewsOf(u.problem.Market)[i].Of, 60))))
	}
	message := "no reweighting of the scenarios meets " + strings.Join(names, " together with ")
	if len(names) == 1 {
		message += fmt.Sprintf("; over them it runs from %s to %s", text.Figure(e.Least), text.Figure(e.Most))
	}
	return fault.Caused(fault.At(u.problem.Place(keys.Item(viewsKey, e.Views[0])), viewsKey+": "+message), e)
}
