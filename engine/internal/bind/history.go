package bind

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/market"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/internal/warning"
)

const pricesKey = "market.prices"

// historyOf returns the market's prices or returns and their key, or nil.
func historyOf(m *spec.Market) (*spec.Table, string) {
	if m.Prices != nil {
		return m.Prices, pricesKey
	}
	return m.Returns, "market.returns"
}

// horizonOf returns how many of a history's rows a scenario spans.
func horizonOf(m *spec.Market) int { return cmp.Or(m.Horizon, 1) }

// spareRows returns how many more rows than scenarios a history has.
func spareRows(m *spec.Market) int { return market.SpareRows(m.Prices != nil, horizonOf(m)) }

// checkTable checks a table's shape, and its numbers apart from any that are gaps. It indexes the names.
func checkTable(p fault.Source, key string, t *spec.Table, isGap func(float64) bool) (map[string]int, error) {
	if t.Dates != nil && len(t.Dates) != len(t.Rows) || !slices.IsSortedFunc(t.Dates, compareDates) {
		return nil, p.Bad(key, "there must be a date for each row, oldest first")
	}
	index := map[string]int{}
	for j, name := range t.Names {
		if _, seen := index[name]; seen {
			return nil, p.Bad(key, "duplicate name "+text.Quoted(name))
		}
		index[name] = j
	}
	holdsPrices := key == pricesKey
	for i, row := range t.Rows {
		if len(row) != len(t.Names) {
			return nil, p.Badf(key, "row %d has %d values for %d names", i+1, len(row), len(t.Names))
		}
		for j, v := range row {
			if !inRange(v) && (isGap == nil || !isGap(v)) {
				return nil, p.Badf(key, "row %d, column %s: %s", i+1, text.Quoted(t.Names[j]), outOfRange(v))
			}
			if holdsPrices && v <= 0 {
				return nil, p.Badf(key, "row %d, column %s: the price %v is not positive", i+1, text.Quoted(t.Names[j]), v)
			}
		}
	}
	return index, nil
}

// bindSeries picks the rows of a history, if the market has one.
func (b *binder) bindSeries(context.Context) error {
	p := b.p.Source
	whole, key := historyOf(&p.Market)
	if whole == nil {
		return nil
	}
	if read := p.Origin().History; read != nil && read.TooFew != nil && len(whole.Rows) <= spareRows(&p.Market) {
		return read.TooFew
	}
	table, err := period(p, key, whole)
	if err != nil {
		return err
	}
	b.series = market.NewSeries(table, p.Market.Prices != nil, horizonOf(&p.Market))
	if err := cmp.Or(checkSeries(p, key, b.series), checkProbabilities(p, key, b.series)); err != nil {
		return err
	}
	b.bindToday(whole)
	b.u.warnings = append(b.u.warnings, periodWarnings(p, b.series)...)
	return nil
}

func checkSeries(p fault.Source, key string, s *market.Series) error {
	if s.Scenarios() < 1 {
		return p.Badf(key, "%d rows make no scenario at a horizon of %d", len(s.Table.Rows), s.Horizon)
	}
	if !s.Prices && s.Scenarios()*s.Horizon*len(s.Table.Names) > maxSamples {
		return p.Bad("market.horizon", "compounding this many returns over so long a horizon is past the limit; give prices")
	}
	return nil
}

func checkProbabilities(p fault.Source, key string, s *market.Series) error {
	t := s.Table
	switch {
	case t.Probability == nil:
		return nil
	case s.Prices || s.Horizon > 1:
		return p.Bad(key, "probabilities go only with returns at a horizon of 1")
	case len(t.Probability) != len(t.Rows):
		return p.Badf(key, "there are %d probabilities for %d rows", len(t.Probability), len(t.Rows))
	}
	sum := 0.0
	for i, v := range t.Probability {
		if !(v >= 0) {
			return p.Badf(key, "row %d has the probability %v", i+1, v)
		}
		sum += v
	}
	if math.Abs(sum-1) > RowTolerance {
		return p.Badf(key, "the probabilities sum to %v, not 1", sum)
	}
	return nil
}

// checkCoverage checks that every asset has a column to take its z from, and warns of a history that says too little.
func (b *binder) checkCoverage() error {
	u, s := b.u, b.series
	_, key := historyOf(&u.problem.Market)
	if s.Scenarios()*len(u.assets) > maxHistoryCells {
		return u.problem.Badf(key, "%d scenarios of %d assets are past the limit of %d values", s.Scenarios(), len(u.assets), maxHistoryCells)
	}
	for row := range u.root {
		if err := u.checkColumn(row, s); err != nil {
			return err
		}
	}
	b.warnOfOverlap()
	b.warnOfPricesAsReturns()
	return nil
}

// checkColumn checks that a row has a column to take its z from.
func (u *universe) checkColumn(row int, s *market.Series) error {
	column := u.columnOf(u.root[row])
	if _, ok := s.Column(column); ok {
		return nil
	}
	_, key := historyOf(&u.problem.Market)
	advice := text.Suggest(column, s.Table.Names)
	if u.hasAccount() && column == u.rows[row].Name {
		advice += "; to take the returns of another column, name that in the asset's column proxy, under assets or join"
	}
	return u.badAssetf(row, key, "there is no column %s%s", text.Quoted(column), advice)
}

// warnOfOverlap warns of a tail whose many windows are really one or two episodes.
func (b *binder) warnOfOverlap() {
	const fewestEpisodes = 2
	s := b.series
	separate := len(s.Table.Rows) / s.Horizon
	if s.Horizon > 1 && float64(separate)*b.p.Settings.Tail() < fewestEpisodes {
		b.u.warnings.Add(warning.Sampling, "the %d scenarios overlap: the history holds only %d separate windows of %d periods, too few to show a tail",
			s.Scenarios(), separate, s.Horizon)
	}
}

// warnOfPricesAsReturns warns of returns built in code that could be prices. Those from a file have had the reader's own check.
func (b *binder) warnOfPricesAsReturns() {
	const suspectGain = 0.5
	fromFile := b.p.Source.Origin().Lines != nil
	hasPlainReturn := func(row []float64) bool { return len(row) == 0 || slices.Min(row) < suspectGain }
	if b.series.Prices || fromFile || slices.ContainsFunc(b.series.Table.Rows, hasPlainReturn) {
		return
	}
	b.u.warnings.Add(warning.Data, "every return is a gain of 50%% or more; if these are prices, give them as Market.Prices")
}
