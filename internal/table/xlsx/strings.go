package xlsx

import (
	"strconv"
	"strings"
)

// readStrings reads the text that the cells share, if there is any.
func (b *Book) readStrings(part string) error {
	if b.parts[part] == nil {
		return nil
	}
	text, err := b.readExtra(part)
	if err != nil {
		return err
	}
	s := &scanner{rest: text}
	s.nextChild(0)
	for s.nextChild(1) {
		if s.name == "si" {
			b.strings = append(b.strings, richText(s))
		}
	}
	if s.failed {
		return ErrDamaged
	}
	return nil
}

// richText joins the runs of a string. It leaves out the readings that Japanese text has beside it.
func richText(s *scanner) string {
	var few [4]string
	runs := few[:0]
	for depth := s.depth(); s.nextChild(depth); {
		switch s.name {
		case "t":
			runs = append(runs, unescapeCodes(s.text()))
		case "r":
			runs = append(runs, richText(s))
		}
	}
	return strings.Join(runs, "")
}

// unescapeCodes reads the characters that are written like _x000D_.
func unescapeCodes(text string) string {
	const length = len("_x000D_")
	if !strings.Contains(text, "_x") {
		return text
	}
	var out strings.Builder
	for text != "" {
		if len(text) >= length && strings.HasPrefix(text, "_x") && text[length-1] == '_' {
			if code, err := strconv.ParseUint(text[2:length-1], 16, 16); err == nil {
				out.WriteRune(rune(code))
				text = text[length:]
				continue
			}
		}
		out.WriteByte(text[0])
		text = text[1:]
	}
	return out.String()
}
