package report

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/internal/text"
)

// Inputs are what it takes to repeat a run.
type Inputs struct {
	Version  string
	Args     []string // the command line, without the program's name
	Problems []Source
	Cause    error // what cut the run short, or nil
}

// Source is a problem as written, and as it was run.
type Source struct {
	Name, Text string
	Problem    *engine.Problem
}

// problem returns the one that a report on one problem is about. If that is not known, it is one with every default.
func (in Inputs) problem() *engine.Problem {
	if len(in.Problems) == 0 || in.Problems[0].Problem == nil {
		return &engine.Problem{}
	}
	return in.Problems[0].Problem
}

// subject names the problems and the program.
func (in Inputs) subject() string {
	var names []string
	for _, s := range in.Problems {
		names = append(names, s.Name)
	}
	if names == nil {
		return "cvarbo"
	}
	return strings.Join(names, ", ") + " · cvarbo"
}

// command spells the command line for a POSIX shell.
func (in Inputs) command() string {
	words := []string{"cvarbo"}
	for _, arg := range in.Args {
		words = append(words, shellWord(arg))
	}
	return strings.Join(words, " ")
}

func shellWord(s string) string {
	const harmless = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+.,/:@%="
	if s != "" && s[0] != '=' && strings.Trim(s, harmless) == "" { // zsh expands a leading =
		return s
	}

	if text.Printable(s) == s && utf8.ValidString(s) {
		return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'"
	}
	word := "$'" // the only quoting that can spell a byte which a page cannot show
	for _, c := range []byte(s) {
		if strings.IndexByte(harmless, c) >= 0 {
			word += string(rune(c))
		} else {
			word += fmt.Sprintf(`\%03o`, c)
		}
	}
	return word + "'"
}

// inputs writes the closing section. facts are what the run itself knows, such as its seed.
func (p *page) inputs(in Inputs, facts ...fact) {
	p.section("inputs", "To repeat this run", "")
	p.verbatim(in.command())
	p.facts(append([]fact{{"Version", in.Version}}, facts...))
	for _, s := range in.Problems {
		p.subsection("Problem: " + s.Name)
		p.note("Options on the command line win over this text.")
		p.verbatim(decoded(s.Text))
		if s.Problem == nil {
			continue
		}
		if tables := tableFacts(s.Problem); tables != nil {
			p.facts(tables)
		}
		if len(s.Problem.Assets) > 0 {
			p.subsection("Assets of " + s.Name + ", as read")
			p.table(assetGrid(s.Problem.Assets), false)
		}
	}
}

// decoded returns a file's text as UTF-8. A page shows bytes that cannot be decoded as escapes.
func decoded(raw string) string {
	s, _, err := transform.String(unicode.BOMOverride(unicode.UTF8.NewDecoder()), raw)
	if err != nil {
		return raw
	}

	return s
}

// tableFacts name the files that a problem read, and give the size of each table that the report does not hold.
func tableFacts(problem *engine.Problem) []fact {
	var facts []fact
	if files := problem.Tables(); len(files) > 0 {
		facts = append(facts, fact{"Files read", strings.Join(files, ", ")})
	}
	size := func(label string, t *engine.Table) {
		if t != nil {
			facts = append(facts, fact{label, count(len(t.Rows), "row") + " by " + count(len(t.Names), "column") + ", not copied here"})
		}
	}
	size("Prices", problem.Market.Prices)
	size("Returns", problem.Market.Returns)
	size("Correlations", problem.Market.Correlations)
	return facts
}

// assetGrid lists every column that any asset has, with numbers in full.
func assetGrid(assets []engine.Asset) grid {
	cells := make([]map[string]string, len(assets))
	numeric := map[string]bool{} // by column
	for i, a := range assets {
		cells[i] = map[string]string{"underlying": a.Underlying, "payoff": a.Payoff}
		maps.Copy(cells[i], a.Labels)
		for column, label := range cells[i] {
			if label != "" {
				numeric[column] = false
			}
		}
		for column, v := range a.Values {
			cells[i][column] = inFull(v)
			if _, seen := numeric[column]; !seen {
				numeric[column] = true
			}
		}
	}
	var words, numbers []string
	for column, isNumeric := range numeric {
		if isNumeric {
			numbers = append(numbers, column)
		} else {
			words = append(words, column)
		}
	}
	slices.Sort(words)
	slices.Sort(numbers)
	g := grid{Head: slices.Concat([]string{"Asset"}, words, numbers), Labels: 1 + len(words)}
	for i, a := range assets {
		row := []string{a.Name}
		for _, column := range g.Head[1:] {
			row = append(row, cells[i][column])
		}
		g.Rows = append(g.Rows, row)
	}
	return g
}

// inFull prints every digit of v, with an exponent only where zeros would run on.
func inFull(v float64) string {
	const longestPlain = 20
	if s := strconv.FormatFloat(v, 'f', -1, 64); len(s) <= longestPlain {
		return s
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}

func seedFact(r *engine.Result) fact { return fact{"Seed", strconv.FormatUint(r.Seed, 10)} }
