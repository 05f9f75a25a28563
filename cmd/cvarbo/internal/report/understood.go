package report

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/internal/table"
	"github.com/cvarbo/cvarbo/internal/text"
)

// A terminal shows this much of a list; JSON has it all.
const shownAssets, shownOmission = 12, 300

// understoodText says how each table was read.
func understoodText(readings []table.Reading) string {
	var b strings.Builder
	for _, r := range readings {
		source := r.File
		if r.Sheet != "" {
			source += ", sheet " + text.Quoted(r.Sheet)
		}
		facts := []fact{{"Table", r.Holds + " in " + source}, {"Layout", r.Layout}}
		switch {
		case r.From != "":
			facts = append(facts, fact{"Dates", fmt.Sprintf("%s to %s, %s (%s)", r.From, r.To, rowsOf(r), r.DateColumn)})
		case isSeries(r):
			facts = append(facts, fact{"Dates", "none; " + rowsOf(r)})
		}
		if units := unitsOf(r); units != "" {
			facts = append(facts, fact{"Units", units})
		}
		names := strings.Join(r.Assets[:min(len(r.Assets), shownAssets)], ", ")
		if more := len(r.Assets) - shownAssets; more > 0 {
			names += fmt.Sprintf(" and %d more", more)
		}

		if names == "" {
			names = "none that the problem uses"
		}
		facts = append(facts, fact{"Assets", names})
		for _, omission := range r.LeftOut {
			facts = append(facts, fact{"Left out", text.Clip(omission, shownOmission)})
		}
		b.WriteString(factsText(facts) + "\n")
	}
	return b.String()
}

// understoodFacts say briefly how the market's tables were read, and in full how each file of positions was.
func understoodFacts(readings []table.Reading) []fact {
	others := slices.DeleteFunc(slices.Clone(readings), func(r table.Reading) bool { return positionLabels[r.Holds] != "" })
	return append(marketFileFacts(others), positionFileFacts(readings)...)
}

// positionLabels has a label for each kind of table that lists positions.
var positionLabels = map[string]string{"weights": "Weights from", "holdings": "Holdings from", "positions": "Positions from"}

// positionFileFacts say which columns of a file of positions gave what, and what became of its rows.
func positionFileFacts(readings []table.Reading) (facts []fact) {
	for _, r := range readings {
		label := positionLabels[r.Holds]
		if label == "" {
			continue
		}
		line := filepath.Base(r.File)
		if r.Sheet != "" {
			line += ", sheet " + text.Quoted(r.Sheet)
		}
		line += ": " + r.Layout
		if units := unitsOf(r); units != "" {
			line += "; units: " + units
		}
		for _, omission := range r.LeftOut {
			line += "; left out " + text.Clip(omission, shownOmission)
		}
		facts = append(facts, fact{label, line})
	}
	return facts
}

// unitsOf returns those of a table's numbers. A reading gives those of the weights, which an account does not take from its file.
func unitsOf(r table.Reading) string {
	if r.Holds == "positions" {
		return ""
	}
	return r.Units
}

// marketFileFacts is one line on the history, or else on the first table.
func marketFileFacts(readings []table.Reading) []fact {
	if len(readings) == 0 {
		return nil
	}
	history := slices.IndexFunc(readings, func(r table.Reading) bool { return isSeries(r) && len(r.Assets) > 0 })
	r := readings[max(0, history)]
	line := filepath.Base(r.File) + ": " + count(len(r.Assets), "asset")
	if isSeries(r) {
		line = fmt.Sprintf("%s: %s of %s, %s", filepath.Base(r.File), r.Holds, count(len(r.Assets), "asset"), rowsOf(r))
	}
	if r.From != "" {
		line += ", " + r.From + " to " + r.To
	}
	if r.Units != "" && r.Units != "fraction" {
		line += ", in " + r.Units
	}
	if len(readings) > 1 {
		line += "; and " + count(len(readings)-1, "more table")
	}
	if slices.ContainsFunc(readings, func(r table.Reading) bool { return len(r.LeftOut) > 0 }) {
		line += "; check lists what was left out"
	}
	return []fact{{"Read", line}}
}

func isSeries(r table.Reading) bool { return r.Holds == "prices" || r.Holds == "returns" }

func rowsOf(r table.Reading) string { return count(r.Rows, strings.TrimSpace(r.Frequency+" row")) }
