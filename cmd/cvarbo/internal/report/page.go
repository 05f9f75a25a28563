package report

import (
	"io"
	"unicode/utf8"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/report/chart"
	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/report/markup"
)

const (
	// longestUnbroken is the most characters that a table's cell keeps on one line.
	longestUnbroken = 24
	// mostRoomyColumns is how many columns fit a page before a table needs smaller type.
	mostRoomyColumns = 9
)

// page is an HTML report being written.
type page struct{ markup.Builder }

// newPage starts a report. Its policy forbids scripts and every kind of request.
func newPage(title string, in Inputs) *page {
	p := &page{}
	subject := in.subject()
	p.Add(`<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>? · ?</title>
<style>`+pageStyle+chart.Style+`</style></head>
<body><header><h1>?</h1><p>?</p></header><main>
`, title, subject, title, subject)
	return p
}

func (p *page) finish(w io.Writer) error {
	p.Add("</main></body></html>\n")
	_, err := io.WriteString(w, p.String())
	return err
}

// section starts a part of the report, which a link can reach by its id.
func (p *page) section(id, title, introduction string) {
	p.Add("<h2 id=\"?\">?</h2>\n", id, title)
	p.note(introduction)
}

func (p *page) subsection(title string) { p.Add("<h3>?</h3>\n", title) }

func (p *page) note(s string) {
	if s != "" {
		p.Add("<p>?</p>\n", s)
	}
}

func (p *page) alert(lead, s string) {
	p.Add("<p class=\"warning\"><strong>?</strong> ?</p>\n", lead, s)
}

func (p *page) warnings(warnings []string) {
	for _, warning := range warnings {
		p.alert("Warning:", warning)
	}
}

func (p *page) facts(facts []fact) {
	p.Add(`<dl class="facts">`)
	for _, f := range facts {
		p.Add("<dt>?</dt><dd>?</dd>", f.Label, f.Value)
	}
	p.Add("</dl>\n")
}

func (p *page) verbatim(s string) {
	p.Add("<pre>\n") // a parser drops this line break, and would otherwise drop the text's own first
	p.Lines(s)
	p.Add("</pre>\n")
}

// table writes a grid. If it is totalled, its last row stands out.
func (p *page) table(g grid, totalled bool) {
	class := func(column int, cell string) string {
		switch {
		case utf8.RuneCountInString(cell) > longestUnbroken && g.holdsWords(column):
			return "word long"
		case g.holdsWords(column):
			return "word"
		}
		return ""
	}
	kind := "table"
	if totalled {
		kind += " totalled"
	}
	if len(g.Head) > mostRoomyColumns {
		kind += " crowded"
	}
	p.Add(`<div class="?">`, kind)
	p.Add("<table><thead><tr>")
	for j, cell := range g.Head {
		p.Add(`<th scope="col" class="?">?</th>`, class(j, cell), cell)
	}
	p.Add("</tr></thead><tbody>\n")
	for _, row := range g.Rows {
		p.Add("<tr>")
		for j, cell := range row {
			if c := class(j, cell); c != "" {
				p.Add(`<td class="?">?</td>`, c, cell)
			} else {
				p.Add("<td>?</td>", cell)
			}
		}
		p.Add("</tr>\n")
	}
	p.Add("</tbody></table></div>\n")
}

// plots writes plots that share the page's width, or stack on a narrow one.
func (p *page) plots(plots ...chart.Plot) {
	p.Add(`<div class="panels">`)
	p.drawAndClose(plots)
}

// gallery writes plots that keep a small size however few they are.
func (p *page) gallery(plots []chart.Plot) {
	p.Add(`<div class="panels many">`)
	p.drawAndClose(plots)
}

func (p *page) drawAndClose(plots []chart.Plot) {
	for _, plot := range plots {
		plot.Draw(&p.Builder)
	}
	p.Add("</div>\n")
}
