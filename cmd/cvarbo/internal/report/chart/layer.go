package chart

import (
	"math"
	"strconv"
	"strings"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/report/markup"
)

// Colour is a CSS colour.
type Colour string

// The hues are Okabe and Ito's, which the common kinds of colour blindness can tell apart.
const (
	Blue      Colour = "#0072b2"
	Orange    Colour = "#e69f00"
	Green     Colour = "#009e73"
	Vermilion Colour = "#d55e00"
	Sky       Colour = "#56b4e9"
	Purple    Colour = "#cc79a7"
	Yellow    Colour = "#f0e442"
	Ink       Colour = "#1c2530"
	Grey      Colour = "#8a939e"
	PaleBlue  Colour = "#9cc7e4"
	PaleGreen Colour = "#c4e8dc"
	PaleGrey  Colour = "#dde1e6"
)

// Dash is an SVG dash pattern, which tells lines apart without colour. The zero value is solid.
type Dash string

// The dash patterns.
const (
	Solid    Dash = ""
	Dashed   Dash = "6 4"
	Dotted   Dash = "2 3"
	LongDash Dash = "12 3"
	DashDot  Dash = "8 3 2 3"
)

// Mark is how a layer is drawn.
type Mark int

// Fill draws a layer's Boxes; the others draw its Points.
const (
	Line Mark = iota
	Fill
	Dot
	Ring
	Cross
	Diamond
)

// Point is a place in a plot. An infinite coordinate lies on the plot's edge, and a point with a NaN is left out.
type Point struct{ X, Y float64 }

// Box is a rectangle between two opposite corners.
type Box struct{ From, To Point }

// Layer is data drawn in one style. With no data it is left out, of the legend too.
type Layer struct {
	Label  string // for the legend; may be empty
	Mark   Mark
	Colour Colour
	Dash   Dash
	Points []Point
	Boxes  []Box
}

// Vertical returns the ends of a line across a plot at x.
func Vertical(x float64) []Point { return []Point{{x, math.Inf(-1)}, {x, math.Inf(1)}} }

// Horizontal returns the ends of a line across a plot at y.
func Horizontal(y float64) []Point { return []Point{{math.Inf(-1), y}, {math.Inf(1), y}} }

// Steps returns the corners of a line that holds each value until the next point.
func Steps(points []Point) []Point {
	var corners []Point
	for i, p := range points {
		switch {
		case i > 0 && p.Y != points[i-1].Y:
			corners = append(corners, Point{p.X, points[i-1].Y}, p)
		case i == 0 || i == len(points)-1:
			corners = append(corners, p)
		}
	}
	return corners
}

func (p Point) known() bool { return !math.IsNaN(p.X) && !math.IsNaN(p.Y) }

func (l Layer) empty() bool { return len(l.Points) == 0 && len(l.Boxes) == 0 }

// position prints a percentage of a plot's side, to a tenth of a pixel.
func position(v float64) string { return strconv.FormatFloat(math.Round(100*v)/100, 'f', -1, 64) }

// frame places points in a plot, in percentages from its top left corner.
type frame struct{ x, y scale }

func (f frame) place(p Point) (x, y string) {
	return position(f.x.at(p.X)), position(100 - f.y.at(p.Y))
}

// stretched opens a square of 100 units that fills the plot, since paths cannot take percentages.
const stretched = `<svg viewBox="0 0 100 100" preserveAspectRatio="none">`

func (l Layer) draw(b *markup.Builder, f frame) {
	var path strings.Builder
	switch l.Mark {
	case Fill:
		for _, box := range l.Boxes {
			if box.From.known() && box.To.known() {
				x0, y0 := f.place(box.From)
				x1, y1 := f.place(box.To)
				path.WriteString("M" + x0 + " " + y0 + "H" + x1 + "V" + y1 + "H" + x0 + "z")
			}
		}
		b.Add(stretched+`<path fill="?" d="?"/></svg>`, string(l.Colour), path.String())
	case Line:
		command := "M"
		for _, p := range l.Points {
			if !p.known() {
				command = "M"
				continue
			}
			x, y := f.place(p)
			path.WriteString(command + x + " " + y)
			command = "L"
		}
		b.Add(stretched+`<path class="line" stroke="?" stroke-dasharray="?" d="?"/></svg>`, string(l.Colour), string(l.Dash), path.String())
	default:
		b.Add(`<g color="?">`, string(l.Colour))
		for _, p := range l.Points {
			if p.known() {
				x, y := f.place(p)
				l.marker(b, x, y)
			}
		}
		b.Add(`</g>`)
	}
}

func (l Layer) marker(b *markup.Builder, x, y string) {
	switch l.Mark {
	case Dot:
		b.Add(`<circle class="dot" cx="?%" cy="?%" r="3.2"/>`, x, y)
	case Ring:
		b.Add(`<circle class="ring" cx="?%" cy="?%" r="2.8"/>`, x, y)
	case Cross:
		b.Add(`<svg x="?%" y="?%"><path class="cross" d="M-3-3 3 3M-3 3 3-3"/></svg>`, x, y)
	case Diamond:
		b.Add(`<svg x="?%" y="?%"><path class="diamond" d="M0-7 7 0 0 7-7 0z"/></svg>`, x, y)
	}
}

// legend lists the labelled layers, each beside a sample of itself.
func legend(b *markup.Builder, layers []Layer) {
	unit := scale{low: 0, high: 1}
	b.Add(`<ul class="legend">`)
	for _, l := range layers {
		if l.Label == "" || l.empty() {
			continue
		}
		l.Points = []Point{{0.5, 0.5}}
		l.Boxes = []Box{{Point{0.2, 0}, Point{0.8, 1}}}
		if l.Mark == Line {
			l.Points = Horizontal(0.5)
		}
		b.Add(`<li><svg aria-hidden="true">`)
		l.draw(b, frame{unit, unit})
		b.Add(`</svg><span>?</span></li>`, l.Label)
	}
	b.Add(`</ul>`)
}
