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
	correlated := m.Correlation != 0 || m.Correlations != nil
	for _, k := range []struct {
		name           string
		set, ofHistory bool
	}{
		{"distribution", m.Distribution != "", false}, {"dof", m.DOF != 0 && m.Fit == "", false}, {"mean", m.Mean != "", false}, {"sd", m.SD != "", false},
		{"correlation", correlated, false}, {"covariance", m.Covariance != nil, false},
		{"from", m.From != "", true}, {"to", m.To != "", true}, {"last", m.Last != 0, true}, {"half_life", m.HalfLife != 0, true}, {"fit", m.Fit != "", true},
	} {
		if k.set && !k.ofHistory && history != nil {
			return p.Bad("market."+k.name, "this describes a distribution, but the market is a history; remove one of them, or set market.fit")
		} else if k.set && k.ofHistory && history == nil {
			return p.Bad("market."+k.name, "this applies to a history; give prices or returns")
		}
	}
	student := cmp.Or(m.Distribution, m.Fit) == string(mc.StudentT)
	switch {
	case m.Covariance != nil && (m.SD != "" || correlated):
		return p.Bad("market.covariance", "this stands in place of sd and correlation; remove them")
	case history == nil && m.Covariance == nil && (m.Mean == "" && !u.columns["mean"] || m.SD == "" && !u.columns["sd"]):
		return p.Bad("market", "give the mean and sd of each future price, or prices, or returns")
	case history == nil && m.Horizon != 0:
		return p.Bad("market.horizon", "this applies to prices or returns; a distribution's mean and sd already describe the horizon")
	case m.Steps < 0 || m.Steps > maxSteps:
		return p.Bad("market.steps", fmt.Sprintf("%d is outside the limits of 1 to %d", m.Steps, maxSteps))
	case m.Steps != 0 && m.Steps != u.steps():
		return p.Bad("market.steps", fmt.Sprintf("on a history the steps are the rows of the horizon, which is %d; set market.horizon instead", u.steps()))
	case student && m.DOF == 0 && history == nil:
		return p.Bad("market.distribution", "student_t needs dof, its degrees of freedom")
	case student && m.DOF != 0 && !(m.DOF > 2 && m.DOF <= maxDOF):
		return p.Bad("market.dof", fmt.Sprintf("%v must be above 2, for sd to exist, and at most %v", m.DOF, maxDOF))
	case !student && m.DOF != 0:
		return p.Bad("market.dof", "this applies only to distribution: student_t")
	case !(math.Abs(m.Correlation) <= 1):
		return p.Bad("market.correlation", fmt.Sprintf("%v is not between -1 and 1", m.Correlation))
	}
	return nil
}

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
	for i, row := range t.Rows {
		if len(row) != len(t.Names) {
			return nil, p.Bad(key, fmt.Sprintf("row %d has %d values for %d names", i+1, len(row), len(t.Names)))
		}
		for j, v := range row {
			if !inRange(v) && (isGap == nil || !isGap(v)) {
				return nil, p.Bad(key, fmt.Sprintf("row %d, column %s: %s", i+1, text.Quoted(t.Names[j]), outOfRange(v)))
			} else if v <= 0 && key == "market.prices" {
				return nil, p.Bad(key, fmt.Sprintf("row %d, column %s: the price %v is not positive", i+1, text.Quoted(t.Names[j]), v))
			}
		}
	}
	return index, nil
}

// distribution builds the market of the given underlyings from per-asset means and sds.
func (u *universe) distribution(underlyings []string) (market mc.Market, err error) {
	p := u.problem
	market = mc.Market{Distribution: cmp.Or(mc.Distribution(p.Market.Distribution), mc.Normal), DOF: p.Market.DOF}
	meanSource, sdSource := cmp.Or(p.Market.Mean, "mean"), cmp.Or(p.Market.SD, "sd")
	if p.Market.Covariance != nil {
		if sdSource = "0"; p.Market.Mean == "" && !u.columns["mean"] {
			meanSource, u.notes = "price", append(u.notes, "market.mean is not set, so every price has an expected return of 0")
		}
	}
	for _, name := range underlyings {
		asset, ok := u.rowOf[name]
		if !ok {
			asset = slices.IndexFunc(u.rows, func(a spec.Asset) bool { return a.Underlying == name })
			return market, u.badAsset(asset, "underlying", fmt.Sprintf("there is no asset %s%s", text.Quoted(name), text.Suggest(name, namesOf(u.rows))))
		}
		mean, err := u.number(asset, "market.mean", meanSource)
		if err != nil {
			return market, err
		}
		sd, err := u.number(asset, "market.sd", sdSource)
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
	key, k, rho := "market.correlation", len(underlyings), p.Market.Correlation
	var c *linalg.Matrix
	switch least := -1 / float64(k-1); {
	case p.Market.Covariance != nil:
		key = "market.covariance"
		c, err = u.splitCovariance(&market, underlyings)
	case p.Market.Correlations != nil:
		c, err = symmetric(p, key, p.Market.Correlations, underlyings)
	case rho == 0:
		return market, nil
	case rho < least:
		err = p.Bad(key, fmt.Sprintf("%v for every pair is not positive semidefinite; for %d assets the least is %s", rho, k, text.Figure(least)))
	default:
		c = &linalg.Matrix{Rows: k, Cols: k, Stride: k, Data: slices.Repeat([]float64{rho}, k*k)}
		for i := range k {
			c.Row(i)[i] = 1
		}
	}
	if err == nil {
		market.Factor, err = linalg.Semidefinite(c)
	}
	if e, ok := errors.AsType[*linalg.NotPositiveDefiniteError](err); ok {
		at := cmp.Or(p.Origin().Correlations[underlyings[e.Index]], p.Place(key))
		err = fault.At(at, fmt.Sprintf("%s: the matrix is not positive semidefinite: the correlations of %s cannot hold together with those among the %d assets before it",
			key, text.Quoted(underlyings[e.Index]), e.Index))
	}
	return market, err
}

// splitCovariance sets a market's sds from the covariances of the returns, and returns its correlations.
func (u *universe) splitCovariance(market *mc.Market, underlyings []string) (*linalg.Matrix, error) {
	const key, suspectMean = "market.covariance", 0.5
	c, err := symmetric(u.problem, key, u.problem.Market.Covariance, underlyings)
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(u.assets, hasPrice) && u.read["price"] && slices.Max(market.Mean) < suspectMean {
		return nil, u.problem.Bad("market.mean", "this is the mean of the price z, which starts at 1, but it looks like a return; write 1 + that return")
	}
	growth, spread := make([]float64, c.Rows), make([]float64, c.Rows)
	for i, name := range underlyings {
		price, err := u.priceOf(name, key)
		if err != nil {
			return nil, err
		}
		market.SD[i], growth[i] = price*math.Sqrt(c.Row(i)[i]), market.Mean[i]/price
		for j := 0; j <= i && market.Distribution == mc.Lognormal; j++ { // to those of the logarithms
			c.Row(i)[j] = math.Log1p(max(c.Row(i)[j]/growth[i]/growth[j], -1+1e-15))
		}
		spread[i] = cmp.Or(math.Sqrt(c.Row(i)[i]), math.Sqrt(math.SmallestNonzeroFloat32))
		for j := range i {
			c.Row(i)[j] /= spread[i] * spread[j]
			c.Row(j)[i] = c.Row(i)[j]
		}
		c.Row(i)[i] = 1
	}
	return c, nil
}

// warnOfOwnMarkets notes an asset that shares another's z but has cells that look
// as if they described its own. A price may well be its own, as an option's is.
func (u *universe) warnOfOwnMarkets() {
	words := strings.FieldsFunc(cmp.Or(u.problem.Market.Mean, "mean")+" "+cmp.Or(u.problem.Market.SD, "sd"),
		func(r rune) bool { return r != '_' && !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	for i, a := range u.assets {
		for _, column := range words {
			if v, own := a.Values[column]; own && column != "price" && u.parent[i] >= 0 && v != u.rows[u.rowOf[u.root[i]]].Values[column] {
				u.notes = append(u.notes, fmt.Sprintf("%s shares the z of %s, so its own %s does not affect the market", text.Quoted(a.Name), text.Quoted(u.root[i]), column))
				return
			}
		}
	}
}

// symmetric returns a table of correlations or covariances in the order of the given names.
func symmetric(p fault.Source, key string, t *spec.Table, names []string) (*linalg.Matrix, error) {
	const rounding = 1e-9
	index, err := checkTable(p, key, t, nil)
	if err != nil {
		return nil, err
	} else if len(t.Rows) != len(t.Names) {
		return nil, p.Bad(key, fmt.Sprintf("there are %d rows for %d names", len(t.Rows), len(t.Names)))
	}
	c, diagonal := linalg.NewMatrix(len(names), len(names)), map[bool]string{true: "1", false: "variances"}[t == p.Market.Correlations]
	for i, name := range names {
		row, ok := index[name]
		if !ok {
			return nil, p.Bad(key, fmt.Sprintf("the matrix misses %s%s", text.Quoted(name), text.Suggest(name, t.Names)))
		}
		for j, other := range names[:i+1] {
			v := t.Rows[row][index[other]]
			if math.Abs(v-t.Rows[index[other]][row]) > rounding || i == j && (v < 0 || diagonal == "1" && math.Abs(v-1) > rounding) {
				return nil, p.Bad(key, fmt.Sprintf("at %s and %s, the matrix is not symmetric with a diagonal of %s", text.Quoted(name), text.Quoted(other), diagonal))
			}
			c.Row(i)[j], c.Row(j)[i] = v, v
		}
	}
	return c, nil
}
