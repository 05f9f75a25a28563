// A market that is given as means, standard deviations and correlations. Factoring the correlations of n prices costs n³,
// once for each problem without a history.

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
	"github.com/cvarbo/cvarbo/engine/internal/market"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/internal/warning"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/mc"
)

const (
	correlationKey = "market.correlation"
	covarianceKey  = "market.covariance"
)

// distribution builds a market from per-asset means and sds, and their correlations.
func (u *universe) distribution(inputs market.Inputs) (market.Source, error) {
	m := &u.problem.Market
	law := mc.Market{
		Distribution: cmp.Or(mc.Distribution(m.Distribution), mc.Normal),
		DOF:          m.DOF,
		Paths:        inputs.Paths,
		Steps:        inputs.Steps,
	}
	mean, sd := cmp.Or(m.Mean, "mean"), cmp.Or(m.SD, "sd")
	if m.Covariance != nil {
		sd = "0" // until the covariances are split
	}
	if m.Covariance != nil && m.Mean == "" && !u.columns["mean"] {
		mean = "price"
		u.warnings.Add(warning.Input, "market.mean is not set, so every price has an expected return of 0")
	}
	for _, name := range inputs.Underlyings {
		if err := u.addMoments(&law, name, mean, sd); err != nil {
			return nil, err
		}
	}
	u.warnOfOwnMarkets()
	err := u.correlate(&law, inputs.Underlyings)
	return market.Distribution{Law: law}, err
}

func (u *universe) addMoments(law *mc.Market, name, meanSource, sdSource string) error {
	row, ok := u.rowOf[name]
	if !ok {
		derived := slices.IndexFunc(u.rows, func(a spec.Asset) bool { return a.Underlying == name })
		return u.badAssetf(derived, "underlying", "there is no asset %s%s", text.Quoted(name), text.Suggest(name, namesOf(u.rows)))
	}
	mean, err := u.number(row, "market.mean", meanSource)
	if err != nil {
		return err
	}
	sd, err := u.number(row, "market.sd", sdSource)
	if err != nil {
		return err
	}
	if sd < 0 {
		return u.badAssetf(row, "market.sd", "the sd is negative: %s", text.Figure(sd))
	}
	if law.Distribution == mc.Lognormal && mean < 1/maxMagnitude {
		return u.badAssetf(row, "market.mean", "a lognormal price needs a positive mean, not %s", text.Figure(mean))
	}
	law.Mean = append(law.Mean, mean)
	law.SD = append(law.SD, sd)
	return nil
}

// correlate sets the law's factor, from whichever key gives the correlations.
func (u *universe) correlate(law *mc.Market, underlyings []string) (err error) {
	p := u.problem
	key := correlationKey
	var correlation *linalg.Matrix
	switch {
	case p.Market.Covariance != nil:
		key = covarianceKey
		correlation, err = u.splitCovariance(law, underlyings)
	case p.Market.Correlations != nil:
		correlation, err = symmetric(p, key, p.Market.Correlations, underlyings)
	case p.Market.Correlation != 0:
		correlation, err = constantCorrelation(p, len(underlyings))
	}
	if correlation == nil {
		return err
	}
	law.Factor, err = linalg.Semidefinite(correlation)
	e, ok := errors.AsType[*linalg.NotPositiveDefiniteError](err)
	if !ok {
		return err
	}
	name := underlyings[e.Index]
	return fault.At(cmp.Or(p.Origin().Correlations[name], p.Place(key)), fmt.Sprintf(
		"%s: the matrix is not positive semidefinite: the correlations of %s cannot hold together with those among the %d assets before it",
		key, text.Quoted(name), e.Index))
}

func constantCorrelation(p fault.Source, n int) (*linalg.Matrix, error) {
	rho := p.Market.Correlation
	if least := -1 / float64(n-1); rho < least {
		return nil, p.Badf(correlationKey, "%v for every pair is not positive semidefinite; for %d assets the least is %s", rho, n, text.Figure(least))
	}
	c := &linalg.Matrix{Rows: n, Cols: n, Stride: n, Data: vector.Filled(n*n, rho)}
	for i := range n {
		c.Row(i)[i] = 1
	}
	return c, nil
}

// splitCovariance sets a law's sds from the covariances of the returns, and returns its correlations.
func (u *universe) splitCovariance(law *mc.Market, underlyings []string) (*linalg.Matrix, error) {
	const suspectMean = 0.5 // of a price that starts at 1
	c, err := symmetric(u.problem, covarianceKey, u.problem.Market.Covariance, underlyings)
	if err != nil {
		return nil, err
	}
	startsAtOne := !slices.ContainsFunc(u.assets, hasPrice) && u.read["price"]
	if startsAtOne && slices.Max(law.Mean) < suspectMean {
		return nil, u.problem.Bad("market.mean", "this is the mean of the price z, which starts at 1, but it looks like a return; write 1 + that return")
	}
	prices, err := u.pricesOf(underlyings, covarianceKey)
	if err != nil {
		return nil, err
	}
	growth := make([]float64, c.Rows)
	for i, price := range prices {
		law.SD[i] = price * math.Sqrt(c.Row(i)[i])
		growth[i] = law.Mean[i] / price
	}
	if law.Distribution == mc.Lognormal {
		toLogCovariance(c, growth)
	}
	toCorrelation(c)
	return c, nil
}

// toLogCovariance turns the lower triangle of the covariances of lognormal growths into that of their logarithms.
func toLogCovariance(c *linalg.Matrix, meanGrowth []float64) {
	const aboveMinusOne = -1 + 1e-15
	for i := range c.Rows {
		for j := range i + 1 {
			c.Row(i)[j] = math.Log1p(max(c.Row(i)[j]/meanGrowth[i]/meanGrowth[j], aboveMinusOne))
		}
	}
}

// toCorrelation turns the lower triangle of a covariance matrix into a whole correlation matrix.
func toCorrelation(c *linalg.Matrix) {
	sd := make([]float64, c.Rows)
	for i := range c.Rows {
		sd[i] = cmp.Or(math.Sqrt(c.Row(i)[i]), math.Sqrt(math.SmallestNonzeroFloat32))
		for j := range i {
			c.Row(i)[j] /= sd[i] * sd[j]
			c.Row(j)[i] = c.Row(i)[j]
		}
		c.Row(i)[i] = 1
	}
}

// warnOfOwnMarkets notes an asset that shares another's z but has cells that look
// as if they described its own. A price may well be its own, as an option's is.
func (u *universe) warnOfOwnMarkets() {
	m := &u.problem.Market
	endsWord := func(r rune) bool { return r != '_' && !unicode.IsLetter(r) && !unicode.IsDigit(r) }
	words := strings.FieldsFunc(cmp.Or(m.Mean, "mean")+" "+cmp.Or(m.SD, "sd"), endsWord)
	for i, a := range u.assets {
		if u.parent[i] == noRow {
			continue
		}
		root := u.rows[u.rowOf[u.root[i]]]
		for _, column := range words {
			if v, own := a.Values[column]; own && column != "price" && v != root.Values[column] {
				u.warnings.Add(warning.Input, "%s shares the z of %s, so its own %s does not affect the market", text.Quoted(a.Name), text.Quoted(root.Name), column)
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
	}
	if len(t.Rows) != len(t.Names) {
		return nil, p.Badf(key, "there are %d rows for %d names", len(t.Rows), len(t.Names))
	}
	diagonal, fitsDiagonal := "variances", func(v float64) bool { return v >= 0 }
	if key == correlationKey {
		diagonal, fitsDiagonal = "1", func(v float64) bool { return math.Abs(v-1) <= rounding }
	}
	c := linalg.NewMatrix(len(names), len(names))
	for i, name := range names {
		row, ok := index[name]
		if !ok {
			return nil, p.Badf(key, "the matrix misses %s%s", text.Quoted(name), text.Suggest(name, t.Names))
		}
		for j, other := range names[:i+1] {
			v, mirrored := t.Rows[row][index[other]], t.Rows[index[other]][row]
			if math.Abs(v-mirrored) > rounding || i == j && !fitsDiagonal(v) {
				return nil, p.Badf(key, "at %s and %s, the matrix is not symmetric with a diagonal of %s", text.Quoted(name), text.Quoted(other), diagonal)
			}
			c.Row(i)[j] = v
			c.Row(j)[i] = v
		}
	}
	return c, nil
}
