package problemfile

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
)

// decoder reads a YAML tree by its nodes' text, so that 0700 and NULL stay
// what was written. After the first error its methods return zero values.
type decoder struct {
	file  string
	lines [][]rune // for what the tree leaves out
	err   *spec.Error
}

var lineBreak = regexp.MustCompile("\r\n|[\r\n\u0085\u2028\u2029]")

func newDecoder(file string, source []byte) decoder {
	d := decoder{file: file}
	for _, line := range lineBreak.Split(string(source), -1) {
		d.lines = append(d.lines, []rune(line))
	}
	return d
}

// at returns the character at an offset from the start of a node, or 0.
func (d *decoder) at(n *yaml.Node, offset int) rune {
	column := n.Column - 1 + offset
	if n.Line > len(d.lines) || column < 0 || column >= len(d.lines[n.Line-1]) {
		return 0
	}
	return d.lines[n.Line-1][column]
}

// entry is one key of a mapping.
type entry struct {
	key   string
	line  int
	value *yaml.Node
}

func resolve(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

func isNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.Tag == "!!null" }

func (d *decoder) fail(line int, key, message string) {
	if d.err == nil {
		d.err = fault.In(d.file, line, strings.TrimPrefix(key+": "+message, ": "))
	}
}

func (d *decoder) hasColon(key *yaml.Node) bool {
	end := utf8.RuneCountInString(key.Value)
	for unicode.IsSpace(d.at(key, end)) {
		end++
	}
	return d.at(key, end) == ':'
}

// entries lists a mapping's keys in order, followed by those it merges with << and does not set itself.
func (d *decoder) entries(key string, n *yaml.Node) []entry {
	if n.Kind != yaml.MappingNode {
		d.fail(n.Line, key, "expected keys and values, as in `key: value`")
		return nil
	}
	var own, merged []entry
	seen := map[string]int{}
	for i := 0; i+1 < len(n.Content); i += 2 {
		name, value := resolve(n.Content[i]), resolve(n.Content[i+1])
		switch {
		case name.Tag == "!!merge" && value.Kind == yaml.SequenceNode:
			for _, part := range value.Content {
				merged = append(merged, d.entries(key, resolve(part))...)
			}
		case name.Tag == "!!merge":
			merged = append(merged, d.entries(key, value)...)
		case name.Kind != yaml.ScalarNode:
			d.fail(name.Line, key, "a key must be a plain word")
		case seen[name.Value] != 0:
			d.fail(name.Line, key, fmt.Sprintf("%q is already set on line %d", text.Clip(name.Value, 40), seen[name.Value]))
		case n.Style&yaml.FlowStyle != 0 && isNull(value) && name.Style == 0 && !d.hasColon(name):
			d.fail(name.Line, key, fmt.Sprintf("%s has no value: inside { } a comma ends a value, so write a number without one, as 1250.5; "+
				"if this is text or an expression, quote it", text.Quoted(name.Value)))
		default:
			seen[name.Value] = name.Line
			own = append(own, entry{name.Value, name.Line, value})
		}
	}
	for _, e := range merged {
		if seen[e.key] == 0 {
			seen[e.key] = e.line
			own = append(own, e)
		}
	}
	return own
}

func (d *decoder) list(key string, n *yaml.Node) []*yaml.Node {
	if n.Kind != yaml.SequenceNode {
		d.fail(n.Line, key, "expected a list")
		return nil
	}
	items := make([]*yaml.Node, len(n.Content))
	for i, item := range n.Content {
		items[i] = resolve(item)
	}
	return items
}

// oneOrList is list, where a single value stands for a list of one.
func (d *decoder) oneOrList(key string, n *yaml.Node) []*yaml.Node {
	if n.Kind == yaml.ScalarNode {
		return []*yaml.Node{n}
	}
	return d.list(key, n)
}

var scalarTags = []string{"!!str", "!!float", "!!int", "!!bool", "!!null"}

func (d *decoder) text(key string, n *yaml.Node) string {
	isBareAnchor := n.Anchor != "" && n.Value == ""
	switch {
	case n.Kind != yaml.ScalarNode:
		d.fail(n.Line, key, "expected one value; if this is an expression, quote it")
	case isBareAnchor || d.hasStrangeTag(n):
		d.fail(n.Line, key, "YAML gives a leading ! or & a meaning of its own, so quote it")
	}
	return strings.TrimSpace(n.Value)
}

// hasStrangeTag reports whether a value begins, after any anchor, with a ! that is no standard tag.
func (d *decoder) hasStrangeTag(n *yaml.Node) bool {
	start := 0
	if d.at(n, 0) == '&' {
		start = 1 + len(n.Anchor)
		for d.at(n, start) == ' ' {
			start++
		}
	}
	isStandard := d.at(n, start+1) == '!' && slices.Contains(scalarTags, n.Tag)
	return d.at(n, start) == '!' && !isStandard
}

func (d *decoder) number(key string, n *yaml.Node) float64 {
	s := d.text(key, n)
	v, ok := text.Number(s)
	if !ok {
		hint := ""
		if percent, ok := text.Number(strings.TrimRight(s, " %")); ok {
			hint = fmt.Sprintf("; did you mean %.12g?", percent/100)
		}
		d.fail(n.Line, key, fmt.Sprintf("%q is not a number%s", text.Clip(s, 40), hint))
	}
	return v
}

// nonZero reads a number for a field in which 0 would silently mean the default.
func (d *decoder) nonZero(key string, n *yaml.Node) float64 {
	v := d.number(key, n)
	if v == 0 {
		d.fail(n.Line, key, "0 is not allowed; leave the key out for its default")
	}
	return v
}

func (d *decoder) whole(key string, n *yaml.Node, v float64) int {
	if v != math.Trunc(v) {
		d.fail(n.Line, key, fmt.Sprintf("%v is not a whole number", v))
	} else if math.Abs(v) > math.MaxInt32 {
		d.fail(n.Line, key, fmt.Sprintf("%v is past the limit", v))
	}
	return int(v)
}

func (d *decoder) seed(key string, n *yaml.Node) uint64 {
	v, err := strconv.ParseUint(d.text(key, n), 10, 64)
	if err != nil {
		d.fail(n.Line, key, fmt.Sprintf("%q is not a whole number from 0 to 2^64 - 1", text.Clip(n.Value, 40)))
	}
	return v
}

func (d *decoder) flag(key string, n *yaml.Node) bool {
	switch strings.ToLower(d.text(key, n)) {
	case "true", "yes", "on":
		return true
	case "false", "no", "off":
	default:
		d.fail(n.Line, key, fmt.Sprintf("%q is neither true nor false", text.Clip(n.Value, 40)))
	}
	return false
}
