package pricer

import (
	"bytes"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/internal/text"
)

// longestQuote is how much of what a child printed a message repeats.
const longestQuote = 200

// response is a line from a child.
type response struct {
	ID     *int     `json:"id"`
	Value  *float64 `json:"value"`
	StdErr float64  `json:"stderr"`
	Error  string   `json:"error"`
	// Gradient is read apart, so that a bad one does not cost the value.
	Gradient json.RawMessage `json:"gradient"`
}

// parseResponse reads a line that should answer the query with this id.
func parseResponse(line []byte, id int) (response, error) {
	var r response
	err := json.Unmarshal(line, &r)
	if err != nil {
		r = response{}
		err = json.Unmarshal(withNullSlopes(line), &r)
	}
	if err != nil || !r.isComplete() {
		return response{}, fmt.Errorf(`the evaluator printed %q, not {"id": %d, "value": NUMBER}`, text.Clip(string(line), longestQuote), id)
	}
	if *r.ID != id {
		return response{}, fmt.Errorf("the evaluator answered id %d when asked for id %d", *r.ID, id)
	}
	return r, nil
}

func (r response) isComplete() bool {
	return r.ID != nil && (r.Value != nil || r.Error != "") && r.StdErr >= 0
}

// notNumber matches what Python's json module prints for a value that JSON has no word for.
var notNumber = regexp.MustCompile(`:\s*(NaN|-?Infinity)\s*([,}])`)

// withNullSlopes returns a line with null for each NaN and infinity in its gradient.
func withNullSlopes(line []byte) []byte {
	start := bytes.Index(line, []byte(`"gradient"`))
	if start < 0 {
		return line
	}
	end := start + bytes.IndexByte(line[start:], '}') + 1
	gradient := notNumber.ReplaceAll(line[start:end], []byte(":null$2"))
	return slices.Concat(line[:start], gradient, line[end:])
}

// slopes returns the numbers in the gradient, or nil if none came.
// The engine warns of a gradient that lacks an asset, as one that is no JSON object does.
func (r response) slopes() engine.Weights {
	if r.Gradient == nil || string(r.Gradient) == "null" {
		return nil
	}
	slopes := engine.Weights{}
	var named map[string]json.RawMessage
	if err := json.Unmarshal(r.Gradient, &named); err != nil {
		return slopes
	}
	for name, raw := range named {
		slope, err := strconv.ParseFloat(string(raw), 64)
		if err == nil {
			slopes = append(slopes, engine.Weight{Name: name, Value: slope})
		}
	}
	return slopes
}
