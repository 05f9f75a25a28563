package table

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Reading says what was understood of a file, for its user to confirm.
type Reading struct {
	File       string   `json:"file"`
	Sheet      string   `json:"sheet,omitempty"`
	Holds      string   `json:"holds"` // such as prices or weights
	Layout     string   `json:"layout"`
	Rows       int      `json:"rows"` // for a series, its dates or scenarios, complete or not
	DateColumn string   `json:"date_column,omitempty"`
	From       string   `json:"from,omitempty"`
	To         string   `json:"to,omitempty"`
	Frequency  string   `json:"frequency,omitempty"`
	Units      string   `json:"units,omitempty"`
	Assets     []string `json:"assets"`
	LeftOut    []string `json:"left_out,omitempty"`
}

func (s *sheet) leaveOut(format string, args ...any) {
	s.reading.LeftOut = append(s.reading.LeftOut, fmt.Sprintf(format, args...))
}

// leaveOutAll takes names that are already quoted.
func (s *sheet) leaveOutAll(noun string, names []string) {
	if len(names) > 1 {
		noun += "s"
	}
	if len(names) > 0 {
		s.leaveOut("%s %s", noun, strings.Join(names, ", "))
	}
}

// describeList completes the reading of a table with one asset to a row.
func (s *sheet) describeList(holds, layout string, names []string) Reading {
	s.reading.Holds = holds
	s.reading.Layout = layout
	s.reading.Assets = names
	s.reading.Rows = len(names)
	return s.reading
}

// describeSeries completes the reading of a series, whose blocks are sorted.
func (s *sheet) describeSeries(l *layout, blocks []*block) {
	r := &s.reading
	r.Holds = "returns"
	if l.prices {
		r.Holds = "prices"
	}
	if l.probability != absent {
		r.Layout += ", with probabilities in column " + s.columnName(l.probability)
	}
	if l.reversed {
		r.Layout += ", newest first"
	}
	r.Assets = []string{}
	for _, b := range blocks {
		r.Assets = append(r.Assets, b.names...)
		r.Rows = max(r.Rows, len(b.rows))
	}
	if len(blocks) == 0 || blocks[0].kind == undated {
		return
	}
	kind := blocks[0].kind
	stamps := distinctStamps(blocks)
	r.Rows = len(stamps)
	r.From = kind.format(stamps[0])
	r.To = kind.format(stamps[len(stamps)-1])
	r.DateColumn = s.describeDateColumn(l.date)
	if l.time != absent {
		r.DateColumn += " and " + s.describeDateColumn(l.time)
	}
	r.Frequency = describeFrequency(kind, stamps)
}

func (s *sheet) describeDateColumn(column int) string {
	if s.across != nil {
		return "the header"
	}
	return cmp.Or(cleanName(s.header.cells[column].text), fmt.Sprint("column ", column+1))
}

// describeFrequency names the median step between stamps, whose memory it reuses.
func describeFrequency(kind stampKind, stamps []int64) string {
	if kind != daily {
		return "intraday"
	}
	steps := stamps[:len(stamps)-1]
	if len(steps) == 0 {
		return ""
	}
	for i := range steps {
		steps[i] = stamps[i+1] - stamps[i]
	}
	slices.Sort(steps)
	days := steps[(len(steps)-1)/2] / day
	return cmp.Or(frequency(float64(days)), "irregular")
}

// withLosses adds to each file's reading the rows that the joined series leaves out.
func (c *coverage) withLosses(readings []Reading) []Reading {
	lost := count(c.counts, func(n int32) bool { return int(n) < len(c.assets) })
	if lost == 0 {
		return readings
	}
	verb := "lack"
	if lost == 1 {
		verb = "lacks"
	}
	note := fmt.Sprintf("%s that %s some asset's %s", plural(lost, "row"), verb, c.noun)
	for i, r := range readings {
		if len(r.Assets) > 0 {
			readings[i].LeftOut = append(r.LeftOut, note)
		}
	}
	return readings
}

// frequencies are the calendar's steps, with the days that each may take.
var frequencies = []struct {
	name              string
	shortest, longest float64
}{
	{"daily", 0.9, 1.6},
	{"weekly", 6.5, 7.5},
	{"monthly", 27, 33},
	{"quarterly", 88, 94},
	{"half-yearly", 180, 186},
	{"yearly", 360, 370},
}

// frequency names a step of so many days, or returns "" if the calendar has no such step.
func frequency(days float64) string {
	for _, f := range frequencies {
		if f.shortest <= days && days <= f.longest {
			return f.name
		}
	}
	return ""
}
