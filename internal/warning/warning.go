// Package warning is what a run has to tell its user although it goes on.
// Logic reads a warning's kind and fields. Its text is for people alone.
package warning

import (
	"fmt"
	"slices"
)

// Kind says what a warning is about.
type Kind int

// The kinds of warning.
const (
	Input      Kind = iota // a key, flag or expression that may not mean what its author thinks
	Guess                  // how a table was read, where another reading is possible
	Data                   // values in a table that look wrong
	MissingRow             // rows of a history that are left out, as some asset has no value in them
	Sampling               // too few scenarios for a figure or its error to be trusted
	Search                 // a search that ended early, or an answer that is not proved
	Limit                  // a rule that the weights or the orders miss
	FreshMiss              // a limit that held on the scenarios that were solved, and is missed on fresh ones
	Forecast               // a forecast that is absent, or weak
	Machine                // something amiss with the processor
)

// Warning is one message.
type Warning struct {
	Kind Kind
	Text string
	// Topic is the same for warnings that differ only in their names and numbers.
	Topic string
	// A warning about some rows of a dated series has their first and last dates in ISO form, and may be about one asset.
	From, To, Asset string
}

// New returns a warning whose text is formatted as by fmt.Sprintf.
func New(kind Kind, format string, args ...any) Warning {
	return Warning{Kind: kind, Text: fmt.Sprintf(format, args...), Topic: format}
}

// After returns the warning with some words before it.
func (w Warning) After(words string) Warning {
	w.Text = words + w.Text
	return w
}

// List is warnings in the order in which they arose.
type List []Warning

// Add appends a new warning.
func (l *List) Add(kind Kind, format string, args ...any) {
	*l = append(*l, New(kind, format, args...))
}

// Without returns the warnings that are of none of the given kinds.
func (l List) Without(kinds ...Kind) List {
	return slices.DeleteFunc(slices.Clone(l), func(w Warning) bool { return slices.Contains(kinds, w.Kind) })
}

// Texts returns each distinct text once, in order. It is never nil, so that JSON shows an empty list.
func (l List) Texts() []string {
	texts := []string{}
	seen := map[string]bool{}
	for _, w := range l {
		if !seen[w.Text] {
			texts = append(texts, w.Text)
		}
		seen[w.Text] = true
	}
	return texts
}
