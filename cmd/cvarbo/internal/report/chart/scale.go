package chart

import (
	"cmp"
	"math"
	"strconv"
	"strings"
	"time"
)

const (
	// padding, as a share of the data's range, keeps marks off a plot's edges.
	padding = 0.04
	// flat is the relative range below which differences are float32 rounding, and data counts as constant.
	flat = 1e-6
	// Outside these sizes a tick takes an exponent.
	smallestPlain, largestPlain = 1e-4, 1e7
	// From this size on, a tick has commas between its thousands.
	smallestGrouped = 1e4
	// negligible is the size below which data counts as zero, so that steps cannot underflow.
	negligible = 1e-100
)

// Axis describes one direction of a plot. Its range is that of the data.
type Axis struct {
	Title string
	Whole bool      // ticks are whole numbers
	Log   bool      // values are the logarithms, to base 10, of what the ticks show
	Days  bool      // values are days since 1970, and the ticks show dates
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
		}

		if !e.seen {
			*e = extent{v, v, true}
		}
		e.low, e.high = min(e.low, v), max(e.high, v)
	}
}

// scale maps values to positions. low is always below high.
type scale struct {
	low, high float64
	axis      Axis
}

func (a Axis) scale(e extent) scale {
	e.add(a.Reach...)
	size := max(math.Abs(e.low), math.Abs(e.high))
	span := e.high - e.low
	switch {
	case size < negligible:
		return scale{-1, 1, a}
	case span <= flat*size && a.Whole:
		return scale{e.low - 1, e.high + 1, a}
	case span <= flat*size:
		return scale{e.low - size/10, e.high + size/10, a}
	case a.Tight:
		return scale{e.low, e.high, a}
	}
	return scale{e.low - padding*span, e.high + padding*span, a}
}

// at returns where v lies, from 0 to 100. The infinities lie at the ends.
func (s scale) at(v float64) float64 { return 100 * min(max((v-s.low)/(s.high-s.low), 0), 1) }

type tick struct {
	at    float64
	label string
}

// slack keeps rounding from losing a tick at an end of a scale, or from making a step the next size up.
const slack = 1e-9

// ticks returns the multiples of 1, 2 or 5 times a power of ten that cut the scale into at most so many parts.
func (s scale) ticks(parts int) []tick {
	if s.axis.Days {
		return s.dates(parts)
	}
	if s.axis.Log {
		return s.powers(parts)
	}
	least := (s.high - s.low) / float64(parts)
	if s.axis.Whole {
		least = max(least, 1)
	}
	step, power := roundStep(least)
	var ticks []tick
	for k := math.Ceil(s.low/step - slack); k <= s.high/step+slack; k++ {
		ticks = append(ticks, tick{s.at(k * step), s.label(k*step, power)})
	}
	return ticks
}

// roundStep returns the smallest step of 1, 2 or 5 times 10^power that is no less than least.
func roundStep(least float64) (step float64, power int) {
	power = int(math.Floor(math.Log10(least)))
	unit := math.Pow10(power)
	for _, multiple := range []float64{1, 2, 5} {
		if least <= multiple*unit*(1+slack) {
			return multiple * unit, power
		}
	}
	return math.Pow10(power + 1), power + 1
}

// powers returns the ticks of a logarithmic scale: even ones if it is short, and otherwise 1, 2 and 5 times some powers of ten.
func (s scale) powers(parts int) (ticks []tick) {
	span := s.high - s.low
	if span < 1 {
		plain := scale{low: math.Pow(10, s.low), high: math.Pow(10, s.high)}
		ticks = plain.ticks(parts)
		for i, t := range ticks {
			ticks[i].at = s.at(math.Log10(plain.low + t.at/100*(plain.high-plain.low)))
		}
		return ticks
	}
	multiples := []float64{1}
	if 2*span <= float64(parts) {
		multiples = []float64{1, 2, 5}
	}
	stride := math.Ceil(span / float64(parts))
	for power := math.Floor(s.low); power <= s.high; power += stride {
		for _, multiple := range multiples {
			v := power + math.Log10(multiple)
			if v >= s.low && v <= s.high {
				ticks = append(ticks, tick{s.at(v), strconv.FormatFloat(math.Pow10(int(power))*multiple, 'g', 6, 64)})
			}
		}
	}
	return ticks
}

// dates returns ticks at the starts of years, months or days.
func (s scale) dates(parts int) (ticks []tick) {
	const secondsPerDay = 86_400
	months, days := calendarStep((s.high - s.low) / float64(parts))
	first := time.Unix(int64(s.low*secondsPerDay), 0).UTC().Truncate(24 * time.Hour)
	layout := time.DateOnly
	if months > 0 {
		years := max(months/12, 1)
		first = time.Date(first.Year()/years*years, 1, 1, 0, 0, 0, 0, time.UTC)
		layout = "2006-01"
	}
	if months >= 12 {
		layout = "2006"
	}
	for t := first; float64(t.Unix()/secondsPerDay) <= s.high; t = t.AddDate(0, months, days) {
		if v := float64(t.Unix() / secondsPerDay); v >= s.low {
			ticks = append(ticks, tick{s.at(v), t.Format(layout)})
		}
	}
	return ticks
}

// calendarStep returns a step of at least so many days: whole days up to half a month, and round months beyond.
func calendarStep(leastDays float64) (months, days int) {
	const daysPerMonth = 30.44
	if leastDays <= daysPerMonth/2 {
		return 0, int(math.Ceil(leastDays))
	}
	for _, months = range []int{1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 12_000} {
		if float64(months)*daysPerMonth >= leastDays {
			break
		}
	}
	return months, 0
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
		sign := strings.TrimPrefix(exponent[:1], "+")
		return mantissa + "e" + sign + cmp.Or(strings.TrimLeft(exponent[1:], "0"), "0")
	}
	digits := strconv.FormatFloat(v, 'f', max(0, -power), 64)
	if size < smallestGrouped || power < 0 {
		return digits
	}
	for i := len(digits) - 3; i > 0 && digits[i-1] != '-'; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// widest returns the length of the longest label.
func widest(ticks []tick) (n int) {
	for _, t := range ticks {
		n = max(n, len(t.label))
	}
	return n
}
