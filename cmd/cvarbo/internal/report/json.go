package report

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf16"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/study"
	"github.com/cvarbo/cvarbo/engine"
)

// Frontier is the JSON form of a frontier.
type Frontier struct {
	Schema int              `json:"schema"`
	Points []*engine.Result `json:"points"`
}

// Failure is the JSON form of an error.
type Failure struct {
	Schema int `json:"schema"`
	*engine.Error
}

// Document is anything that a command prints as JSON.
type Document interface {
	*engine.Result | *engine.Summary | *engine.BacktestResult | *engine.Comparison | *study.Study | Frontier | Failure
}

// JSON prints a document, escaping the characters that encoding/json leaves but a terminal would obey.
func JSON[T Document](document T) (string, error) {
	data, err := json.MarshalIndent(document, "", "  ")
	if err != nil {
		return "", err
	}
	return escapeInvisible(data) + "\n", nil
}

// JSONLine is JSON with no spaces and no line break.
func JSONLine[T Document](document T) (string, error) {
	data, err := json.Marshal(document)
	return escapeInvisible(data), err
}

func escapeInvisible(data []byte) string {
	const lastVisibleASCII = '~'
	if !slices.ContainsFunc(data, func(b byte) bool { return b > lastVisibleASCII }) {
		return string(data)
	}
	var b strings.Builder
	for _, r := range string(data) {
		if r == '\n' || unicode.IsGraphic(r) {
			b.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&b, `\u%04x`, unit)
		}
	}
	return b.String()
}
