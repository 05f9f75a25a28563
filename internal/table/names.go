package table

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/cvarbo/cvarbo/internal/text"
)

// cleanText returns a copy of a cell that does not hold the file in memory,
// with accents composed and no-break spaces made plain so that equal text compares equal.
func cleanText(cell string) string {
	if len(cell) > len(`=""`) && strings.HasPrefix(cell, `="`) && strings.HasSuffix(cell, `"`) {
		cell = cell[2 : len(cell)-1] // Excel's way to keep leading zeros
	}
	cell = strings.ReplaceAll(cell, "\u00a0", " ")
	return strings.Clone(norm.NFC.String(cell))
}

// cleanName also removes the apostrophe that keeps a spreadsheet from running
// a name as a formula.
func cleanName(cell string) string {
	if len(cell) > 1 && cell[0] == '\'' && strings.IndexByte("=+-@", cell[1]) >= 0 {
		cell = cell[1:]
	}
	return cleanText(cell)
}

// ColumnKey lowers a header and joins its words with underscores.
func ColumnKey(header string) string {
	header = strings.ToLower(cleanText(header))
	words := strings.FieldsFunc(header, func(r rune) bool { return r == '-' || unicode.IsSpace(r) })
	return strings.Join(words, "_")
}

// word reduces a header to its letters and digits in lower case, so that
// "Adj. Close*" and "adj_close" are the same.
func word(header string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, header)
}

// isWord reports whether header is one of the space-separated words.
func isWord(header, words string) bool {
	w := word(header)
	for known := range strings.SplitSeq(words, " ") {
		if w == known {
			return true
		}
	}
	return false
}

// find returns the column headed by the earliest of the space-separated words, or absent.
func (r record) find(words string) int {
	have := make([]string, len(r.cells))
	for i, c := range r.cells {
		have[i] = word(c.text)
	}
	for known := range strings.SplitSeq(words, " ") {
		if i := slices.Index(have, known); i >= 0 {
			return i
		}
	}
	return absent
}

// numberless returns a header without the numbers that some vendors put before their words, as in "4. close".
func (r record) numberless() record {
	r = r.clone()
	for i := range r.cells {
		r.cells[i].text = strings.TrimLeft(r.cells[i].text, "0123456789")
	}
	return r
}

const (
	nameWords  = "ticker symbol name"
	totalWords = "total totals sum grandtotal summe gesamt"
)

// InPercent reports whether a header says that its numbers are percentages.
func InPercent(header string) bool {
	key := strings.NewReplacer("(", "", ")", "").Replace(ColumnKey(header))
	return strings.HasSuffix(key, "_pct") || strings.HasSuffix(key, "percent") || strings.Contains(key, "%")
}

// name reads an asset's name from a cell, after count others.
func (s *sheet) name(r record, column, count int) (string, error) {
	if err := s.refuseFormulasIn(r, column); err != nil {
		return "", err
	}
	c := r.cell(column)
	if len(c.text) > maxNameBytes {
		return "", s.cellError(TooLarge, r.line, column,
			"the name %s is longer than the limit of %d bytes", c.quoted(), maxNameBytes)
	}
	name := cleanName(c.text)
	switch {
	case name == "":
		return "", s.cellError(Missing, r.line, column, "the name is empty; name the asset or remove the row")
	case strings.ContainsAny(name, "\r\n"):
		return "", s.cellError(BadValue, r.line, column,
			"the name %s runs over several lines; look for a stray quote", quote(name))
	case count == maxAssets:
		return "", s.errorf(TooLarge, r.line, "there are more than the limit of %d assets", maxAssets)
	}
	return name, nil
}

func (s *sheet) duplicateName(line, column int, name string, first int) error {
	return s.cellError(Duplicate, line, column,
		"duplicate name %s, first on line %d; rename or remove one", quote(name), first)
}

// nameSet refuses repeated names. It maps each name to its line.
type nameSet map[string]int

func (seen nameSet) add(s *sheet, r record, column int) (string, error) {
	name, err := s.name(r, column, len(seen))
	if err != nil {
		return "", err
	}
	if first, ok := seen[name]; ok {
		return "", s.duplicateName(r.line, column, name, first)
	}
	seen[name] = r.line
	return name, nil
}

// wishes is the list of assets that a caller wants; nil wants all.
type wishes struct {
	names  []string
	exact  map[string]bool
	folded map[string]bool
}

func newWishes(want []string) wishes {
	w := wishes{want, map[string]bool{}, map[string]bool{}}
	for _, name := range want {
		name = cleanText(name)
		w.exact[name] = true
		w.folded[strings.ToLower(name)] = true
	}
	return w
}

// isAll reports whether the caller lists no assets, so that the file must show which there are.
func (w wishes) isAll() bool { return w.names == nil }

// has reports whether the caller lists exactly this name.
func (w wishes) has(name string) bool { return w.exact[name] }

// covers reports whether a file's asset may be needed.
func (w wishes) covers(name string) bool {
	return w.isAll() || w.folded[strings.ToLower(name)]
}

// locate returns the index in have of each wanted name, or of every name if
// all are wanted. Case is ignored where that leaves no doubt. If a name is not
// there, at is nil and missing is that name.
func (w wishes) locate(have []string) (at []int, missing string) {
	at = make([]int, 0, len(have))
	if w.isAll() {
		for i := range have {
			at = append(at, i)
		}
		return at, ""
	}
	exact := map[string]int{}
	folded := map[string][]int{}
	for i, name := range have {
		exact[name] = i
		if !w.exact[name] {
			lower := strings.ToLower(name)
			folded[lower] = append(folded[lower], i)
		}
	}
	for _, name := range w.names {
		clean := cleanText(name)
		i, ok := exact[clean]
		if !ok {
			near := folded[strings.ToLower(clean)]
			if len(near) != 1 {
				return nil, name
			}
			i = near[0]
			delete(folded, strings.ToLower(clean))
		}
		at = append(at, i)
	}
	return at, ""
}

// listedNames is how many of a file's names a message shows.
const listedNames = 5

// alternatives ends a message about a missing name with the nearest match, or
// else with the names that there are.
func alternatives(missing string, have []string) string {
	near := text.Suggest(missing, have)
	if near != "" || len(have) == 0 {
		return near
	}
	return "; add it, or use one of " + listed(have)
}

// listed quotes the first few names.
func listed(names []string) string {
	var quoted []string
	for _, name := range names[:min(len(names), listedNames+1)] {
		quoted = append(quoted, quote(name))
	}
	return shortList(quoted)
}

func shortList(items []string) string {
	if len(items) > listedNames {
		items = append(items[:listedNames:listedNames], "…")
	}
	return strings.Join(items, ", ")
}
