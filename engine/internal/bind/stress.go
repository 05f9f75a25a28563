package bind

import (
	"context"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/keys"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/internal/warning"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/payoffs"
)

// Stress is a market of one scenario.
type Stress struct {
	Name   string
	Market mc.Market
	Model  *mc.Model
	Moves  []float64 // the return of each underlying

	// A dated stress has the dates of the rows that it read, and the proxy of each underlying that took one.
	From, To string
	Proxies  map[string]string
	// Pending says that a backtest's window cannot know the stress, or has no use for it. It then has no market, and no limit.
	Pending bool

	unpriced []unpriced
}

// unpriced is an underlying that has no move in a stress, and the error for a portfolio that depends on it.
type unpriced struct {
	underlying int
	err        *spec.Error
}

const losesMoreThanAll = "%s would lose more than all of its price, with a return of %v; write a fall of 20%% as -0.2"

// checkStressKeys refuses a stress that does not say in exactly one way how the prices move.
func checkStressKeys(p fault.Source, key string, s spec.Stress) error {
	ways := 0
	for _, isSet := range []bool{s.Return != "", s.From != "" || s.To != "", s.Given != nil} {
		if isSet {
			ways++
		}
	}
	switch {
	case s.Name == "" || ways == 0:
		return p.Bad(key, "a scenario needs `name` and `return`, or `name` with `from` and `to`, or with `given`")
	case ways > 1:
		return p.Bad(key, "`return`, `from` with `to`, and `given` each say how the prices move; keep one of them")
	case (s.From == "") != (s.To == ""):
		return p.Bad(key, "a dated scenario needs both `from` and `to`")
	}
	return nil
}

func (b *binder) bindStresses(ctx context.Context) error {
	for i, written := range b.p.Source.Stress {
		stress, err := b.stress(ctx, keys.Item("stress", i), written)
		if err != nil {
			return err
		}
		b.p.Stresses = append(b.p.Stresses, stress)
	}
	if !b.p.options.walks {
		return nil
	}
	// Each window of a backtest keeps to the limits of the stresses that it can know.
	limits, err := stressLimits(b.p.Source)
	b.p.Goal.Stresses = nil
	for _, limit := range limits {
		if stress := b.p.Stresses[limit.Scenario]; stress.Pending {
			b.u.warnings.Add(warning.Limit, "%s is not applied, as the history does not yet show that stress", limit.Rule.Name)
			continue
		}
		b.p.Goal.Stresses = append(b.p.Goal.Stresses, limit)
	}
	return err
}

func (b *binder) stress(ctx context.Context, key string, written spec.Stress) (Stress, error) {
	s := Stress{Name: written.Name, Proxies: map[string]string{}}
	today, err := b.moveStress(&s, key, written)
	if err != nil || s.Pending {
		return s, err
	}
	var prices [][]float64
	for i, price := range today {
		prices = append(prices, []float64{price * (1 + s.Moves[i])})
	}
	s.Market = b.p.Book.Inputs.Straight(prices)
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

// moveStress sets a stress's moves, and returns the prices that they act on.
func (b *binder) moveStress(s *Stress, key string, written spec.Stress) (today []float64, err error) {
	underlyings := b.p.Book.Inputs.Underlyings
	switch {
	case written.From != "":
		return b.p.Book.Today, b.datedMoves(s, key, written)
	case written.Given != nil:
		if today, err = b.u.pricesOf(underlyings, key+".given"); err != nil {
			return nil, err
		}
		return today, b.givenMoves(s, key+".given", *written.Given, today)
	}
	for _, name := range underlyings {
		price, move, err := b.u.writtenMove(name, key+".return", written.Return)
		if err != nil {
			return nil, err
		}
		today = append(today, price)
		s.Moves = append(s.Moves, move)
	}
	return today, nil
}

// writtenMove returns an underlying's price, and the return that an expression gives it.
func (u *universe) writtenMove(name, key, source string) (price, move float64, err error) {
	price, err = u.priceOf(name, key)
	if row, ok := u.rowOf[name]; ok && err != nil && u.isFactor(row) { // a rate may be 0, or less
		price, err = u.number(row, key, "price")
	}
	if err != nil {
		return 0, 0, err
	}
	move, err = u.number(u.describing(name), key, source)
	hasColumns := slices.Contains(u.root[:len(u.rowOf)], name)
	if e := fault.Of(err, spec.BadInput); e != nil && isCellFault(e) && !hasColumns {
		e.Message = key + ": " + text.Quoted(name) + " moves too, but has no columns; list it under factors"
	}
	if err != nil {
		return 0, 0, err
	}
	if move < -1 {
		return 0, 0, u.problem.Badf(key, losesMoreThanAll, text.Quoted(name), move)
	}
	return price, move, nil
}

// CheckStressed refuses portfolios whose outcome depends on a price that some stress has no move for. Besides the assets
// that have a weight in any of them, that outcome takes in the holdings, the benchmark and an account's cash.
func (p *Problem) CheckStressed(portfolios ...[]float64) error {
	var read map[int]bool
	for _, stress := range p.Stresses {
		for _, lacking := range stress.unpriced {
			if read == nil {
				read = p.pricesReadBy(slices.Concat(portfolios, [][]float64{p.Space.Held, p.Book.Formulas.Benchmark}))
			}
			if read[lacking.underlying] {
				return lacking.err
			}
		}
	}
	return nil
}

// pricesReadBy returns the underlyings that the outcome of some portfolios may depend on.
func (p *Problem) pricesReadBy(portfolios [][]float64) map[int]bool {
	book := p.Book
	read := map[int]bool{}
	note := func(f *payoffs.Formula) {
		for _, input := range f.Compile().Inputs() {
			read[book.Inputs.UnderlyingOf(input)] = true
		}
	}
	if book.Formulas.Index != nil {
		note(book.Formulas.Index)
	}
	for asset, y := range book.Payoffs {
		if slices.ContainsFunc(portfolios, func(x []float64) bool { return x != nil && x[asset] != 0 }) {
			read[y.Underlying] = true
			note(y.Formula)
		}
	}
	return read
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
