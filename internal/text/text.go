// Package text prepares users' words for messages: near matches and safe display.
package text

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

// longestCompared bounds the quadratic edit distance; longer words are not typos of a name.
const longestCompared = 100

// Suggest returns `; did you mean "x"?` for the choice nearest to word, or ""
// when none is near enough to be a slip of the hand.
func Suggest(word string, choices []string) string {
	if len(word) > longestCompared {
		return ""
	}
	typed := []rune(strings.ToLower(word))
	best := ""
	least := len(typed)/3 + 2 // a slip is fewer edits than this
	for _, choice := range choices {
		if len(choice) > longestCompared {
			continue
		}
		known := []rune(strings.ToLower(choice))
		d := Distance(typed, known)
		sharesSomething := d < max(len(typed), len(known))
		if d < least && sharesSomething {
			best, least = choice, d
		}
	}
	if best == "" {
		return ""
	}
	return fmt.Sprintf("; did you mean %q?", best)
}

// Distance counts insertions, deletions, substitutions and swaps of neighbours.
func Distance(a, b []rune) int {
	// row[j] is the distance from a[:i+1] to b[:j], and last and older are the two rows before it.
	older := make([]int, len(b)+1)
	last := make([]int, len(b)+1)
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, last, row = last, row, older
		row[0] = i + 1
		for j := range b {
			change := 1
			if a[i] == b[j] {
				change = 0
			}
			row[j+1] = min(last[j+1]+1, row[j]+1, last[j]+change)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}

// Printable writes control and direction-changing characters as Go escapes, so
// that s cannot steer a terminal or break a line.
func Printable(s string) string {
	var b strings.Builder
	for _, r := range s {
		if unicode.IsGraphic(r) {
			b.WriteRune(r)
			continue
		}
		quoted := strconv.QuoteRune(r)
		b.WriteString(quoted[1 : len(quoted)-1])
	}
	return b.String()
}

// Clip shortens s to at most n characters and an ellipsis.
func Clip(s string, n int) string {
	for i := range s {
		if n <= 0 {
			return s[:i] + "…"
		}
		n--
	}
	return s
}

// Quoted returns a name as messages show it.
func Quoted(name string) string { return strconv.Quote(Clip(name, 60)) }

// Figure prints a number for a message.
func Figure(v float64) string { return strconv.FormatFloat(v+0, 'g', 6, 64) }

// NotOneOf explains that value is not among the choices.
func NotOneOf(value string, choices []string) string {
	return fmt.Sprintf("%q is not one of %s%s", Clip(value, 40), strings.Join(choices, ", "), Suggest(value, choices))
}

var decimal = regexp.MustCompile(`^[-+]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][-+]?\d+)?$`)

// Number reads a finite decimal number. Underscores may group its digits.
func Number(s string) (float64, bool) {
	if !decimal.MatchString(s) {
		return 0, false
	}
	v, err := strconv.ParseFloat(strings.ReplaceAll(s, "_", ""), 64)
	return v, err == nil
}
