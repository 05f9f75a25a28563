package xlsx

// This file walks the elements of an XML text without allocating. It is what makes a sheet quick to read:
// encoding/xml takes three times as long just to split one as reading it takes here.
// It refuses tags that do not nest and text that stops early, so that no row can vanish.
// It knows no DTD, and ignores the prefixes of namespaces.

import (
	"html"
	"strings"
)

// deepestNesting is several times that of any element in a sheet.
const deepestNesting = 100

// scanner stands within an element. Its children are visited by a loop such as this,
// which passes over whatever its body does not read:
//
//	for depth := s.depth(); s.nextChild(depth); { ... }
type scanner struct {
	rest   string
	open   []string // the names of the elements that have begun and not ended
	failed bool

	// Of the element that was entered last.
	name       string
	attributes string
	isEmpty    bool // it has the form <a/>, and has not been left
}

func (s *scanner) depth() int { return len(s.open) }

func (s *scanner) fail() {
	s.failed = true
	s.rest = ""
}

// nextChild enters the next child of the element at a depth, or else leaves that element.
func (s *scanner) nextChild(depth int) bool {
	for !s.failed && len(s.open) >= depth {
		if _, entered := s.step(); entered && len(s.open) == depth+1 {
			return true
		}
	}
	return false
}

// text reads the element that was just entered, to its end.
func (s *scanner) text() string {
	text, hasChild := s.step()
	if hasChild {
		s.fail()
	}
	return text
}

// step passes the next tag. It returns the text before the tag, and whether the tag begins an element.
func (s *scanner) step() (text string, entered bool) {
	if s.isEmpty {
		s.isEmpty = false
		s.open = s.open[:len(s.open)-1]
		return "", false
	}
	text = s.characters()
	switch {
	case len(s.rest) < len("<a>"):
		s.fail()
	case s.rest[1] == '/':
		s.leave()
	default:
		s.enter()
		return text, !s.failed
	}
	return text, false
}

// characters returns the text up to the next tag.
func (s *scanner) characters() string {
	text := s.plainCharacters()
	if !s.atMarkup() {
		return text
	}
	joined := []byte(text)
	for s.atMarkup() {
		joined = append(joined, s.markup()...)
		joined = append(joined, s.plainCharacters()...)
	}
	return string(joined)
}

func (s *scanner) plainCharacters() string {
	if strings.HasPrefix(s.rest, "<") {
		return ""
	}
	end := strings.IndexByte(s.rest, '<')
	if end < 0 {
		s.fail()
		return ""
	}
	text := s.rest[:end]
	s.rest = s.rest[end:]
	return html.UnescapeString(text)
}

func (s *scanner) atMarkup() bool { return len(s.rest) > 1 && (s.rest[1] == '!' || s.rest[1] == '?') }

// markup passes a comment, an instruction or a section of literal text, and returns any text.
func (s *scanner) markup() string {
	const literal = "<![CDATA["
	switch {
	case strings.HasPrefix(s.rest, literal):
		return strings.TrimPrefix(s.cut("]]>"), literal)
	case strings.HasPrefix(s.rest, "<!--"):
		s.cut("-->")
	case strings.HasPrefix(s.rest, "<?"):
		s.cut("?>")
	default:
		s.fail()
	}
	return ""
}

// cut passes the next mark, and returns what was before it.
func (s *scanner) cut(mark string) string {
	before, after, found := strings.Cut(s.rest, mark)
	s.rest = after
	if !found {
		s.fail()
	}
	return before
}

func (s *scanner) leave() {
	last := len(s.open) - 1
	if last < 0 {
		s.fail()
		return
	}
	rest, matches := strings.CutPrefix(s.rest[len("</"):], s.open[last])
	rest = trimSpace(rest)
	if !matches || !strings.HasPrefix(rest, ">") {
		s.fail()
		return
	}
	s.rest = rest[1:]
	s.open = s.open[:last]
}

func (s *scanner) enter() {
	end := tagEnd(s.rest)
	if end < 0 || len(s.open) == deepestNesting {
		s.fail()
		return
	}
	tag := s.rest[1:end]
	s.rest = s.rest[end+1:]
	tag, s.isEmpty = strings.CutSuffix(tag, "/")
	start, stop := 0, 0
	for ; stop < len(tag) && !isSpace(tag[stop]); stop++ {
		if tag[stop] == ':' {
			start = stop + 1
		}
	}
	s.open = append(s.open, tag[:stop])
	s.name = tag[start:stop]
	s.attributes = tag[stop:]
}

// tagEnd returns the index of the > that closes the tag at the start of text, or -1.
func tagEnd(text string) int {
	var quote byte
	for i := 1; i < len(text); i++ {
		switch c := text[i]; {
		case c == '<':
			return -1
		case c == quote:
			quote = 0
		case quote != 0:
		case c == '"', c == '\'':
			quote = c
		case c == '>':
			return i
		}
	}
	return -1
}

// nextAttribute takes one attribute of the element that was entered last. The name is "" after the last.
func (s *scanner) nextAttribute() (name, value string) {
	rest := trimSpace(s.attributes)
	if rest == "" {
		return "", ""
	}
	stop := 0
	for stop < len(rest) && rest[stop] != '=' && !isSpace(rest[stop]) {
		stop++
	}
	name = rest[:stop]
	rest, hasValue := strings.CutPrefix(trimSpace(rest[stop:]), "=")
	rest = trimSpace(rest)
	if name == "" || !hasValue || rest == "" || rest[0] != '"' && rest[0] != '\'' {
		s.fail()
		return "", ""
	}
	value, s.attributes, _ = strings.Cut(rest[1:], rest[:1])
	return name, value
}

// attribute returns the value of one attribute, or "". Those before it can no longer be taken.
func (s *scanner) attribute(wanted string) string {
	for {
		if name, value := s.nextAttribute(); name == wanted || name == "" {
			return value
		}
	}
}

func isSpace(c byte) bool { return c == ' ' || c == '\n' || c == '\r' || c == '\t' }

func trimSpace(text string) string {
	for text != "" && isSpace(text[0]) {
		text = text[1:]
	}
	return text
}
