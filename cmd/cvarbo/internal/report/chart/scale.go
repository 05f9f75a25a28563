package chart

import (
	"math"
	"strconv"
	"strings"
)

const (
	// padding, as a share of the data's range, keeps marks off a plot's edges.
	padding = 0.04
	// flat is the relative range below which differences are float32 rounding, and data counts as constant.
	flat = 1e-6
	// Outside these sizes a tick takes an exponent.
	smallestPlain, largestPlain = 1e-4, 1e7
	// negligible is the size below which data counts as zero, so that steps cannot underflow.
	negligible = 1e-100
)

// Axis describes one direction of a plot. Its range is that of the data.
type Axis struct {
	Title string
	Whole bool      // ticks are whole numbers
	Tight bool      // the range ends exactly where the data does
	Reach []float64 // values that count as data, though nothing is drawn there
}

// extent is the range of the finite values added to it.
type extent struct {
	low, high float64
	seen      bool
}

func (e *extent) add(values ...float64) {
	for _, v := range values {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			continue
		} else if !e.seen {
			*e = extent{v, v, true}
		}
		e.low, e.high = min(e.low, v), max(e.high, v)
	}
}

// scale maps values to positions. low is always below high.
type scale struct {
	low, high float64
	whole     bool
}

func (a Axis) scale(e extent) scale {
	e.add(a.Reach...)
	size, span := max(math.Abs(e.low), math.Abs(e.high)), e.high-e.low
	switch {
	case size < negligible:
		return scale{-1, 1, a.Whole}
	case span <= flat*size && a.Whole:
		return scale{e.low - 1, e.high + 1, true}
	case span <= flat*size:
		return scale{e.low - size/10, e.high + size/10, false}
	case a.Tight:
		return scale{e.low, e.high, a.Whole}
	}
	return scale{e.low - padding*span, e.high + padding*span, a.Whole}
}

// at returns where v lies, from 0 to 100. The infinities lie at the ends.
func (s scale) at(v float64) float64 { return 100 * min(max((v-s.low)/(s.high-s.low), 0), 1) }

type tick struct {
	at    float64
	label string
}

// ticks returns the multiples of 1, 2 or 5 times a power of ten that cut the scale into at most so many parts.
func (s scale) ticks(parts int) []tick {
	const slack = 1e-9 // so that rounding loses no tick at an end
	least := (s.high - s.low) / float64(parts)
	if s.whole {
		least = max(least, 1)
	}
	power := int(math.Floor(math.Log10(least)))
	step := math.Pow10(power + 1)
	if unit := math.Pow10(power); least <= 5*unit*(1+slack) {
		for _, multiple := range []float64{5, 2, 1} {
			if least <= multiple*unit*(1+slack) {
				step = multiple * unit
			}
		}
	} else {
		power++
	}
	var ticks []tick
	for k := math.Ceil(s.low/step - slack); k <= s.high/step+slack; k++ {
		ticks = append(ticks, tick{s.at(k * step), s.label(k*step, power)})
	}
	return ticks
}

// label prints v down to the digit for 10^power.
func (s scale) label(v float64, power int) string {
	size := max(math.Abs(s.low), math.Abs(s.high))
	switch {
	case v == 0:
		return "0"
	case size < smallestPlain || size >= largestPlain:
		digits := int(math.Floor(math.Log10(size))) - power + 1
		mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(v, 'e', max(digits-1, 0), 64), "e")
		n, _ := strconv.Atoi(exponent)
		return mantissa + "e" + strconv.Itoa(n)
	}
	return strconv.FormatFloat(v, 'f', max(0, -power), 64)
}

// widest returns the length of the longest label.
func widest(ticks []tick) (n int) {
	for _, t := range ticks {
		n = max(n, len(t.label))
	}
	return n
}
