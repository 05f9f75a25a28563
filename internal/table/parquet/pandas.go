package parquet

// pandas stores a frame's index as its last columns, and says so in a note, in JSON. The note also
// has what Parquet has no type for: periods, durations, and a header of several rows.

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"time"
)

// pandasFrame is the note. It is empty for a file that has none.
type pandasFrame struct {
	Index   []json.RawMessage `json:"index_columns"` // each is a column's name or a counter
	Levels  []struct{}        `json:"column_indexes"`
	Columns []struct {
		Field    string `json:"field_name"`
		Type     string `json:"numpy_type"`
		Metadata struct {
			Zone string `json:"timezone"`
		} `json:"metadata"`
	} `json:"columns"`
}

// counter is a RangeIndex. pandas makes one of any whole numbers in even steps, be they years or two tickers.
type counter struct {
	Name  string  `json:"name"`
	Start float64 `json:"start"`
	Step  float64 `json:"step"`
}

// mostLevels bounds the rows of a header, and the columns of an index.
const mostLevels = 8

func readPandas(note string) (*pandasFrame, error) {
	frame := &pandasFrame{}
	if note == "" {
		return frame, nil
	}
	if err := json.Unmarshal([]byte(note), frame); err != nil {
		return nil, damaged(err)
	}
	if len(frame.Levels) > mostLevels || len(frame.Index) > mostLevels {
		return nil, &UnsupportedError{What: "an index or a header of more than 8 levels"}
	}
	return frame, nil
}

func (p *pandasFrame) zones() map[string]string {
	zones := map[string]string{}
	for _, c := range p.Columns {
		zones[c.Field] = c.Metadata.Zone
	}
	return zones
}

// applyTypes marks the columns of plain integers that are periods or durations. A period is dated by its first day.
func (p *pandasFrame) applyTypes(fields []field) error {
	types := map[string]string{}
	for _, c := range p.Columns {
		types[c.Field] = c.Type
	}
	for i := range fields {
		c := &fields[i]
		if !c.isInteger() || c.kind != Number {
			continue
		}
		family, unit, _ := strings.Cut(strings.TrimSuffix(types[c.name], "]"), "[")
		switch family {
		case "timedelta64":
			if one, err := time.ParseDuration("1" + unit); err == nil {
				c.setTime(Clock, one)
			}
		case "period":
			c.setTime(Time, day)
			c.months = map[string]int{"M": 1, "Q-DEC": 3, "Y-DEC": 12, "A-DEC": 12}[unit]
			if c.months == 0 && unit != "D" {
				return &UnsupportedError{Column: c.name, What: "periods other than days, months, or the calendar's quarters or years"}
			}
		}
	}
	return nil
}

// arrange puts the index first, and returns each column's header.
func (p *pandasFrame) arrange(fields []field) (arranged []field, headers [][]string) {
	levels := max(len(p.Levels), 1)
	for _, entry := range p.Index {
		var index field
		var found bool
		index, fields, found = takeIndex(entry, fields)
		if !found {
			continue
		}
		header := make([]string, levels)
		if !strings.HasPrefix(index.name, "__index_level_") {
			header[levels-1] = index.name
		}
		arranged = append(arranged, index)
		headers = append(headers, header)
	}
	quoted := regexp.MustCompile(`'[^']*'|"[^"]*"|[^\s,()]+`)
	for _, c := range fields {
		headers = append(headers, splitLevels(c.name, levels, quoted))
	}
	return append(arranged, fields...), headers
}

// takeIndex returns the column that an entry of the index stands for, and the other columns. A counter without a name is of no use.
func takeIndex(entry json.RawMessage, fields []field) (index field, others []field, found bool) {
	var name string
	if json.Unmarshal(entry, &name) == nil {
		at := slices.IndexFunc(fields, func(c field) bool { return c.name == name })
		if at < 0 {
			return field{}, fields, false // the note has outlived the column
		}
		index = fields[at]
		return index, slices.Delete(fields, at, at+1), true
	}
	rows := &counter{}
	found = json.Unmarshal(entry, rows) == nil && rows.Name != ""
	return field{name: rows.Name, counter: rows}, fields, found
}

// splitLevels splits a name such as ('Close', 'AAPL') into the parts that match a pattern.
func splitLevels(name string, levels int, part *regexp.Regexp) []string {
	header := make([]string, levels)
	header[levels-1] = name
	if levels == 1 || !strings.HasPrefix(name, "(") {
		return header
	}
	parts := part.FindAllString(name, levels+1)
	if len(parts) != levels {
		return header
	}
	for i, text := range parts {
		header[i] = strings.Trim(text, `'"`)
	}
	return header
}
