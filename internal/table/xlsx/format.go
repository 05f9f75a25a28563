package xlsx

// A number's format says what the number means: a date, a time, a percentage, or a code with zeros before it.

import (
	"strings"
	"unicode/utf8"
)

// numberFormat is as much of a format as bears on a number's meaning.
type numberFormat struct {
	kind Kind
	// A format such as 0000".HK" has so many digits, between two texts.
	digits         int
	prefix, suffix string
}

// stylesPart is what is used of styles.xml.
type stylesPart struct {
	Formats []struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	} `xml:"numFmts>numFmt"`
	Styles []struct {
		Format int `xml:"numFmtId,attr"`
	} `xml:"cellXfs>xf"`
}

func (b *Book) readFormats(part string) error {
	if b.parts[part] == nil {
		return nil
	}
	var styles stylesPart
	if err := decodePart(b, part, &styles); err != nil {
		return err
	}
	custom := map[int]numberFormat{}
	for _, f := range styles.Formats {
		custom[f.ID] = parseFormat(f.Code)
	}
	for _, style := range styles.Styles {
		f, isCustom := custom[style.Format]
		if !isCustom {
			f.kind = builtInKind(style.Format)
		}
		b.formats = append(b.formats, f)
	}
	return nil
}

// builtInKind follows ECMA-376 part 1, 18.8.30.
func builtInKind(id int) Kind {
	within := func(first, last int) bool { return first <= id && id <= last }
	switch {
	case within(9, 10):
		return Percent
	case within(14, 17), id == 22, within(27, 31), within(34, 36), within(50, 58):
		return Date
	case within(18, 21), within(32, 33), within(45, 47):
		return Clock
	}
	return Number
}

func parseFormat(code string) numberFormat {
	const (
		fewestPadded = 2
		fewestInCode = 4 // with fewer digits, the text beside them is more likely a unit
		longestCode  = 40
	)
	prefix, symbols, suffix := splitFormat(code)
	symbols = strings.ToLower(symbols)
	// A writer may leave a unit without quotes, as in 0.00 DKK. A date has zeros only for the fraction of a second.
	showsDigits := strings.ContainsAny(symbols, "#?") || strings.Contains(symbols, "0") && !strings.Contains(symbols, ":")
	hasDayOrYear := strings.ContainsAny(symbols, "dy") && !showsDigits
	isPadded := strings.Trim(symbols, "0") == "" && len(prefix+symbols+suffix) <= longestCode
	switch {
	case strings.Contains(symbols, "%"):
		return numberFormat{kind: Percent}
	case hasDayOrYear, strings.Contains(symbols, "mmm"):
		return numberFormat{kind: Date}
	case strings.Contains(symbols, ":") && strings.Contains(symbols, "m"):
		return numberFormat{kind: Clock}
	case strings.HasPrefix(suffix, "%"), strings.HasPrefix(suffix, "％"), prefix == "%":
		return numberFormat{kind: PercentSign}
	case isPadded && (len(symbols) >= fewestInCode || len(symbols) >= fewestPadded && prefix+suffix == ""):
		return numberFormat{kind: Number, digits: len(symbols), prefix: prefix, suffix: suffix}
	}
	return numberFormat{kind: Number}
}

// splitFormat returns the symbols of a format's first section, and the literal text before and after the first of them.
func splitFormat(code string) (prefix, symbols, suffix string) {
	var before, marks, after strings.Builder
	for code != "" && code[0] != ';' {
		var literal, symbol string
		literal, symbol, code = cutFormatItem(code)
		marks.WriteString(symbol)
		if marks.Len() == 0 {
			before.WriteString(literal)
		} else {
			after.WriteString(literal)
		}
	}
	return strings.TrimSpace(before.String()), marks.String(), strings.TrimSpace(after.String())
}

// cutFormatItem splits off what a format starts with. A colour, a condition or padding is neither text nor a symbol.
func cutFormatItem(code string) (literal, symbol, rest string) {
	first, rest := cutRune(code)
	switch first {
	case `"`:
		literal, rest, _ = strings.Cut(rest, `"`)
	case `\`:
		literal, rest = cutRune(rest)
	case "[":
		_, rest, _ = strings.Cut(rest, "]")
	case "_", "*":
		_, rest = cutRune(rest)
	case " ":
		literal = first
	default:
		symbol = first
	}
	return literal, symbol, rest
}

func cutRune(text string) (first, rest string) {
	_, size := utf8.DecodeRuneInString(text)
	return text[:size], text[size:]
}

// apply returns the cell for a number that is stored as some digits.
func (f numberFormat) apply(digits string) (Kind, string) {
	if f.digits == 0 || strings.Trim(digits, "0123456789") != "" {
		return f.kind, digits
	}
	padded := strings.Repeat("0", max(f.digits-len(digits), 0)) + digits
	if f.prefix == "" && f.suffix == "" {
		return Number, padded
	}
	return Text, f.prefix + padded + f.suffix
}
