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
	count, scale, fraction := 0, 1.0, false
	for i := 0; i < len(digits); i++ {
		switch c := digits[i]; {
		case isDigit(c):
			mantissa = mantissa*10 + uint64(c-'0')
			count++
			if fraction {
				scale *= 10
			}
		case c == mark && !fraction:
			fraction = true
		default:
			return 0, false
		}
	}
	switch {
	case count == 0, count > exactDigits && (mark != '.' || count > longestNumber):
		return 0, false
	case count > exactDigits:
		v, err := strconv.ParseFloat(s, 64)
		return v, err == nil
	case len(digits) < len(s):
		return -float64(mantissa) / scale, true
	}
	return float64(mantissa) / scale, true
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
	s, negative, percent, ok := undress(s)
	if !ok {
		return 0, false
	}
	if percent {
		shift -= 2
	}
	if e := strings.IndexAny(s, "eE"); e >= 0 {
		exponent, err := strconv.ParseInt(s[e+1:], 10, 16)
		if err != nil {
			return 0, false
		}
		s, shift = s[:e], shift+int(exponent)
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
	plain = append(append(plain, '.'), fraction...)
	plain = strconv.AppendInt(append(plain, 'e'), int64(shift), 10)
	v, err := strconv.ParseFloat(string(plain), 64)
	if negative {
		v = -v
	}
	return v, err == nil
}

// undress removes what may surround the digits: one sign or pair of brackets,
// and one currency or percent sign.
func undress(s string) (digits string, negative, percent, ok bool) {
	first, last := 0, len(s)
	for first < last && !isDigit(s[first]) {
		first++
	}
	for first < last && !isDigit(s[last-1]) {
		last--
	}
	if first == last {
		return "", false, false, false
	}
	if first > 0 && (s[first-1] == '.' || s[first-1] == ',') {
		if r, _ := utf8.DecodeLastRuneInString(s[:first-1]); unicode.IsLetter(r) {
			return "", false, false, false // kr.125 is not 0.125
		}
		first--
	}
	if last < len(s) && (s[last] == '.' || s[last] == ',') {
		last++
	}
	digits, before, after := s[first:last], s[:first], s[last:]
	signs, units := 0, 0
	opening, closing := strings.Count(before, "("), strings.Count(after, ")")
	if opening != closing || strings.Contains(before, ")") || strings.Contains(after, "(") {
		return "", false, false, false
	}
	for _, side := range [...]string{before, after} {
		for side != "" {
			r, size := utf8.DecodeRuneInString(side)
			switch {
			case r == '-', r == '−', r == '–', r == '(':
				signs, negative = signs+1, true
			case r == '+':
				signs++
			case r == '%':
				units, percent = units+1, true
			case r == ')', unicode.IsSpace(r):
			default:
				if size = currencyLength(side); size == 0 {
					return "", false, false, false
				}
				units++
			}
			side = side[size:]
		}
	}
	return digits, negative, percent, signs <= 1 && units <= 1
}

// currencies are the spellings that are more than a currency symbol. Pence and
// cents are left out, since they change the scale.
const currencies = "US$ CA$ AU$ HK$ NZ$ R$ C$ A$ S$ USD EUR GBP JPY CHF CAD AUD NZD CNY HKD SGD INR KRW SEK NOK DKK PLN BRL MXN ZAR kr zł Kč 円 元"

// currencyLength returns the length of the currency that begins s, or 0.
func currencyLength(s string) int {
	if r, size := utf8.DecodeRuneInString(s); unicode.Is(unicode.Sc, r) && r != '¢' {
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
			dst, run = append(dst, byte(r)), run+1
			continue
		}
		opens := separator == 0 && run >= 1 && run <= 3 && whole[0] != '0' && strings.ContainsRune(".,'’ \u00a0\u202f\u2009", r)
		continues := r == separator && (run == 3 || run == 2 && r == ',')
		if !opens && !continues {
			return nil, false
		}
		separator, run = r, 0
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

// isNumber reports whether s is a number under either decimal mark.
func isNumber(s string) bool {
	if isISO(s) {
		return false
	}
	if _, ok := parseNumber(s, '.'); ok {
		return true
	}
	_, ok := parseNumber(s, ',')
	return ok
}

// isMissing reports whether s is empty or is how some program writes no value.
func isMissing(s string) bool {
	if s != "" && isDigit(s[len(s)-1]) {
		return false
	}
	for _, mark := range [...]string{"", "nan", "na", "n/a", "null", "none", "#n/a", "#n/a n/a", "<na>", "n.a.", "-", "--", "–", "—", "."} {
		if len(s) == len(mark) && strings.EqualFold(s, mark) {
			return true
		}
	}
	return false
}

func hasPercentSign(s string) bool {
	return strings.IndexByte(s, '%') >= 0 || strings.Contains(s, "％")
}

// isDecimal reports whether s is a number that could not be a ticker.
func isDecimal(s string) bool { return strings.ContainsAny(s, ".,%-") && isNumber(s) }
