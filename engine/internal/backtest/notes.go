package backtest

import (
	"fmt"
	"slices"

	"github.com/cvarbo/cvarbo/internal/warning"
)

// notes gathers the warnings of many windows. Those of one topic count as one.
type notes []note

type note struct {
	first    warning.Warning
	from, to string // the dates of the first and the latest window that had it
	windows  int
}

// add takes warnings of the window that ends on a date. Those of one topic in the first window that has it are all kept.
func (n *notes) add(date string, warnings ...warning.Warning) {
	for _, w := range warnings {
		isEarlier := func(known note) bool { return known.first.Topic == w.Topic && known.from != date }
		i := slices.IndexFunc(*n, func(known note) bool { return known.first.Text == w.Text })
		if i < 0 {
			i = slices.IndexFunc(*n, isEarlier)
		}
		if i < 0 {
			*n = append(*n, note{first: w, from: date, to: date, windows: 1})
		} else if known := &(*n)[i]; known.to != date {
			known.to = date
			known.windows++
		}
	}
}

// list says of each warning when it arose, unless that was in all the windows.
func (n notes) list(windows int) warning.List {
	var warnings warning.List
	for _, known := range n {
		w := known.first
		switch {
		case known.windows >= windows:
		case known.windows == 1:
			w = w.After(fmt.Sprintf("on %s, ", known.from))
		default:
			w = w.After(fmt.Sprintf("in %d of %d windows, first on %s, ", known.windows, windows, known.from))
		}
		warnings = append(warnings, w)
	}
	return warnings
}
