package table

import (
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

type dateOrder string

const (
	dayFirst   dateOrder = "dmy"
	monthFirst dateOrder = "mdy"
	yearFirst  dateOrder = "ymd"
)

// Times are microseconds since 1970.
const (
	second = int64(time.Second / time.Microsecond)
	minute = 60 * second
	hour   = 60 * minute
	day    = 24 * hour
)

const (
	// centuryPivot is the first two-digit year in the 1900s, as in POSIX.
	centuryPivot = 69
	// earliestYear and latestYear tell years from other four-digit numbers.
	earliestYear, latestYear = 1600, 2200
	// A spreadsheet counts days from 30 December 1899. The range taken as
	// dates is 1927 to 2119.
	serialOf1970, leastSerial, greatestSerial = 25569, 10_000, 80_000
	// Workbooks may count from 1904 instead.
	serialOf1970From1904 = 24107
	// longestDate is more than a weekday, a month's name, a time and a zone need.
	longestDate = 64
)

// moment is a date as it is written.
type moment struct {
	local  int64 // the time on the writer's clock
	offset int32 // seconds east of UTC
	zoned  bool
}

func (m moment) instant() int64 { return m.local - int64(m.offset)*second }

// isDate reports whether s is a date in some order, other than a bare number.
func isDate(s string) bool {
	const fewestDigits = len("1Jan24") - len("Jan")
	digits := 0
	for i := range min(len(s), longestDate) {
		if isDigit(s[i]) {
			digits++
		}
	}
	if digits < fewestDigits || len(s) < len("1/1/24") {
		return false
	} else if _, ok := parsePlain(s, '.'); ok {
		return false
	}
	for _, order := range [...]dateOrder{dayFirst, monthFirst, yearFirst} {
		if _, ok := parseDate(s, order); ok {
			return isISO(s) || !isNumber(s)
		}
	}
	return false
}

// parseDate reads a date with an optional time and zone. The order applies
// only where the spelling does not show it.
func parseDate(s string, order dateOrder) (moment, bool) {
	if len(s) > longestDate {
		return moment{}, false
	}
	if isISO(s) { // the usual case, for speed
		midnight, ok := midnightOf(atoi(s[:4]), atoi(s[5:7]), atoi(s[8:]))
		return moment{local: midnight}, ok
	}
	if m, ok := parseNumericDate(s); ok {
		return m, true
	}
	date, clock := s, ""
	if colon := strings.IndexByte(s, ':'); colon >= 0 {
		start := colon
		for start > 0 && isDigit(s[start-1]) {
			start--
		}
		date, clock = strings.TrimSuffix(s[:start], "T"), s[start:]
	}
	midnight, ok := parseDay(date, order)
	if !ok || clock == "" {
		return moment{local: midnight}, ok
	}
	m, ok := parseClock(clock)
	m.local += midnight
	return m, ok
}

func isISO(s string) bool {
	return len(s) == len(time.DateOnly) && s[4] == '-' && s[7] == '-' && allDigits(s[:4]) && allDigits(s[5:7]) && allDigits(s[8:])
}

// parseNumericDate reads 2024, 202401, 20240131, a spreadsheet's serial number,
// or Unix time in seconds or milliseconds.
func parseNumericDate(s string) (moment, bool) {
	whole, fraction, _ := strings.Cut(strings.Replace(s, ",", ".", 1), ".")
	if !isInteger(whole) || !allDigits(fraction) {
		return moment{}, false
	}
	n, _ := strconv.ParseInt(whole, 10, 64)
	part := 0.0
	if fraction != "" {
		part, _ = strconv.ParseFloat("."+fraction, 64)
	}
	var m moment
	ok := false
	switch digits := len(whole); {
	case digits == 5:
		m.local = (n-serialOf1970)*day + int64(math.Round(part*float64(day/second)))*second
		ok = leastSerial <= n && n <= greatestSerial
	case digits == 9 || digits == 10:
		m, ok = moment{local: n*second + int64(math.Round(part*float64(second))), zoned: true}, true
	case part != 0:
	case digits == 12 || digits == 13:
		m, ok = moment{local: n * (second / 1000), zoned: true}, true
	case digits == 4:
		m.local, ok = midnightOf(int(n), 1, 1)
	case digits == 6:
		m.local, ok = midnightOf(int(n/100), int(n%100), 1)
	case digits == 8:
		m.local, ok = midnightOf(int(n/10000), int(n/100%100), int(n%100))
	}
	return m, ok
}

// parseDay returns the midnight that starts a date.
func parseDay(s string, order dateOrder) (int64, bool) {
	parts, n, named, ok := splitDay(s)
	if !ok {
		return 0, false
	}
	var y, m, d string
	switch {
	case named == 0 && n == 1 && len(parts[0]) == len("20240131"):
		y, m, d = parts[0][:4], parts[0][4:6], parts[0][6:]
	case named > 0 && n == 1 && len(parts[0]) == 4:
		y, d = parts[0], "1"
	case named > 0 && n == 2 && (len(parts[0]) == 4 || order == yearFirst && len(parts[1]) == 2 && !strings.Contains(s, " ")):
		y, d = parts[0], parts[1]
	case named > 0 && n == 2:
		d, y = parts[0], parts[1]
	case named > 0, n < 2, n == 2 && isNumber(s):
		return 0, false
	case n == 2 && len(parts[0]) == 4:
		y, m, d = parts[0], parts[1], "1"
	case n == 2 && len(parts[1]) == 4:
		m, y, d = parts[0], parts[1], "1"
	case n == 2:
		return 0, false
	case len(parts[0]) == 4, order == yearFirst:
		y, m, d = parts[0], parts[1], parts[2]
	case order == dayFirst:
		d, m, y = parts[0], parts[1], parts[2]
	default:
		m, d, y = parts[0], parts[1], parts[2]
	}
	if len(y) != 2 && len(y) != 4 || len(m) > 2 || len(d) > 2 {
		return 0, false
	}
	year := atoi(y)
	if len(y) == 2 {
		if year += 1900; year < 1900+centuryPivot {
			year += 100
		}
	}
	return midnightOf(year, max(named, atoi(m)), atoi(d))
}

// splitDay returns the n runs of digits in s, and the month that it names, if any.
func splitDay(s string) (parts [3]string, n, month int, ok bool) {
	for s != "" {
		r, size := utf8.DecodeRuneInString(s)
		switch {
		case isDigit(s[0]):
			if n == len(parts) {
				return parts, 0, 0, false
			}
			size = leadingDigits(s)
			parts[n], n = s[:size], n+1
		case strings.ContainsRune("-/., \u00a0年月日", r):
		case unicode.IsLetter(r):
			size = len(s) - len(strings.TrimLeftFunc(s, unicode.IsLetter))
			if named := monthNamed(s[:size]); named > 0 && month == 0 {
				month = named
			} else if !isWord(s[:size], fillerWords) {
				return parts, 0, 0, false
			}
		default:
			return parts, 0, 0, false
		}
		s = s[size:]
	}
	return parts, n, month, true
}

const fillerWords = "st nd rd th de mon tue wed thu fri sat sun monday tuesday wednesday thursday friday saturday sunday"

// monthNamed knows English, German, French, Spanish, Italian, Portuguese and Dutch, and returns 0 for other words.
func monthNamed(name string) int {
	name = " " + strings.ToLower(name) + " "
	for i, names := range [...]string{
		" jan january januar janv janvier ene enero gen gennaio janeiro januari ",
		" feb february februar févr février febrero febbraio fev fevereiro februari ",
		" mar march mär mrz märz mars marzo março mrt maart ",
		" apr april avr avril abr abril aprile ",
		" may mai mayo mag maggio maio mei ",
		" jun june juni juin junio giu giugno junho ",
		" jul july juli juil juillet julio lug luglio julho ",
		" aug august août ago agosto augustus ",
		" sep sept september septembre septiembre set settembre setembro ",
		" oct october okt oktober octobre octubre ott ottobre out outubro ",
		" nov november novembre noviembre novembro ",
		" dec december dez dezember déc décembre dic diciembre dicembre dezembro ",
	} {
		if strings.Contains(names, name) {
			return i + 1
		}
	}
	return 0
}

func midnightOf(year, month, dayOfMonth int) (int64, bool) {
	t := time.Date(year, time.Month(month), dayOfMonth, 0, 0, 0, 0, time.UTC)
	return t.UnixMicro(), earliestYear <= year && year <= latestYear && 1 <= month && month <= 12 && t.Day() == dayOfMonth
}

// parseClock reads h:mm[:ss[.fff]] [am|pm] [zone].
func parseClock(s string) (m moment, ok bool) {
	var fields [3]int64
	for i := range fields {
		n := leadingDigits(s)
		if n == 0 || n > 2 {
			return m, false
		}
		fields[i], s = int64(atoi(s[:n])), s[n:]
		if i == len(fields)-1 || !strings.HasPrefix(s, ":") {
			break
		}
		s = s[1:]
	}
	if strings.HasPrefix(s, ".") || strings.HasPrefix(s, ",") {
		n := 1 + leadingDigits(s[1:])
		for i, unit := 1, second/10; i < n; i, unit = i+1, unit/10 {
			m.local += int64(s[i]-'0') * unit
		}
		s = s[n:]
	}
	s = strings.ToUpper(trim(s))
	if strings.HasPrefix(s, "AM") || strings.HasPrefix(s, "PM") {
		if fields[0] %= 12; s[0] == 'P' {
			fields[0] += 12
		}
		s = trim(s[2:])
	}
	m.local += fields[0]*hour + fields[1]*minute + fields[2]*second
	ok = true
	if m.zoned = s != ""; m.zoned {
		m.offset, ok = parseZone(s)
	}
	return m, ok && fields[0] < 24 && fields[1] < 60 && fields[2] < 60
}

// parseZone returns seconds east of UTC. Of the abbreviations it takes only
// those that mean one thing in market data.
func parseZone(s string) (int32, bool) {
	const perHour = 3600
	switch s {
	case "Z", "UTC", "GMT":
		return 0, true
	case "EST":
		return -5 * perHour, true
	case "EDT":
		return -4 * perHour, true
	case "CET":
		return perHour, true
	case "CEST":
		return 2 * perHour, true
	case "JST":
		return 9 * perHour, true
	}
	s = strings.TrimPrefix(strings.TrimPrefix(s, "UTC"), "GMT")
	if s == "" || s[0] != '+' && s[0] != '-' {
		return 0, false
	}
	hours, minutes, _ := strings.Cut(s[1:], ":")
	if len(hours) == 4 && minutes == "" {
		hours, minutes = hours[:2], hours[2:]
	}
	if !isInteger(hours) || !allDigits(minutes) || len(hours) > 2 || len(minutes) > 2 || atoi(hours) > 14 {
		return 0, false
	}
	offset := int32(atoi(hours)*perHour + atoi(minutes)*60)
	if s[0] == '-' {
		offset = -offset
	}
	return offset, true
}

func leadingDigits(s string) int {
	n := 0
	for n < len(s) && isDigit(s[n]) {
		n++
	}
	return n
}

// atoi reads a few digits; "" is 0.
func atoi(digits string) int {
	n := 0
	for i := 0; i < len(digits); i++ {
		n = n*10 + int(digits[i]-'0')
	}
	return n
}
