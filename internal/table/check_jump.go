package table

// This check warns of prices that jump as a slip of units would make them. Finding the jumps costs one pass over
// the joined prices. They are kept, so that each range of dates warns only of its own.

import (
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/warning"
)

const (
	// JumpFactor catches a slip between pounds and pence, a factor of 100, even on
	// a day when the price also halves.
	JumpFactor = 50
	// mostJumps of one asset are remembered, which bounds the memory that a file of noise can take.
	mostJumps = 100
)

// jump is a move by JumpFactor or more between two complete rows.
type jump struct {
	rows     span // from the one row to the other
	from, to float64
	line     int
}

func (j jump) rises() bool { return j.to > j.from }

// findJumps notes each asset's jumps in the coverage. It refuses one whose return would overflow.
func (p *panel) findJumps() error {
	c := p.coverage
	previous := make([]float64, len(p.tracks))
	var overflow error
	for _, b := range p.blocks {
		members := p.members[b]
		previousAt := 0
		p.walk(b, func(at int, r row) {
			if !c.isComplete(at) {
				return
			}
			values := b.at(r)
			for _, i := range members {
				column := p.tracks[i].column
				from, to := previous[i], values[column]
				previous[i] = to
				if from == 0 || to < from*JumpFactor && from < to*JumpFactor {
					continue
				}
				j := jump{span{previousAt, at + 1}, from, to, b.lineOf(r, column)}
				if err := c.assets[i].addJump(j); err != nil {
					overflow = err
				}
			}
			previousAt = at
		})
	}
	return overflow
}

func (a *assetCoverage) addJump(j jump) error {
	if math.IsInf(j.to/j.from, 0) {
		return newError(BadValue, a.file, j.line,
			"column %s: the return from %v to %v is too large to hold; correct the price", quote(a.name), j.from, j.to)
	}
	if len(a.jumps) < mostJumps {
		a.jumps = append(a.jumps, j)
	}
	return nil
}

// checkJumps warns of each asset's first jump, and says where the price moves back.
func checkJumps(c *coverage, within span) warning.List {
	var warnings warning.List
	for _, a := range c.assets {
		jumps := a.jumpsWithin(within)
		if len(jumps) == 0 {
			continue
		}
		first := jumps[0]
		rows := first.rows
		advice := "; check for a split or a change of units"
		back := slices.IndexFunc(jumps, func(j jump) bool { return j.rises() != first.rises() })
		if back >= 0 {
			rows.to = jumps[back].rows.to
			advice = fmt.Sprintf(", and back on line %d; "+
				"check for a slip of units, such as pence for pounds", jumps[back].line)
		}
		if c.kind != undated {
			advice = " on " + c.format(first.rows.to-1) + advice
		}
		factor := max(first.to/first.from, first.from/first.to)
		w := c.about(rows, warning.Data, "%s:%d: the price of %s jumps %.0f times, from %v to %v%s",
			a.file, first.line, quote(a.name), factor, first.from, first.to, advice)
		w.Asset = a.name
		warnings = append(warnings, w)
	}
	return abridge(warnings, "about jumps")
}

// jumpsWithin returns the jumps that have both rows in a range. If the range may
// have jumps that were not remembered, the last one that was stands for them.
func (a assetCoverage) jumpsWithin(within span) []jump {
	var jumps []jump
	for _, j := range a.jumps {
		if within.covers(j.rows) {
			jumps = append(jumps, j)
		}
	}
	if len(jumps) == 0 && len(a.jumps) == mostJumps && a.jumps[mostJumps-1].rows.to < within.to {
		return a.jumps[mostJumps-1:]
	}
	return jumps
}
