// The limits that a portfolio is on, near or past.

package report

import (
	"math"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/internal/text"
)

const (
	// nearness is the share of a limit within which whole lots are as good as on it.
	nearness = 0.01
	// mostBoundRows is how many weights on one bound have a row each. More are counted in one.
	mostBoundRows = 5
)

// limitsPart lists the limits that are missed, then those that bind, then those that nearly do, and without an account the rest.
func limitsPart(r *engine.Result, problem *engine.Problem) part {
	if r.Limits == nil {
		return part{}
	}
	var missed, binding, near, slack [][]string
	for _, l := range countBounds(r.Limits) {
		name, limit, value := limitCells(r, l)
		row := func(state string) []string { return []string{name, state, limit, value} }
		switch {
		case l.Missed:
			missed = append(missed, row("missed"))
		case l.Binding:
			binding = append(binding, row("yes"))
		case r.Account == nil:
			slack = append(slack, row("no"))
		case isNear(r, l):
			near = append(near, row("nearly"))
		}
	}
	p := part{id: "limits", title: "Limits", guide: "A limit binds if the portfolio is on it, so that loosening it might help."}
	if r.Account != nil {
		near = append(near, nearBoundRows(r, problem.Constraints)...)
	}
	p.grid = grid{Head: []string{"Limit", "Binds", "Set at", "Now"}, Rows: slices.Concat(missed, binding, near, slack), Labels: 2}
	if p.grid.Rows == nil {
		p.note = "No limit binds."
	}
	if r.Account != nil && (variesByAsset(problem.Constraints.MinWeight) || variesByAsset(problem.Constraints.MaxWeight)) {
		p.note = sentences(p.note, "A bound that varies by asset is listed only if a weight is on it or past it.")
	}
	return p
}

// inFreeCash restates the limit on what an account spends as one on the money that it leaves.
func inFreeCash(r *engine.Result, l engine.Limit) engine.Limit {
	if l.Unit == "spent" {
		l.Name = "free cash, by " + l.Name
		l.Limit = (1 - l.Limit) * r.Account.Value
		l.Value = (1 - l.Value) * r.Account.Value
	}
	return l
}

func isNear(r *engine.Result, l engine.Limit) bool {
	l = inFreeCash(r, l)
	return math.Abs(l.Value-l.Limit) <= nearness*math.Abs(l.Limit)
}

func limitCells(r *engine.Result, l engine.Limit) (name, limit, value string) {
	l = inFreeCash(r, l)
	print := func(v float64) string { return significant(v, 4) }
	switch l.Unit {
	case "spent":
		print = money
	case "share":
		print = unitOf(r).share
	}
	return l.Name, print(l.Limit), print(l.Value)
}

// countBounds returns the limits with one entry for all the weights that are on the same bound, where those are many.
func countBounds(limits []engine.Limit) []engine.Limit {
	type bound struct {
		key   string
		limit float64
	}
	boundOf := func(l engine.Limit) (bound, bool) {
		key, _, _ := strings.Cut(l.Name, " of ")
		return bound{key, l.Limit}, !l.Missed && slices.Contains([]string{"min_weight", "max_weight", "min_position"}, key)
	}
	counts := map[bound]int{}
	for _, l := range limits {
		if b, ok := boundOf(l); ok {
			counts[b]++
		}
	}
	var kept []engine.Limit
	counted := map[bound]bool{}
	for _, l := range limits {
		b, ok := boundOf(l)
		switch {
		case !ok || counts[b] <= mostBoundRows:
			kept = append(kept, l)
		case !counted[b]:
			counted[b] = true
			l.Name = b.key + ", for " + count(counts[b], "position")
			kept = append(kept, l)
		}
	}
	return kept
}

// nearBoundRows count the positions that whole lots leave just inside min_weight or max_weight, where that is one number.
// The result lists only those that are on a bound, or past it.
func nearBoundRows(r *engine.Result, c engine.Constraints) (rows [][]string) {
	const on = 1e-7 // as the result counts a weight to be on its bound
	for _, bound := range []struct {
		key, source string
		inwards     float64
	}{{"max_weight", c.MaxWeight, -1}, {"min_weight", c.MinWeight, 1}} {
		limit, isNumber := text.Number(bound.source)
		if !isNumber || limit == 0 {
			continue
		}
		near := 0
		for _, w := range r.Weights {
			if room := bound.inwards * (w.Value - limit); on < room && room <= nearness*math.Abs(limit) {
				near++
			}
		}
		if near > 0 {
			rows = append(rows, []string{bound.key + ", for " + count(near, "position"), "nearly", finePercent(limit)})
		}
	}
	return rows
}

func variesByAsset(bound string) bool {
	_, isNumber := text.Number(bound)
	return bound != "" && !isNumber
}
