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
	earliestYear = 1600
	latestYear   = 2200
	// A spreadsheet counts days from 30 December 1899. The range taken as
	// dates is 1927 to 2119.
	serialOf1970   = 25569
	leastSerial    = 10_000
	greatestSerial = 80_000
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

// spellsDate reports whether s is a date in some order, other than a bare number.
func spellsDate(s string) bool {
	const fewestDigits = len("1Jan24") - len("Jan")
	digits := 0
	for i := range min(len(s), longestDate) {
		if isDigit(s[i]) {
			digits++
		}
	}
	if digits < fewestDigits || len(s) < len("1/1/24") {
		return false
	}
	if _, ok := parsePlain(s, '.'); ok {
		return false
	}
	for _, order := range [...]dateOrder{dayFirst, monthFirst, yearFirst} {
		if _, ok := parseDate(s, order); ok {
			return isISO(s) || !spellsNumber(s)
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
	if m, ok := parseRunTogether(s); ok {
		return m, true
	}
	date, clock := s, ""
	if colon := strings.IndexByte(s, ':'); colon >= 0 {
		start := colon
		for start > 0 && isDigit(s[start-1]) {
			start--
		}
		date = strings.TrimSuffix(s[:start], "T")
		clock = s[start:]
	}
	midnight, ok := parseDay(date, order)
	if !ok || clock == "" {
		return moment{local: midnight}, ok
	}
	m, ok := parseClock(clock)
	m.local += midnight
	return m, ok
}

// parseRunTogether reads 20240131 093000, with a space or a T.
func parseRunTogether(s string) (moment, bool) {
	const at = len("20240131")
	if len(s) != len("20240131T093000") || s[at] != ' ' && s[at] != 'T' || !allDigits(s[:at]) || !allDigits(s[at+1:]) {
		return moment{}, false
	}
	date, isDate := parseNumericDate(s[:at])
	clock, isTime := clockOf(int64(atoi(s[at+1:])))
	return date.at(clock), isDate && isTime
}

func isISO(s string) bool {
	if len(s) != len(time.DateOnly) || s[4] != '-' || s[7] != '-' {
		return false
	}
	return allDigits(s[:4]) && allDigits(s[5:7]) && allDigits(s[8:])
}

// parseNumericDate reads 2024, 202401, 20240131, a spreadsheet's serial number,
// or Unix time in seconds or milliseconds.
func parseNumericDate(s string) (moment, bool) {
	whole, fraction, _ := strings.Cut(strings.Replace(s, ",", ".", 1), ".")
	if !isInteger(whole) || !allDigits(fraction) {
		return moment{}, false
	}
	n, err := strconv.ParseInt(whole, 10, 64)
	if err != nil {
		return moment{}, false
	}
	part := 0.0
	if fraction != "" {
		part, err = strconv.ParseFloat("."+fraction, 64)
		if err != nil {
			return moment{}, false
		}
	}
	switch len(whole) {
	case len("45322"):
		seconds := int64(math.Round(part * float64(day/second)))
		return moment{local: (n-serialOf1970)*day + seconds*second}, leastSerial <= n && n <= greatestSerial
	case len("946684800"), len("1706659200"):
		return moment{local: n*second + int64(math.Round(part*float64(second))), zoned: true}, true
	}
	if part != 0 {
		return moment{}, false
	}
	return parseWholeDate(n, len(whole))
}

// parseWholeDate reads the numeric dates that have no fraction.
func parseWholeDate(n int64, digits int) (m moment, ok bool) {
	switch digits {
	case len("946684800000"), len("1706659200000"):
		return moment{local: n * (second / 1000), zoned: true}, true
	case len("2024"):
		m.local, ok = midnightOf(int(n), 1, 1)
	case len("202401"):
		m.local, ok = midnightOf(int(n/100), int(n%100), 1)
	case len("20240131"):
		m.local, ok = midnightOf(int(n/10000), int(n/100%100), int(n%100))
	}
	return m, ok
}

// dayDigits is the parts of a date. The month is "" if it is named.
type dayDigits struct{ year, month, day string }

// parseDay returns the midnight that starts a date.
func parseDay(s string, order dateOrder) (int64, bool) {
	parts, n, named, ok := splitDay(s)
	if !ok {
		return 0, false
	}
	var d dayDigits
	switch {
	case named > 0:
		d = besideNamedMonth(parts[:n], order == yearFirst && !strings.Contains(s, " "))
	case n == 2 && spellsNumber(s): // such as 2024.01
		return 0, false
	default:
		d = inDigits(parts[:n], order)
	}
	if len(d.year) != 2 && len(d.year) != 4 || len(d.month) > 2 || len(d.day) > 2 {
		return 0, false
	}
	year := atoi(d.year)
	if len(d.year) == 2 {
		year = fullYear(year, centuryPivot)
	}
	return midnightOf(year, max(named, atoi(d.month)), atoi(d.day))
}

// fullYear returns the year that two digits stand for. pivot is the first of them in the 1900s.
func fullYear(year, pivot int) int {
	if year < pivot {
		return 2000 + year
	}
	return 1900 + year
}

// besideNamedMonth returns no year if the numbers beside a month's name are no date.
func besideNamedMonth(parts []string, shortYearFirst bool) dayDigits {
	switch {
	case len(parts) == 1 && len(parts[0]) == 4:
		return dayDigits{year: parts[0], day: "1"}
	case len(parts) != 2:
		return dayDigits{}
	case len(parts[0]) == 4, shortYearFirst && len(parts[1]) == 2:
		return dayDigits{year: parts[0], day: parts[1]}
	}
	return dayDigits{year: parts[1], day: parts[0]}
}

// inDigits returns no year if the numbers are no date.
func inDigits(parts []string, order dateOrder) dayDigits {
	switch {
	case len(parts) == 1 && len(parts[0]) == len("20240131"):
		return dayDigits{year: parts[0][:4], month: parts[0][4:6], day: parts[0][6:]}
	case len(parts) == 2 && len(parts[0]) == 4:
		return dayDigits{year: parts[0], month: parts[1], day: "1"}
	case len(parts) == 2 && len(parts[1]) == 4:
		return dayDigits{year: parts[1], month: parts[0], day: "1"}
	case len(parts) < 3:
		return dayDigits{}
	case len(parts[0]) == 4, order == yearFirst:
		return dayDigits{year: parts[0], month: parts[1], day: parts[2]}
	case order == dayFirst:
		return dayDigits{year: parts[2], month: parts[1], day: parts[0]}
	}
	return dayDigits{year: parts[2], month: parts[0], day: parts[1]}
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
			parts[n] = s[:size]
			n++
		case strings.ContainsRune("-/., \u00a0年月日", r):
		case unicode.IsLetter(r):
			size = len(s) - len(strings.TrimLeftFunc(s, unicode.IsLetter))
			named := monthNamed(s[:size])
			switch {
			case named > 0 && month == 0:
				month = named
			case !isWord(s[:size], fillerWords):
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
	exists := 1 <= month && month <= 12 && t.Day() == dayOfMonth
	return t.UnixMicro(), exists && earliestYear <= year && year <= latestYear
}

// parseClock reads h:mm[:ss[.fff]] [am|pm] [zone].
func parseClock(s string) (moment, bool) {
	fields, s, ok := cutClockFields(s)
	if !ok {
		return moment{}, false
	}
	hours, minutes, seconds := fields[0], fields[1], fields[2]
	fraction, s := cutFractionOfSecond(s)
	s = strings.ToUpper(trim(s))
	if strings.HasPrefix(s, "AM") || strings.HasPrefix(s, "PM") {
		hours %= 12
		if s[0] == 'P' {
			hours += 12
		}
		s = trim(s[len("AM"):])
	}
	m := moment{local: hours*hour + minutes*minute + seconds*second + fraction, zoned: s != ""}
	if m.zoned {
		m.offset, ok = parseZone(s)
	}
	return m, ok && hours < 24 && minutes < 60 && seconds < 60
}

// cutClockFields reads up to three numbers with colons between them.
func cutClockFields(s string) (fields [3]int64, rest string, ok bool) {
	for i := range fields {
		n := leadingDigits(s)
		if n == 0 || n > 2 {
			return fields, s, false
		}
		fields[i] = int64(atoi(s[:n]))
		s = s[n:]
		if i == len(fields)-1 || !strings.HasPrefix(s, ":") {
			break
		}
		s = s[1:]
	}
	return fields, s, true
}

func cutFractionOfSecond(s string) (fraction int64, rest string) {
	if s == "" || !isMark(s[0]) {
		return 0, s
	}
	end := 1 + leadingDigits(s[1:])
	unit := second
	for _, digit := range s[1:end] {
		unit /= 10
		fraction += int64(digit-'0') * unit
	}
	return fraction, s[end:]
}

const secondsPerHour = 3600

// parseZone returns seconds east of UTC. Of the abbreviations it takes only
// those that mean one thing in market data.
func parseZone(s string) (int32, bool) {
	switch s {
	case "Z", "UTC", "GMT":
		return 0, true
	case "EST":
		return -5 * secondsPerHour, true
	case "EDT":
		return -4 * secondsPerHour, true
	case "CET":
		return secondsPerHour, true
	case "CEST":
		return 2 * secondsPerHour, true
	case "JST":
		return 9 * secondsPerHour, true
	}
	s = strings.TrimPrefix(s, "UTC")
	s = strings.TrimPrefix(s, "GMT")
	return parseOffset(s)
}

// parseOffset reads +9, -0500 or +05:30, and returns seconds.
func parseOffset(s string) (int32, bool) {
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
	offset := int32(atoi(hours)*secondsPerHour + atoi(minutes)*60)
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
