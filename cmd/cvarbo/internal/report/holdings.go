package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine"
)

// byWeight lists the assets that are held, the largest first.
func byWeight(w engine.Weights) []int {
	var held []int
	for i := range w {
		if w[i].Value != 0 {
			held = append(held, i)
		}
	}
	slices.SortStableFunc(held, func(a, b int) int { return cmp.Compare(math.Abs(w[b].Value), math.Abs(w[a].Value)) })
	return held
}

// listed returns the assets that are held now or were before, the largest first.
func listed(r *engine.Result) []int {
	weights := r.RoundedWeights(weightPlaces)
	return append(byWeight(weights), soldOff(r, weights)...)
}

// soldOff returns the assets that were held, and that some weights do not hold.
func soldOff(r *engine.Result, weights engine.Weights) []int {
	return slices.DeleteFunc(byWeight(r.Holdings), func(i int) bool { return weights[i].Value != 0 })
}

// partColumn is a column of the table of holdings that shows their contributions.
type partColumn struct {
	head  string
	cell  func(engine.Contribution) string
	total string
}

// assetColumn is a column of the table of holdings.
type assetColumn struct {
	head  string
	cell  func(asset int) string
	total string
}

// positionColumns give each of some assets' weights, and its trade and its units where the result has them.
func positionColumns(r *engine.Result, assets []int) []assetColumn {
	shares := func(head string, w engine.Weights, format func(float64, int) string) assetColumn {
		total := 0.0
		for _, i := range assets {
			total += w[i].Value
		}
		return assetColumn{head, func(i int) string { return format(w[i].Value, weightPlaces) }, format(total, weightPlaces)}
	}
	weights := r.RoundedWeights(weightPlaces)
	columns := []assetColumn{shares("Weight", weights, fixed)}
	if r.Trades != nil {
		trades := shares("Trade", r.Trades, signed)
		trades.cell = func(i int) string { // the difference of the weights as printed, so that each row adds up
			scale := math.Pow10(weightPlaces)
			return signed(weights[i].Value-math.Round(r.Holdings[i].Value*scale)/scale, weightPlaces)
		}
		columns = []assetColumn{shares("Held", r.Holdings, fixed), shares("New", weights, fixed), trades}
	}
	u := r.Rounded
	if u == nil {
		return columns
	}
	order := func(i int) string { return signed(u.Orders[i].Value, unitPlaces(u.Orders[i].Value)) }
	units := func(i int) string { return grouped(u.Units[i].Value, unitPlaces(u.Units[i].Value)) }
	unitCost := func(i int) string { return significant(u.UnitCosts.Get(weights[i].Name), 8) }
	if r.Trades != nil {
		columns = append(columns, assetColumn{head: "Order", cell: order})
	}
	return append(columns, assetColumn{head: "Units", cell: units}, assetColumn{head: "Unit cost", cell: unitCost})
}

// holdingsGrid lists what is held, how it was traded, and its part in each figure. Its last row is the total.
func holdingsGrid(r *engine.Result) grid {
	assets := listed(r)
	columns := positionColumns(r, assets)
	if r.Contributions == nil {
		return assetsGrid("Asset", r.Weights, assets, columns, nil, nil)
	}
	places := placesFor(max(math.Abs(r.ExpectedReturn), math.Abs(r.CVaR)), 5)
	partColumns := []partColumn{
		{"Part of return", func(c engine.Contribution) string { return fixed(c.Return, places) }, fixed(r.ExpectedReturn, places)},
		{"Part of CVaR", func(c engine.Contribution) string { return fixed(c.CVaR, places) }, fixed(r.CVaR, places)},
	}
	parts := listedParts(r, assets, math.Pow10(-places))
	return assetsGrid("Asset", r.Weights, assets, columns, parts, append(partColumns, riskPartColumns(r)...))
}

// assetsGrid has a row for each of some assets, then for each further part, and then the total. parts is nil, or starts with the assets' own.
func assetsGrid(head string, names engine.Weights, assets []int, columns []assetColumn, parts []engine.Contribution, partColumns []partColumn) grid {
	g := grid{Head: []string{head}, Labels: 1}
	total := []string{"Total"}
	for _, c := range columns {
		g.Head = append(g.Head, c.head)
		total = append(total, c.total)
	}
	for _, c := range partColumns {
		g.Head = append(g.Head, c.head)
		total = append(total, c.total)
	}
	for _, i := range assets {
		row := []string{names[i].Name}
		for _, c := range columns {
			row = append(row, c.cell(i))
		}
		g.Rows = append(g.Rows, row)
	}
	for k, part := range parts {
		if k >= len(assets) { // it is no holding, so it has only a name
			row := make([]string, 1+len(columns))
			row[0] = part.Name
			g.Rows = append(g.Rows, row)
		}
		for _, c := range partColumns {
			g.Rows[k] = append(g.Rows[k], c.cell(part))
		}
	}
	g.Rows = append(g.Rows, total)
	return g
}

// listedParts returns the contributions of some assets, then any benchmark's, then what is left if it exceeds least.
func listedParts(r *engine.Result, assets []int, least float64) []engine.Contribution {
	var parts []engine.Contribution
	for _, i := range assets {
		parts = append(parts, r.Contributions[i])
	}
	parts = append(parts, r.Contributions[len(r.Weights):]...)
	return append(parts, otherTerms(r, parts, least)...)
}

// otherTerms returns what some parts leave of a result's figures, if that exceeds least. It comes from
// the portfolio expression, or from positions that cost something at a weight of 0.
func otherTerms(r *engine.Result, parts []engine.Contribution, least float64) []engine.Contribution {
	rest := engine.Contribution{Name: "(other terms)", Return: r.ExpectedReturn, CVaR: r.CVaR}
	for _, part := range parts {
		rest.Return -= part.Return
		rest.CVaR -= part.CVaR
	}
	if max(math.Abs(rest.Return), math.Abs(rest.CVaR)) > least {
		return []engine.Contribution{rest}
	}
	return nil
}
