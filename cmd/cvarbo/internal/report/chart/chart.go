// Package chart draws plots as inline SVG. Positions are percentages, so a plot
// takes the width of its page while its text and marks keep their size. Names
// and titles are HTML outside the plot, where they wrap and cannot collide.
package chart

import (
	"strconv"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/report/markup"
)

// Shape is a plot's proportions.
type Shape string

// The shapes. The zero value is of middling height.
const (
	Short  Shape = "short"
	Square Shape = "square"
)

// Plot is layers over a pair of axes, the first at the back.
type Plot struct {
	Title  string
	X, Y   Axis
	Shape  Shape
	Layers []Layer
}

// How many parts the ticks cut an axis into.
const (
	verticalParts         = 6
	mostParts, leastParts = 9, 4
)

// Widths in pixels, for fitting labels along an axis.
const (
	digitWidth, labelGap = 7, 10
	// A plot is taken to be wideAxis across, until Style finds it narrower than that and hides the spare labels.
	wideAxis, narrowAxis = 440, 220
)

// Draw writes the plot as a figure.
func (p Plot) Draw(b *markup.Builder) {
	f := p.frame()
	ticks := f.y.ticks(verticalParts)
	b.Add(`<figure><figcaption>?</figcaption><div class="y-title">?</div>`, p.Title, p.Y.Title)
	b.Add(`<div class="plot ?" style="margin-left:?px">`, string(p.Shape), strconv.Itoa(widest(ticks)*digitWidth+labelGap))
	b.Add(`<svg role="img" aria-label="?">`, p.Y.Title+" against "+p.X.Title)
	for _, t := range ticks {
		y := position(100 - t.at)
		b.Add(`<line class="grid" x2="100%" y1="?%" y2="?%"/><text class="y" x="-7" y="?%" dy="4">?</text>`, y, y, y, t.label)
	}
	horizontalAxis(b, f.x)
	drawLayers(b, f, p.Layers)
	b.Add(`</svg></div><div class="x-title">?</div>`, p.X.Title)
	legend(b, p.Layers)
	b.Add("</figure>\n")
}

func (p Plot) frame() frame {
	var x, y extent
	for _, l := range p.Layers {
		for _, point := range l.Points {
			x.add(point.X)
			y.add(point.Y)
		}
		for _, box := range l.Boxes {
			x.add(box.From.X, box.To.X)
			y.add(box.From.Y, box.To.Y)
		}
	}
	return frame{p.X.scale(x), p.Y.scale(y)}
}

func drawLayers(b *markup.Builder, f frame, layers []Layer) {
	for _, l := range layers {
		if !l.empty() {
			l.draw(b, f)
		}
	}
}

func horizontalAxis(b *markup.Builder, s scale) {
	room := func(ticks []tick) int { return len(ticks) * (widest(ticks)*digitWidth + labelGap) }
	ticks := s.ticks(mostParts)
	for parts := mostParts - 1; parts >= leastParts && room(ticks) > wideAxis; parts-- {
		ticks = s.ticks(parts)
	}
	kept := 0 // every other label stays on a narrow page, counting from this one
	for i, t := range ticks {
		if t.label == "0" {
			kept = i
		}
	}
	for i, t := range ticks {
		x := position(t.at)
		class := "x"
		if (i-kept)%2 != 0 && room(ticks) > narrowAxis {
			class = "x spare"
		}
		b.Add(`<line class="grid" y2="100%" x1="?%" x2="?%"/><text class="?" x="?%" y="100%" dy="17">?</text>`, x, x, class, x, t.label)
	}
	b.Add(`<line class="axis" x2="100%" y1="100%" y2="100%"/>`)
}
