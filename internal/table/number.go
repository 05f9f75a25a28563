package table

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// exactDigits is the most digits for which both the digits and their power of
// ten are exact in a float64, so that one division rounds correctly.
const exactDigits = 15

// longestNumber is beyond any way of printing a float64 that people use, and
// keeps long text away from the parser.
const longestNumber = 100

// fullWidthLead begins the UTF-8 of every full-width digit.
const fullWidthLead = "\xef\xbc"

// parseNumber reads a finite number whose decimal mark is mark. It divides a
// percentage by 100.
func parseNumber(s string, mark byte) (float64, bool) {
	if v, ok := parsePlain(s, mark); ok {
		return v, true
	}
	return parseDressed(s, mark, 0)
}

// parsePlain is the fast path, for a sign, digits and a decimal mark.
func parsePlain(s string, mark byte) (float64, bool) {
	digits := strings.TrimPrefix(s, "-")
	var mantissa uint64
	markAt := -1
	for i := 0; i < len(digits); i++ {
		c := digits[i]
		switch {
		case isDigit(c):
			mantissa = mantissa*10 + uint64(c-'0')
		case c == mark && markAt < 0:
			markAt = i
		default:
			return 0, false
		}
	}
	count, decimals := len(digits), 0
	if markAt >= 0 {
		count--
		decimals = count - markAt
	}
	if count == 0 {
		return 0, false
	}
	if count > exactDigits {
		return parseLong(s, mark, count)
	}
	v := float64(mantissa) / powersOfTen[decimals]
	if len(digits) < len(s) {
		return -v, true
	}
	return v, true
}

var powersOfTen = [exactDigits + 1]float64{
	1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
}

// parseLong reads a plain number that has too many digits for one division.
func parseLong(s string, mark byte, digits int) (float64, bool) {
	if mark != '.' || digits > longestNumber {
		return 0, false
	}
	v, err := strconv.ParseFloat(s, 64)
	return v, err == nil
}

// parseDressed reads every accepted form, times ten to the power of shift.
// Scaling moves the exponent, so that 34.67% is exactly what 0.3467 is.
func parseDressed(s string, mark byte, shift int) (float64, bool) {
	if len(s) > longestNumber {
		return 0, false
	}
	if strings.Contains(s, fullWidthLead) {
		s = width.Narrow.String(s)
	}
	s, around, ok := undress(s)
	if !ok {
		return 0, false
	}
	if around.percent {
		shift += percentShift
	}
	if e := strings.IndexAny(s, "eE"); e >= 0 {
		exponent, err := strconv.ParseInt(s[e+1:], 10, 16)
		if err != nil {
			return 0, false
		}
		s = s[:e]
		shift += int(exponent)
	}
	whole, fraction := s, ""
	if at := strings.IndexByte(s, mark); at >= 0 {
		whole, fraction = s[:at], s[at+1:]
	}
	var buffer [32]byte
	plain, ok := appendUngrouped(buffer[:0], whole)
	if !ok || !allDigits(fraction) {
		return 0, false
	}
	plain = append(plain, '.')
	plain = append(plain, fraction...)
	plain = append(plain, 'e')
	plain = strconv.AppendInt(plain, int64(shift), 10)
	v, err := strconv.ParseFloat(string(plain), 64)
	if around.negative {
		v = -v
	}
	return v, err == nil
}

// dress is what surrounds the digits of a number.
type dress struct {
	negative, percent bool
	currency          string // as it is spelled
	signs, units      int    // how many of each there are
}

// undress removes what may surround the digits: one sign or pair of brackets,
// and one currency or percent sign.
func undress(s string) (digits string, around dress, ok bool) {
	first, end, ok := findDigits(s)
	if !ok {
		return "", around, false
	}
	before, after := s[:first], s[end:]
	paired := strings.Count(before, "(") == strings.Count(after, ")")
	if !paired || strings.Contains(before, ")") || strings.Contains(after, "(") {
		return "", around, false
	}
	if !around.read(before) || !around.read(after) {
		return "", around, false
	}
	return s[first:end], around, around.signs <= 1 && around.units <= 1
}

// findDigits returns the part of s from its first digit to its last, with a decimal mark on either side.
func findDigits(s string) (first, end int, ok bool) {
	end = len(s)
	for first < end && !isDigit(s[first]) {
		first++
	}
	for first < end && !isDigit(s[end-1]) {
		end--
	}
	if first == end {
		return 0, 0, false
	}
	if first > 0 && isMark(s[first-1]) {
		first--
		previous, _ := utf8.DecodeLastRuneInString(s[:first])
		if unicode.IsLetter(previous) {
			return 0, 0, false // kr.125 is not 0.125
		}
	}
	if end < len(s) && isMark(s[end]) {
		end++
	}
	return first, end, true
}

func isMark(c byte) bool { return c == '.' || c == ',' }

// read notes the signs and units on one side of the digits, and returns false for anything else.
func (d *dress) read(side string) bool {
	for side != "" {
		r, size := utf8.DecodeRuneInString(side)
		switch {
		case r == '-', r == '−', r == '–', r == '(':
			d.signs++
			d.negative = true
		case r == '+':
			d.signs++
		case r == '%':
			d.units++
			d.percent = true
		case r == ')', unicode.IsSpace(r):
		default:
			size = currencyLength(side)
			if size == 0 {
				return false
			}
			d.units++
			d.currency = side[:size]
		}
		side = side[size:]
	}
	return true
}

// currencies are the spellings that are more than a currency symbol. Pence and
// cents are left out, since they change the scale.
const currencies = "US$ CA$ AU$ HK$ NZ$ R$ C$ A$ S$ " + currencyCodes + " kr zł Kč 円 元"

const currencyCodes = "USD EUR GBP JPY CHF CAD AUD NZD CNY HKD SGD INR KRW SEK NOK DKK PLN BRL MXN ZAR"

// currencyLength returns the length of the currency that begins s, or 0.
func currencyLength(s string) int {
	r, size := utf8.DecodeRuneInString(s)
	if unicode.Is(unicode.Sc, r) && r != '¢' {
		return size
	}
	for currency := range strings.SplitSeq(currencies, " ") {
		if strings.HasPrefix(s, currency) {
			return len(currency)
		}
	}
	return 0
}

// appendUngrouped appends the digits of a whole number. Any groups must be
// thousands (or Indian lakhs) under one separator: that is what tells 1,5 from 1,500.
func appendUngrouped(dst []byte, whole string) ([]byte, bool) {
	var separator rune
	run := 0
	for _, r := range whole {
		if '0' <= r && r <= '9' {
			dst = append(dst, byte(r))
			run++
			continue
		}
		isFirstGroup := separator == 0 && run >= 1 && run <= 3 && whole[0] != '0'
		opens := isFirstGroup && strings.ContainsRune(".,'’ \u00a0\u202f\u2009", r)
		continues := r == separator && (run == 3 || run == 2 && r == ',')
		if !opens && !continues {
			return nil, false
		}
		separator = r
		run = 0
	}
	return dst, separator == 0 || run == 3
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// allDigits is true of "".
func allDigits(s string) bool {
	for i := 0; i < len(s); i++ {
		if !isDigit(s[i]) {
			return false
		}
	}
	return true
}

func hasDigit(s string) bool { return strings.ContainsAny(s, "0123456789") }

func isInteger(s string) bool { return s != "" && allDigits(s) }

// spellsNumber reports whether s is a number under either decimal mark.
func spellsNumber(s string) bool {
	if isISO(s) {
		return false
	}
	if _, ok := parseNumber(s, '.'); ok {
		return true
	}
	_, ok := parseNumber(s, ',')
	return ok
}

// missingMarks are how programs write no value.
var missingMarks = [...]string{
	"", "nan", "na", "n/a", "null", "none", "#n/a", "#n/a n/a", "<na>", "n.a.", "-", "--", "–", "—", ".",
}

func spellsMissing(s string) bool {
	if s != "" && isDigit(s[len(s)-1]) {
		return false
	}
	for _, mark := range &missingMarks {
		if len(s) == len(mark) && strings.EqualFold(s, mark) {
			return true
		}
	}
	return false
}

func hasPercentSign(s string) bool {
	return strings.IndexByte(s, '%') >= 0 || strings.Contains(s, "％")
}
