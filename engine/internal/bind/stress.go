package bind

import (
	"context"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/keys"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/mc"
)

// Stress is a market of one scenario.
type Stress struct {
	Name   string
	Market mc.Market
	Model  *mc.Model
}

func (b *binder) bindStresses(ctx context.Context) error {
	for i, written := range b.p.Source.Stress {
		stress, err := b.stress(ctx, keys.Item("stress", i)+".return", written)
		if err != nil {
			return err
		}
		b.p.Stresses = append(b.p.Stresses, stress)
	}
	return nil
}

func (b *binder) stress(ctx context.Context, key string, written spec.Stress) (s Stress, err error) {
	var prices [][]float64
	for _, name := range b.p.Book.Inputs.Underlyings {
		price, err := b.u.stressedPrice(name, key, written.Return)
		if err != nil {
			return s, err
		}
		prices = append(prices, []float64{price})
	}
	s = Stress{Name: written.Name, Market: b.p.Book.Inputs.Straight(prices)}
	s.Model, err = b.p.Model.On(ctx, s.Market)
	if err == nil {
		err = b.checkVolatilities(ctx, s.Model)
	}
	err = b.u.explain(err)
	if e := fault.Of(err, spec.BadInput); e != nil {
		e.Message += ", in the stress " + text.Quoted(s.Name)
	}
	return s, err
}

// stressedPrice returns an underlying's price after the return that an expression gives it.
func (u *universe) stressedPrice(name, key, source string) (float64, error) {
	price, err := u.priceOf(name, key)
	if row, ok := u.rowOf[name]; ok && err != nil && u.isFactor(row) { // a rate may be 0, or less
		price, err = u.number(row, key, "price")
	}
	if err != nil {
		return 0, err
	}
	move, err := u.number(u.describing(name), key, source)
	hasColumns := slices.Contains(u.root[:len(u.rowOf)], name)
	if e := fault.Of(err, spec.BadInput); e != nil && isCellFault(e) && !hasColumns {
		e.Message = key + ": " + text.Quoted(name) + " moves too, but has no columns; list it under factors"
	}
	if err != nil {
		return 0, err
	}
	if move < -1 {
		return 0, u.problem.Badf(key, "%s would lose more than all of its price, with a return of %v; write a fall of 20%% as -0.2", text.Quoted(name), move)
	}
	return price * (1 + move), nil
}

// describing returns the row whose columns describe an underlying. One that has no row of its own gets a new one,
// with the columns of the first asset on it, if there is such an asset.
func (u *universe) describing(underlying string) int {
	if row, ok := u.rowOf[underlying]; ok {
		return row
	}
	first := slices.Index(u.root, underlying)
	if first != noRow && u.isFactor(first) {
		return first
	}
	described := spec.Asset{Name: underlying}
	if first != noRow {
		described.Values = u.rows[first].Values
		described.Labels = u.rows[first].Labels
	}
	u.rows = append(u.rows, described)
	u.parent = append(u.parent, noRow)
	u.root = append(u.root, underlying)
	return len(u.rows) - 1
}
