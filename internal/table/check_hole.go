package table

// This check warns of a long stretch without prices, which would count as one period. It sorts the steps between
// complete rows only if one of them is long, and runs for each range of dates that a problem uses.

import (
	"slices"

	"github.com/cvarbo/cvarbo/internal/warning"
)

const (
	// shortestHole is longer than markets close for, which as a rule is a week at most.
	shortestHole = 12 * day
	// holeFactor is how many usual steps make a hole: a missed month is none in a monthly series.
	holeFactor = 4
)

// checkHole warns of the longest step between complete rows, if it is far longer than the usual one.
func checkHole(c *coverage, within span) warning.List {
	if c.kind == undated {
		return nil
	}
	steps := make([]int64, 0, within.to-within.from)
	var longest int64
	var hole span // with the complete rows on both sides
	previous := -1
	for at := within.from; at < within.to; at++ {
		if !c.isComplete(at) {
			continue
		}
		if previous >= 0 {
			step := c.stamps[at] - c.stamps[previous]
			steps = append(steps, step)
			if step > longest {
				longest = step
				hole = span{previous, at + 1}
			}
		}
		previous = at
	}
	if longest < shortestHole {
		return nil
	}
	slices.Sort(steps)
	usual := steps[(len(steps)-1)/2]
	if longest < holeFactor*usual {
		return nil
	}
	return warning.List{c.about(hole, warning.Data,
		"%s: there are no complete prices between %s and %s, so those %d days count as one period",
		c.assets[0].file, formatDay(c.stamps[hole.from]), formatDay(c.stamps[hole.to-1]), longest/day)}
}
