package bind

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/mc"
)

// bindModel joins the book to its market.
func (b *Problem) bindModel(ctx context.Context) (err error) {
	if err = b.checkMarket(); err == nil && b.history != nil {
		err = b.history.covers(b.universe)
		b.notes = slices.Concat(b.notes, b.history.overlap(b.Tail), b.history.priceLike(b.Source))
	}
	var views []mc.View
	if err == nil && b.payoffs == nil {
		views, err = b.bindBook()
	}
	if err != nil {
		return err
	}
	for i, y := range b.payoffs {
		if b.readsUnlisted(y.formula) || b.Source.Origin().Unlisted[b.root[i]] {
			b.Space.exclude(i)
		}
	}
	if b.history != nil {
		b.market = b.historyMarket()
	} else {
		b.market, err = b.distribution(b.underlyings)
		b.market.Paths, b.market.Steps = b.paths, b.steps()
	}
	b.market.Views = views
	if b.past = b.market; err == nil && b.Source.Market.Fit != "" {
		b.market, err = b.fit(b.prior())
	}
	if err == nil {
		err = cmp.Or(b.Space.findEmpty(), b.buildModel(ctx))
	}
	if err == nil {
		err = b.checkVolatilities(ctx, b.Model)
	}
	if err == nil {
		err = b.bindStresses(ctx)
	}
	return err
}

// bindBook binds every expression of the prices, and so learns which underlyings there are.
func (b *Problem) bindBook() (views []mc.View, err error) {
	binder := b.newPayoffBinder()
	if b.book, b.payoffs, err = binder.book(); err != nil {
		return nil, err
	} else if b.book.Benchmark, b.book.Index, err = binder.benchmark(b.history, b.payoffs); err != nil {
		return nil, err
	}
	views, err = binder.views()
	b.underlyings, b.paths = binder.underlyings, binder.paths
	for i, view := range views {
		if b.readsUnlisted(view.Of) {
			views[i].Low, views[i].High = math.Inf(-1), math.Inf(1)
		}
	}
	err = cmp.Or(err, b.numberPaths())
	for i := 0; i < len(b.underlyings) && b.history != nil && err == nil; i++ {
		b.today = append(b.today, 0)
		b.today[i], err = b.priceOf(b.underlyings[i], b.history.key)
	}
	return views, err
}

func (b *Problem) buildModel(ctx context.Context) (err error) {
	if b.Model, err = mc.NewModel(ctx, b.market, b.book); err == nil {
		b.Importance, b.Structure = b.At(b.Confidence).Importance, b.analyse(len(b.underlyings)+len(b.paths))
	}
	return b.Explain(err)
}
