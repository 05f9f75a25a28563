package bind

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/mc"
)

// history is a table of prices or returns, within its period.
type history struct {
	*spec.Table
	key       string
	index     map[string]int
	prices    bool
	horizon   int
	scenarios int
}

// newHistory returns nil if the market is a distribution.
func newHistory(p fault.Source) (*history, error) {
	t, key := historyOf(&p.Market)
	if t == nil {
		return nil, nil
	} else if err := p.Origin().TooFew; err != nil && len(t.Rows) <= spareRows(&p.Market) {
		return nil, err
	}
	h := &history{key: key, prices: t == p.Market.Prices, horizon: cmp.Or(p.Market.Horizon, 1)}
	t, err := period(p, key, t)
	if err != nil {
		return nil, err
	}
	h.index = make(map[string]int, len(t.Names))
	for j, name := range t.Names {
		h.index[name] = j
	}
	switch h.Table, h.scenarios = t, len(t.Rows)-spareRows(&p.Market); {
	case h.scenarios < 1:
		return nil, p.Bad(key, fmt.Sprintf("%d rows make no scenario at a horizon of %d", len(t.Rows), h.horizon))
	case t.Probability != nil && (h.prices || h.horizon > 1):
		return nil, p.Bad(key, "probabilities go only with returns at a horizon of 1")
	case t.Probability != nil && len(t.Probability) != len(t.Rows):
		return nil, p.Bad(key, fmt.Sprintf("there are %d probabilities for %d rows", len(t.Probability), len(t.Rows)))
	case !h.prices && h.scenarios*h.horizon*len(t.Names) > maxSamples:
		return nil, p.Bad("market.horizon", "compounding this many returns over so long a horizon is past the limit; give prices")
	}
	sum := 0.0
	for i, v := range t.Probability {
		if sum += v; !(v >= 0) {
			return nil, p.Bad(key, fmt.Sprintf("row %d has the probability %v", i+1, v))
		}
	}
	if t.Probability != nil && math.Abs(sum-1) > 1e-9 {
		return nil, p.Bad(key, fmt.Sprintf("the probabilities sum to %v, not 1", sum))
	}
	return h, nil
}

// lastPrice is the default of the column price.
func (h *history) lastPrice(name string) (float64, bool) {
	j, ok := h.index[name]
	if ok && h.prices {
		return h.Rows[len(h.Rows)-1][j], true
	}
	return 1, ok
}

// growth returns 1 + the return of a column over so many periods from a row.
func (h *history) growth(row, periods, column int) float64 {
	if h.prices {
		return h.Rows[row+periods][column] / h.Rows[row][column]
	}
	growth := 1.0
	for _, returns := range h.Rows[row : row+periods] {
		growth *= 1 + returns[column]
	}
	return growth
}

// covers checks that every asset has a column to take its z from.
func (h *history) covers(u *universe) error {
	if h.scenarios*len(u.assets) > maxHistoryCells {
		return u.problem.Bad(h.key, fmt.Sprintf("%d scenarios of %d assets are past the limit of %d values", h.scenarios, len(u.assets), maxHistoryCells))
	}
	for i, root := range u.root {
		if _, ok := h.index[root]; !ok {
			return u.badAsset(i, h.key, fmt.Sprintf("there is no column %s%s", text.Quoted(root), text.Suggest(root, h.Names)))
		}
	}
	return nil
}

// priceLike warns of returns built in code that could be prices. Those from a file have had the reader's own check.
func (h *history) priceLike(p fault.Source) []string {
	const gain = 0.5
	if h.prices || p.Origin().Lines != nil || slices.ContainsFunc(h.Rows, func(row []float64) bool { return len(row) == 0 || slices.Min(row) < gain }) {
		return nil
	}
	return []string{"every return is a gain of 50% or more; if these are prices, give them as Market.Prices"}
}

// overlap warns of a tail whose many windows are really one or two episodes.
func (h *history) overlap(tail float64) []string {
	const fewestEpisodes = 2
	if separate := len(h.Rows) / h.horizon; h.horizon > 1 && float64(separate)*tail < fewestEpisodes {
		return []string{fmt.Sprintf("the %d scenarios overlap: the history holds only %d separate windows of %d periods, too few to show a tail", h.scenarios, separate, h.horizon)}
	}
	return nil
}

// historyMarket applies each window's growth to today's prices.
func (b *Problem) historyMarket() mc.Market {
	h := b.history
	market, columns := mc.Market{Probability: h.Probability}, b.historyColumns()
	if halfLife := b.Source.Market.HalfLife; halfLife > 0 {
		market.Probability = make([]float64, h.scenarios)
		for age := range h.scenarios {
			market.Probability[h.scenarios-1-age] = math.Exp2(-float64(age) / halfLife)
		}
		normalise(market.Probability)
	}
	along := b.inputsOf(h.scenarios, func(int) int { return h.horizon }, func(i, s, step int) float64 { return b.today[i] * h.growth(s, step, columns[i]) })
	market.Prices = func(i int) []float64 {
		if i >= len(columns) {
			return along(i)
		}
		z := make([]float64, h.scenarios) // the same, in half the time
		for s := range z {
			z[s] = b.today[i] * h.growth(s, h.horizon, columns[i])
		}
		return z
	}
	return market
}

// historyColumns returns each underlying's column.
func (b *Problem) historyColumns() []int {
	columns := make([]int, len(b.underlyings))
	for i, name := range b.underlyings {
		columns[i] = b.history.index[name]
	}
	return columns
}

// normalise scales v to sum to 1.
func normalise(v []float64) []float64 {
	sum := Sum(v)
	for i := range v {
		v[i] /= sum
	}
	return v
}
