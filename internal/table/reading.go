package table

import (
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
	s.reading.Holds, s.reading.Layout, s.reading.Assets, s.reading.Rows = holds, layout, names, len(names)
	return s.reading
}

// describeSeries completes the reading of a series, whose blocks are sorted.
func (s *sheet) describeSeries(l *layout, blocks []*block) {
	r := &s.reading
	if r.Holds, r.Assets = "returns", []string{}; l.prices {
		r.Holds = "prices"
	}
	if l.chance >= 0 {
		r.Layout += ", with probabilities in column " + s.columnName(l.chance)
	}
	if l.reversed {
		r.Layout += ", newest first"
	}
	var stamps []int64
	for _, b := range blocks {
		r.Assets, r.Rows = append(r.Assets, b.names...), max(r.Rows, len(b.rows))
		for i := 0; i < len(b.rows) && b.kind != undated; i++ {
			stamps = append(stamps, b.rows[i].stamp)
		}
	}
	if len(stamps) == 0 {
		return
	}
	slices.Sort(stamps)
	stamps = slices.Compact(stamps)
	r.Rows, r.From, r.To = len(stamps), blocks[0].kind.format(stamps[0]), blocks[0].kind.format(stamps[len(stamps)-1])
	if r.DateColumn = cleanName(s.header.cells[l.date]); s.across != nil {
		r.DateColumn = "the header"
	} else if r.DateColumn == "" {
		r.DateColumn = fmt.Sprint("column ", l.date+1)
	}
	steps := stamps[:len(stamps)-1]
	for i := range steps {
		steps[i] = stamps[i+1] - stamps[i]
	}
	if slices.Sort(steps); blocks[0].kind != daily {
		r.Frequency = "intraday"
	} else if len(steps) > 0 {
		if r.Frequency = frequency(float64(steps[(len(steps)-1)/2] / day)); r.Frequency == "" {
			r.Frequency = "irregular"
		}
	}
}

// withLosses adds to each file's reading the rows that the joined series leaves out.
func (p *panel) withLosses(readings []Reading) []Reading {
	lost := count(p.coverage.counts, func(n int32) bool { return int(n) < len(p.tracks) })
	for i := range readings {
		if verb := "lack"; lost > 0 && len(readings[i].Assets) > 0 {
			if lost == 1 {
				verb += "s"
			}
			readings[i].LeftOut = append(readings[i].LeftOut, fmt.Sprintf("%s that %s some asset's %s", plural(lost, "row"), verb, p.coverage.noun))
		}
	}
	return readings
}

// frequency names a step of so many days, or returns "" if the calendar has no such step.
func frequency(days float64) string {
	for name, span := range map[string][2]float64{
		"daily": {0.9, 1.6}, "weekly": {6.5, 7.5}, "monthly": {27, 33}, "quarterly": {88, 94}, "half-yearly": {180, 186}, "yearly": {360, 370},
	} {
		if span[0] <= days && days <= span[1] {
			return name
		}
	}
	return ""
}
