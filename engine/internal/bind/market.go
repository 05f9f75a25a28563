package bind

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/mc"
)

// checkMarket refuses keys that contradict each other or would be ignored.
func (u *universe) checkMarket() error {
	p, m := u.problem, &u.problem.Market
	history, _ := historyOf(m)
	if m.Prices != nil && m.Returns != nil {
		return p.Bad("market.returns", "set either prices or returns, not both")
	}
	for _, k := range []struct {
		name string
		set  bool
	}{
		{"distribution", m.Distribution != ""}, {"dof", m.DOF != 0}, {"mean", m.Mean != ""}, {"sd", m.SD != ""},
		{"correlation", m.Correlation != 0 || m.Correlations != nil},
	} {
		if k.set && history != nil {
			return p.Bad("market."+k.name, "this describes a distribution, but the market is a history; remove one of them")
		}
	}
	student := m.Distribution == string(mc.StudentT)
	switch {
	case history == nil && (m.Mean == "" && !u.columns["mean"] || m.SD == "" && !u.columns["sd"]):
		return p.Bad("market", "give the mean and sd of each future price, or prices, or returns")
	case history == nil && m.Horizon != 0:
		return p.Bad("market.horizon", "this applies to prices or returns; a distribution's mean and sd already describe the horizon")
	case student && m.DOF == 0:
		return p.Bad("market.distribution", "student_t needs dof, its degrees of freedom")
	case student && !(m.DOF > 2 && m.DOF <= maxDOF):
		return p.Bad("market.dof", fmt.Sprintf("%v must be above 2, for sd to exist, and at most %v", m.DOF, maxDOF))
	case !student && m.DOF != 0:
		return p.Bad("market.dof", "this applies only to distribution: student_t")
	case !(math.Abs(m.Correlation) <= 1):
		return p.Bad("market.correlation", fmt.Sprintf("%v is not between -1 and 1", m.Correlation))
	}
	return nil
}

// columnsOf checks a table's shape and numbers, and indexes its names.
func columnsOf(p fault.Source, key string, t *spec.Table) (map[string]int, error) {
	index := map[string]int{}
	for j, name := range t.Names {
		if _, seen := index[name]; seen {
			return nil, p.Bad(key, "duplicate name "+text.Quoted(name))
		}
		index[name] = j
	}
	for i, row := range t.Rows {
		if len(row) != len(t.Names) {
			return nil, p.Bad(key, fmt.Sprintf("row %d has %d values for %d names", i+1, len(row), len(t.Names)))
		}
		for j, v := range row {
			if !inRange(v) {
				return nil, p.Bad(key, fmt.Sprintf("row %d, column %s: %s", i+1, text.Quoted(t.Names[j]), outOfRange(v)))
			} else if v <= 0 && t == p.Market.Prices {
				return nil, p.Bad(key, fmt.Sprintf("row %d, column %s: the price %v is not positive", i+1, text.Quoted(t.Names[j]), v))
			}
		}
	}
	return index, nil
}

// distribution builds the market of the given underlyings from per-asset means and sds.
func (u *universe) distribution(underlyings []string) (mc.Market, error) {
	p := u.problem
	market := mc.Market{Distribution: cmp.Or(mc.Distribution(p.Market.Distribution), mc.Normal), DOF: p.Market.DOF}
	for _, name := range underlyings {
		asset, ok := u.index[name]
		if !ok {
			asset = slices.IndexFunc(u.assets, func(a spec.Asset) bool { return a.Underlying == name })
			return market, u.badAsset(asset, "underlying", fmt.Sprintf("there is no asset %s%s", text.Quoted(name), text.Suggest(name, u.names())))
		}
		mean, err := u.number(asset, "market.mean", cmp.Or(p.Market.Mean, "mean"))
		if err != nil {
			return market, err
		}
		sd, err := u.number(asset, "market.sd", cmp.Or(p.Market.SD, "sd"))
		switch {
		case err != nil:
			return market, err
		case sd < 0:
			return market, u.badAsset(asset, "market.sd", fmt.Sprintf("the sd is negative: %s", text.Figure(sd)))
		case market.Distribution == mc.Lognormal && mean < 1/maxMagnitude:
			return market, u.badAsset(asset, "market.mean", fmt.Sprintf("a lognormal price needs a positive mean, not %s", text.Figure(mean)))
		}
		market.Mean, market.SD = append(market.Mean, mean), append(market.SD, sd)
	}
	u.warnOfOwnMarkets()
	var err error
	market.Factor, err = correlationFactor(p, underlyings)
	return market, err
}

// warnOfOwnMarkets notes an asset that shares another's z but has cells that look
// as if they described its own. A price may well be its own, as an option's is.
func (u *universe) warnOfOwnMarkets() {
	words := strings.FieldsFunc(cmp.Or(u.problem.Market.Mean, "mean")+" "+cmp.Or(u.problem.Market.SD, "sd"),
		func(r rune) bool { return r != '_' && !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	for i, a := range u.assets {
		for _, column := range words {
			if v, own := a.Values[column]; own && column != "price" && u.parent[i] >= 0 && v != u.assets[u.index[u.root[i]]].Values[column] {
				u.notes = append(u.notes, fmt.Sprintf("%s shares the z of %s, so its own %s does not affect the market", text.Quoted(a.Name), text.Quoted(u.root[i]), column))
				return
			}
		}
	}
}

// correlationFactor returns the Cholesky factor of the underlyings' correlations, or nil if they have none.
func correlationFactor(p fault.Source, names []string) (*linalg.Matrix, error) {
	const key = "market.correlation"
	k, rho := len(names), p.Market.Correlation
	if p.Market.Correlations == nil && rho == 0 {
		return nil, nil
	}
	if least := -1 / float64(k-1); rho < least {
		return nil, p.Bad(key, fmt.Sprintf("%v for every pair is not positive semidefinite; for %d assets the least is %s", rho, k, text.Figure(least)))
	}
	c := linalg.NewMatrix(k, k)
	for i := range k {
		for j := range k {
			c.Row(i)[j] = rho
		}
		c.Row(i)[i] = 1
	}
	if t := p.Market.Correlations; t != nil {
		if err := fillCorrelations(p, c, t, names); err != nil {
			return nil, err
		}
	}
	factor, err := linalg.Semidefinite(c)
	if e, ok := errors.AsType[*linalg.NotPositiveDefiniteError](err); ok {
		at := cmp.Or(p.Origin().Correlations[names[e.Index]], p.Place(key))
		return nil, fault.At(at, fmt.Sprintf("%s: the matrix is not positive semidefinite: the correlations of %s cannot hold together with those among the %d assets before it",
			key, text.Quoted(names[e.Index]), e.Index))
	}
	return factor, err
}

func fillCorrelations(p fault.Source, c *linalg.Matrix, t *spec.Table, names []string) error {
	const key, rounding = "market.correlation", 1e-9
	index, err := columnsOf(p, key, t)
	if err != nil {
		return err
	} else if len(t.Rows) != len(t.Names) {
		return p.Bad(key, fmt.Sprintf("there are %d rows for %d names", len(t.Rows), len(t.Names)))
	}
	for i, name := range names {
		row, ok := index[name]
		if !ok {
			return p.Bad(key, fmt.Sprintf("the matrix misses %s%s", text.Quoted(name), text.Suggest(name, t.Names)))
		}
		for j, other := range names[:i+1] {
			v := t.Rows[row][index[other]]
			if math.Abs(v-t.Rows[index[other]][row]) > rounding || i == j && math.Abs(v-1) > rounding {
				return p.Bad(key, fmt.Sprintf("at %s and %s, the matrix is not symmetric with a diagonal of 1", text.Quoted(name), text.Quoted(other)))
			}
			c.Row(i)[j], c.Row(j)[i] = v, v
		}
	}
	return nil
}
