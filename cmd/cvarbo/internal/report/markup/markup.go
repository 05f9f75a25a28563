// Package markup writes HTML and SVG in which only constants can be markup and
// everything else is text.
package markup

import (
	"html"
	"strings"

	"github.com/cvarbo/cvarbo/internal/text"
)

// literal is unexported, so the only values that other packages can pass are constants.
type literal string

// Builder collects a document. The zero value is ready to use.
type Builder struct{ out strings.Builder }

// Add writes a template with each ? replaced by the next of texts, escaped for
// an element's content or a quoted attribute. It panics if the counts differ.
func (b *Builder) Add(template literal, texts ...string) {
	rest := string(template)
	if strings.Count(rest, "?") != len(texts) {
		panic("markup: wrong number of texts for " + rest)
	}
	for _, s := range texts {
		before, after, _ := strings.Cut(rest, "?")
		b.out.WriteString(before)
		b.out.WriteString(html.EscapeString(text.Printable(s)))
		rest = after
	}
	b.out.WriteString(rest)
}

// Lines writes text that keeps its line breaks and tabs, where Add would spell them out.
func (b *Builder) Lines(s string) {
	for line := range strings.Lines(s) {
		for i, part := range strings.Split(strings.TrimRight(line, "\r\n"), "\t") {
			if i > 0 {
				b.Add("\t")
			}
			b.Add("?", part)
		}
		b.Add("\n")
	}
}

// String returns the document so far.
func (b *Builder) String() string { return b.out.String() }
