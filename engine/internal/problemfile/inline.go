// Reading a history that is written in the problem file, as {names: [...], rows: [[...]]}.

package problemfile

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/cvarbo/cvarbo/internal/table"
	"github.com/cvarbo/cvarbo/internal/text"
)

// historyForms describes a path and an inline matrix.
func historyForms() []schema {
	listOf := func(item schema, doc string) schema { return schema{Type: "array", Items: &item, Description: doc} }
	inline := schema{Type: "object", Required: []string{"rows"}, Additional: json.RawMessage("false")}
	rows := listOf(listOf(oneOfTypes("number", "null"), ""), "")
	inline.Properties = map[string]schema{
		"names":       listOf(oneOfTypes("string", "number"), "The asset of each column."),
		"headers":     listOf(oneOfTypes("string", "number"), "In place of names: the header of each column, read as in a table."),
		"rows":        {AnyOf: []schema{rows, {Type: "string"}}, Description: "A row for each period or scenario, or the path of a .npy array of them."},
		"dates":       listOf(oneOfTypes("string", "number"), "The date of each row."),
		"probability": listOf(schema{Type: "number"}, "For returns, the probability of each row."),
	}
	return []schema{{Type: "string"}, inline}
}

// readInput reads a history's path, or the history itself.
func (f *File) readInput(key string, n *yaml.Node) table.Input {
	switch n.Kind {
	case yaml.ScalarNode:
		return table.Input{Path: f.text(key, n)}
	case yaml.SequenceNode:
		f.fail(n.Line, key, "expected a path, or a matrix such as {names: [A, B], rows: [[0.01, -0.02]]}")
		return table.Input{}
	}
	return f.readInline(key, n)
}

func (f *File) readInline(key string, n *yaml.Node) table.Input {
	m := &table.Inline{}
	var rows numberRows
	array := "" // the path of the rows
	for _, e := range f.entries(key, n) {
		inner := within(key, e.key)
		isOptional := e.key == "dates" || e.key == "probability"
		if isOptional && isNull(e.value) {
			continue
		}
		namesColumns := e.key == "names" || e.key == "headers"
		switch {
		case namesColumns && m.Names != nil:
			f.fail(e.line, key, "a matrix has names or headers, not both")
		case namesColumns:
			m.Names = f.readLabels(inner, e.value)
			m.Headers = e.key == "headers"
		case e.key == "rows" && isArrayPath(e.value):
			array = f.text(inner, e.value)
		case e.key == "rows":
			rows = f.readNumberRows(inner, e.value)
		case e.key == "dates":
			m.Dates = f.readLabels(inner, e.value)
		case e.key == "probability" && key == returnsKey:
			m.Probability = f.appendNumbers([]float64{}, inner, e.value)
		default:
			f.fail(e.line, key, fmt.Sprintf("unknown key %q; the keys are names or headers, rows, dates and, for returns, probability",
				text.Clip(e.key, 40)))
		}
	}
	if array != "" && len(m.Names) > 0 {
		return table.Input{Path: array, Inline: m}
	}
	m.Values = rows.values
	if fault := misshapen(m, rows.widths); fault != "" {
		f.fail(n.Line, key, fault)
	}
	return table.Input{Path: key, Inline: m}
}

func isArrayPath(n *yaml.Node) bool {
	return n.Kind == yaml.ScalarNode && strings.HasSuffix(strings.ToLower(n.Value), ".npy")
}

// misshapen says what is wrong with a matrix whose rows have the given widths, or returns "".
func misshapen(m *table.Inline, widths []int32) string {
	odd := slices.IndexFunc(widths, func(width int32) bool { return int(width) != len(m.Names) })
	switch {
	case len(m.Names) == 0 || len(widths) == 0:
		return "a matrix needs names and rows, as in {names: [A, B], rows: [[0.01, -0.02]]}"
	case odd >= 0:
		return fmt.Sprintf("row %d has %d values for %d names", odd+1, widths[odd], len(m.Names))
	}
	return m.Misfit(len(widths))
}

// readLabels reads a list of names or dates.
func (f *File) readLabels(key string, n *yaml.Node) []string {
	labels := []string{}
	for i, item := range f.list(key, n) {
		label := f.text(key, item)
		if label == "" {
			f.fail(item.Line, key, fmt.Sprintf("entry %d is empty", i+1))
		}
		labels = append(labels, label)
	}
	return labels
}

func (f *File) readNumberRows(key string, n *yaml.Node) numberRows {
	for i := range f.lifted {
		if n.Value == placeholder(i) {
			f.lifted[i].taken = true
			return f.lifted[i].rows
		}
	}
	var rows numberRows
	for _, item := range f.list(key, n) {
		rows.values = f.appendNumbers(rows.values, key, item)
		rows.widths = append(rows.widths, int32(len(item.Content)))
	}
	return rows
}

// appendNumbers reads a list of numbers, with NaN for those that are missing.
func (f *File) appendNumbers(values []float64, key string, n *yaml.Node) []float64 {
	for _, item := range f.list(key, n) {
		if isNull(item) || isMissingMark(item.Value) {
			values = append(values, math.NaN())
		} else {
			values = append(values, f.number(key, item))
		}
	}
	return values
}

// isMissingMark reports whether a word is how YAML, JSON or Python's json module writes no number.
func isMissingMark(word string) bool {
	switch word {
	case "null", "~", ".nan", ".NaN", "NaN", "nan":
		return true
	}
	return false
}
