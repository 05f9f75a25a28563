// A portfolio's weights and risk, summed by a column of its assets.

package report

import (
	"cmp"
	"maps"
	"slices"

	"github.com/cvarbo/cvarbo/engine"
)

// groupParts has a table for each column that a result is grouped by.
func groupParts(r *engine.Result) (parts []part) {
	for _, by := range slices.Sorted(maps.Keys(r.Groups)) {
		parts = append(parts, part{id: "by-" + by, title: "Risk by " + by, grid: groupsGrid(r, by), totalled: true})
	}
	return parts
}

// groupsGrid lists the groups that hold or held anything, the riskiest first. Its last row is the total.
func groupsGrid(r *engine.Result, by string) grid {
	u := unitOf(r)
	groups := r.Groups[by]
	names := slices.Sorted(maps.Keys(groups))
	slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(groups[b].CVaR, groups[a].CVaR) })
	g := grid{Head: []string{"By " + by, "Value", "Weight", "Was", "Part of CVaR", "Share", "Part of return"}, Labels: 1}
	add := func(name string, f engine.GroupFigures, was float64) {
		row := []string{name, "", finePercent(f.Weight), "", u.amount(f.CVaR), shareOfCVaR(r, f.CVaR), u.amount(f.Return)}
		if u.hasMoney() {
			row[1] = u.amount(f.Weight)
		}
		if hasTrades(r) {
			row[3] = finePercent(was)
		}
		g.Rows = append(g.Rows, row)
	}
	var parts []engine.Contribution
	for _, name := range names {
		f, was := groups[name], 0.0
		if f.WeightBefore != nil {
			was = *f.WeightBefore
		}
		if f.Weight != 0 || f.CVaR != 0 || f.Return != 0 || was != 0 {
			add(name, f, was)
		}
		parts = append(parts, engine.Contribution{Return: f.Return, CVaR: f.CVaR})
	}
	for _, rest := range otherTerms(r, parts, leastTerm(r)) {
		add(rest.Name, engine.GroupFigures{Return: rest.Return, CVaR: rest.CVaR}, 0)
	}

	add("Total", engine.GroupFigures{Weight: sumOf(r.Weights, byWeight(r.Weights)), Return: r.ExpectedReturn, CVaR: r.CVaR}, sumOf(r.Holdings, byWeight(r.Holdings)))
	return g.withoutEmptyColumns()
}
