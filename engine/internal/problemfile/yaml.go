package problemfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
)

// decoder reads a YAML tree by its nodes' text, so that 0700 and NULL stay
// what was written. After the first error its methods return zero values.
type decoder struct {
	file string
	err  *spec.Error
}

// entry is one key of a mapping.
type entry struct {
	key   string
	line  int
	value *yaml.Node
}

var yamlFault = regexp.MustCompile(`(?s)^yaml: (?:line (\d+): )?(.*)`)

// parseYAML returns the root of the one document in source.
func parseYAML(file string, source []byte) (*yaml.Node, error) {
	tooMany := fault.In(file, 0, fmt.Sprintf("with its aliases expanded the file is past the limit of %d values, or %d levels", maxYAMLValues, maxNesting))
	if bytes.Count(source, []byte(","))+bytes.Count(source, []byte(":"))+bytes.Count(source, []byte("- ")) > maxYAMLValues {
		return nil, tooMany // known without the cost of a tree
	}
	var document, second yaml.Node
	reader := yaml.NewDecoder(bytes.NewReader(source))
	err := reader.Decode(&document)
	if err == nil {
		if err = reader.Decode(&second); err == nil && !isNull(second.Content[0]) {
			return nil, fault.In(file, second.Line, "a second document starts here; a file holds one problem")
		}
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, syntaxError(file, source, err)
	}
	if len(document.Content) == 0 || isNull(document.Content[0]) {
		return nil, fault.In(file, 0, "the file is empty; `cvarbo init` writes an example")
	}
	if budget := maxYAMLValues; !fits(document.Content[0], &budget, 0) {
		return nil, tooMany
	}
	return document.Content[0], nil
}

func syntaxError(file string, source []byte, err error) *spec.Error {
	parts := yamlFault.FindStringSubmatch(err.Error())
	if parts == nil {
		return fault.In(file, 0, "not valid YAML: "+err.Error())
	}
	line, _ := strconv.Atoi(parts[1])
	line = max(line, 1) // the parser gives no number for the first
	message := "not valid YAML: " + text.Clip(parts[2], 200)
	if lines := strings.SplitN(string(source), "\n", line+1); line <= len(lines) {
		_, value, _ := strings.Cut(lines[line-1], ":")
		if strings.Contains(value, "?") && strings.Contains(value, ":") {
			message += `; an expression with "? :" looks like a key to YAML, so quote it`
		} else if strings.HasPrefix(lines[line-1], "\t") {
			message += "; indent with spaces, not tabs"
		}
	}
	return fault.In(file, line, message)
}

// fits walks the tree as expanded, and gives up when the budget is spent. An alias to an ancestor runs out of depth.
func fits(n *yaml.Node, budget *int, depth int) bool {
	const bytesPerValue = 64 // a long text counts as several values
	n = resolve(n)
	if *budget -= 1 + len(n.Value)/bytesPerValue; *budget < 0 || depth > maxNesting {
		return false
	}
	for _, child := range n.Content {
		if !fits(child, budget, depth+1) {
			return false
		}
	}
	return true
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
		case n.Style == yaml.FlowStyle && isNull(value) && strings.Contains(name.Value, ")"):
			d.fail(name.Line, key, "inside { } a comma ends an expression, so quote it")
		default:
			seen[name.Value] = name.Line
			own = append(own, entry{name.Value, name.Line, value})
		}
	}
	for _, e := range merged {
		if seen[e.key] == 0 {
			seen[e.key], own = e.line, append(own, e)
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

func (d *decoder) text(key string, n *yaml.Node) string {
	if n.Kind != yaml.ScalarNode {
		d.fail(n.Line, key, "expected one value; if this is an expression, quote it")
	} else if !strings.HasPrefix(n.Tag, "!!") || n.Anchor != "" && n.Value == "" {
		d.fail(n.Line, key, "YAML gives a leading ! or & a meaning of its own, so quote it")
	}
	return strings.TrimSpace(n.Value)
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
