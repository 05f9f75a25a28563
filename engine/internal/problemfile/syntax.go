package problemfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
)

var (
	// A Markdown fence on the first or last line, and the no-break spaces that a web page puts where YAML needs plain ones.
	fence      = regexp.MustCompile("\\A\\s*(```|~~~).*|(?m:^)[ \\t]*(```|~~~)\\s*\\z")
	layoutGaps = regexp.MustCompile(`(?m)(^|[-:,{\[])\p{Zs}+|\p{Zs}+(#|\r?$)`)
	jsonString = regexp.MustCompile(`"(?:[^"\\]|\\.)*"(?:\s*:)?`)
)

// normalise rewrites what people paste, and the corners of JSON that the YAML parser lacks, leaving every line where it was.
func normalise(source []byte) []byte {
	source = fence.ReplaceAllFunc(source, func(s []byte) []byte { return bytes.Repeat([]byte("\n"), bytes.Count(s, []byte("\n"))) })
	if json.Valid(source) {
		return jsonString.ReplaceAllFunc(bytes.ReplaceAll(source, []byte("\t"), []byte(" ")), func(s []byte) []byte {
			value, end := "", bytes.LastIndexByte(s, '"')+1
			json.Unmarshal(s[:end], &value) // it is valid
			if space, isKey := bytes.CutSuffix(s[end:], []byte(":")); isKey {
				return fmt.Appendf(nil, "%q:%s", value, space)
			}
			return strconv.AppendQuote(nil, value)
		})
	}
	return layoutGaps.ReplaceAllFunc(source, func(s []byte) []byte {
		return bytes.Map(func(r rune) rune {
			if unicode.Is(unicode.Zs, r) {
				return ' '
			}
			return r
		}, s)
	})
}

var yamlFault = regexp.MustCompile(`(?s)^yaml: (?:line (\d+): )?(.*)`)

// parseYAML returns the root of the one document in source.
func parseYAML(file string, source []byte) (*yaml.Node, error) {
	tooMany := fault.In(file, 0, fmt.Sprintf("with its aliases expanded the file is past the limit of %d values, or %d levels", maxYAMLValues, maxNesting))
	if bytes.Count(source, []byte(","))+bytes.Count(source, []byte(":"))+bytes.Count(source, []byte("- ")) > maxYAMLValues {
		return nil, tooMany // known without the cost of a tree
	}
	var document yaml.Node
	reader := yaml.NewDecoder(bytes.NewReader(source))
	err := reader.Decode(&document)
	for err == nil {
		var next yaml.Node
		if err = reader.Decode(&next); err == nil && !isNull(next.Content[0]) {
			return nil, fault.In(file, next.Line, "a second document starts here; a file holds one problem")
		}
	}
	if !errors.Is(err, io.EOF) {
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
		} else if bytes.Contains(source, []byte("```")) {
			message += "; remove the Markdown fence (```) and the text around it"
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
