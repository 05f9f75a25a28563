package bind

import (
	"cmp"
	"fmt"
	"math"

	"github.com/cvarbo/cvarbo/engine/internal/keys"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/payoffs"
)

const viewsKey = "market.views"

func viewsOf(m spec.Market) []spec.View {
	if m.Views == nil {
		return nil
	}
	return *m.Views
}

func (b *priceBinder) views() ([]mc.View, error) {
	written := viewsOf(b.u.problem.Market)
	if len(written) > maxViews {
		return nil, b.u.problem.Badf(viewsKey, "the limit is %d views", maxViews)
	}
	var views []mc.View
	for i, v := range written {
		view, err := b.view(keys.Item(viewsKey, i), v)
		if err != nil {
			return nil, err
		}
		views = append(views, view)
	}
	return views, nil
}

func (b *priceBinder) view(key string, v spec.View) (view mc.View, err error) {
	p := b.u.problem
	isBounded := v.Min != nil || v.Max != nil
	isFixed := v.Mean != nil
	if v.Of == "" || isFixed == isBounded {
		return view, p.Bad(key, "a view needs `of`, and either `mean`, or `min` or `max`")
	}
	if err := cmp.Or(checkRange(p, key, v.Mean), checkRange(p, key, v.Min), checkRange(p, key, v.Max)); err != nil {
		return view, err
	}
	view.Low = valueOr(cmp.Or(v.Mean, v.Min), math.Inf(-1))
	view.High = valueOr(cmp.Or(v.Mean, v.Max), math.Inf(1))
	if view.Low > view.High {
		return view, p.Badf(key, "min %v is above max %v", view.Low, view.High)
	}
	unknown := func(name string) (*payoffs.Formula, error) {
		return nil, fmt.Errorf(`unknown name %q; a view reads prices, as in return_of("NAME") or z_of("NAME")`, name)
	}
	view.Of, err = b.u.bind(0, underKey(key+".of", v.Of), payoffs.Scope{ZOf: b.zOf, ReturnOf: b.returnOf, Lookup: unknown})
	return view, err
}
