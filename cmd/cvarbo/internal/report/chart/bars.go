package chart

import "github.com/cvarbo/cvarbo/cmd/cvarbo/internal/report/markup"

// Bars compares one value across names, a row to each.
type Bars struct {
	Title  string
	X      Axis
	Colour Colour
	Rows   []Bar
}

// Bar is one row of Bars.
type Bar struct {
	Name  string
	Value float64
}

// barInset is the share of its row that is left clear on each side of a bar.
const barInset = 0.18

// Draw writes the bars as a figure.
func (c Bars) Draw(b *markup.Builder) {
	b.Add(`<figure><figcaption>?</figcaption><div class="bars"><div class="names">`, c.Title)
	bars := Layer{Mark: Fill, Colour: c.Colour}
	var x extent
	for i, row := range c.Rows {
		b.Add(`<div title="?">?</div>`, row.Name, row.Name)
		top := -float64(i)
		bars.Boxes = append(bars.Boxes, Box{Point{0, top - barInset}, Point{row.Value, top - 1 + barInset}})
		x.add(0, row.Value)
	}
	f := frame{c.X.scale(x), scale{low: -float64(max(len(c.Rows), 1))}}
	b.Add(`</div><div class="plot"><svg role="img" aria-label="?">`, c.X.Title+" by name")
	horizontalAxis(b, f.x)
	drawLayers(b, f, []Layer{bars})
	zero := position(f.x.at(0))
	b.Add(`<line class="axis" y2="100%" x1="?%" x2="?%"/></svg></div></div>`, zero, zero)
	b.Add("<div class=\"x-title\">?</div></figure>\n", c.X.Title)
}
