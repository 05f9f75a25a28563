package resident

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"unicode/utf8"

	"github.com/cvarbo/cvarbo/internal/text"
)

// docs/reference/limits.md lists these.
const (
	// maxLineBytes holds an inline history of three million numbers in full precision.
	maxLineBytes = 64 << 20
	// maxArgs is far more than any command has flags, and keeps the time to parse them short.
	maxArgs = 10_000
	// maxIDBytes bounds what is kept and echoed.
	maxIDBytes = 64 << 10
)

// Request is a command line, and what it finds on its standard input.
type Request struct {
	Args    []string
	Problem []byte // nil if there is none
}

// message is one line of input: a request, or the cancellation of one.
type message struct {
	id      json.RawMessage // nil if the line has none that can be read
	request Request
	cancel  bool
}

var errTooLong = fmt.Errorf("a line is limited to %d MB; put a large table in a file", maxLineBytes>>20)

// readLine returns the next line. Of one that is longer than limit it returns the start, with errTooLong.
// At the end of the input it returns io.EOF, with a last line that has no line break, or with nothing.
func readLine(r *bufio.Reader, limit int) ([]byte, error) {
	var parts [][]byte
	length := 0
	for {
		part, err := r.ReadSlice('\n')
		part = bytes.TrimSuffix(part, []byte("\n"))
		if length <= limit {
			parts = append(parts, bytes.Clone(part))
			length += len(part)
		}
		switch {
		case errors.Is(err, bufio.ErrBufferFull):
		case length > limit:
			return parts[0], errTooLong
		default:
			return bytes.Join(parts, nil), err
		}
	}
}

// parse reads a line. With an error comes the id, if the line gave one before it went wrong.
func parse(line []byte) (message, error) {
	fields, err := splitObject(line)
	m := message{id: fields["id"]}
	if len(m.id) > maxIDBytes {
		return message{}, fmt.Errorf(`"id" is limited to %d KB`, maxIDBytes>>10)
	}
	if !utf8.Valid(m.id) {
		m.id = nil
	}
	if err != nil {
		return m, err
	}
	if !utf8.Valid(line) {
		return m, errors.New("the line is not UTF-8")
	}
	if raw, given := fields["cancel"]; given && json.Unmarshal(raw, &m.cancel) != nil {
		return m, errors.New(`"cancel" must be true or false`)
	}
	if m.cancel {
		return m, checkCancellation(fields)
	}
	m.request.Args, err = parseArgs(fields["args"])
	if err != nil {
		return m, err
	}
	m.request.Problem, err = parseProblem(fields["problem"])
	return m, err
}

var knownKeys = []string{"id", "args", "problem", "cancel"}

// splitObject returns the text of each key's value. With an error come those that it has read.
func splitObject(line []byte) (map[string]json.RawMessage, error) {
	decoder := json.NewDecoder(bytes.NewReader(line))
	if opening, err := decoder.Token(); err != nil || opening != json.Delim('{') {
		return nil, errors.New(`a line must be a JSON object, such as {"id": 1, "args": ["optimize", "book.yaml"]}`)
	}
	fields := map[string]json.RawMessage{}
	var badKey error // reading goes on after one, to find the id
	for decoder.More() {
		token, err := decoder.Token()
		if err != nil {
			return fields, notJSON(err)
		}
		var value json.RawMessage
		if err := decoder.Decode(&value); err != nil {
			return fields, notJSON(err)
		}
		key, _ := token.(string)
		switch {
		case slices.Contains(knownKeys, key) && fields[key] == nil:
			fields[key] = value
		case badKey == nil:
			badKey = keyError(key)
		}
	}
	if _, err := decoder.Token(); err != nil {
		return fields, notJSON(err)
	}
	if _, err := decoder.Token(); err != io.EOF {
		return fields, errors.New("there is more after the object; a line holds one request")
	}
	return fields, badKey
}

func keyError(key string) error {
	if slices.Contains(knownKeys, key) {
		return fmt.Errorf("%q is given twice", key)
	}
	return fmt.Errorf("unknown key %s; the keys are id, args, problem and cancel", text.Quoted(key))
}

func notJSON(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the line ends inside its JSON; write each request on one line")
	}
	return fmt.Errorf("the line is not valid JSON: %v", err)
}

func checkCancellation(fields map[string]json.RawMessage) error {
	if fields["id"] == nil || fields["args"] != nil || fields["problem"] != nil {
		return errors.New(`a line with "cancel" has the "id" of a request, and nothing else`)
	}
	return nil
}

func parseArgs(raw json.RawMessage) ([]string, error) {
	const wanted = `"args" must be a list of strings, such as ["optimize", "-", "--seed", "7"]`
	decoder := json.NewDecoder(bytes.NewReader(raw))
	if opening, err := decoder.Token(); err != nil || opening != json.Delim('[') || !decoder.More() {
		return nil, errors.New(wanted)
	}
	var args []string
	for decoder.More() {
		token, err := decoder.Token()
		arg, isString := token.(string)
		if err != nil || !isString {
			return nil, errors.New(wanted)
		}
		if len(args) == maxArgs {
			return nil, fmt.Errorf(`"args" is limited to %d strings`, maxArgs)
		}
		args = append(args, arg)
	}
	return args, nil
}

// parseProblem returns the text of a problem file. An object is its own text.
func parseProblem(raw json.RawMessage) ([]byte, error) {
	if bytes.HasPrefix(raw, []byte("{")) {
		return raw, nil
	}
	if raw == nil || string(raw) == "null" {
		return nil, nil
	}
	var source string
	if json.Unmarshal(raw, &source) != nil {
		return nil, errors.New(`"problem" must be an object, or a string with the text of a problem file`)
	}
	return []byte(source), nil
}

// canonical spells an id in the same way however its line spaced it, escaped it or ordered its keys.
func canonical(id json.RawMessage) string {
	decoder := json.NewDecoder(bytes.NewReader(id))
	decoder.UseNumber()
	var value any
	if decoder.Decode(&value) != nil {
		return "null" // there is no id
	}
	spelled, err := json.Marshal(value)
	if err != nil {
		return string(id)
	}
	return string(spelled)
}
