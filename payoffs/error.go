package payoffs

import (
	"errors"
	"fmt"
	"strings"

	"github.com/cvarbo/cvarbo/internal/text"
)

// Error is a fault at one place in an expression.
type Error struct {
	Message string
	Source  string // empty when the fault has no one place
	Offset  int    // in characters from the start of Source
	cause   error
}

func (e *Error) Unwrap() error { return e.cause }

// ErrEmpty, wrapped in an error from Scope.Lookup, marks a name that is known
// but has no value. The expression `name ?? fallback` recovers from it.
var ErrEmpty = errors.New("is empty")

// ErrText is wrapped in the error for a text that stands where a number is needed.
var ErrText = errors.New("where a number is needed")

// ErrValue is wrapped in the error for a number that a function cannot take. It adds no words to that error.
var ErrValue = errors.New("")

func badValue(message string) error { return fmt.Errorf("%s%w", message, ErrValue) }

// Error returns the message and, below it, the line at fault with a caret.
func (e *Error) Error() string {
	const context = 60 // characters shown on each side of the caret
	message := text.Printable(e.Message)
	if e.Source == "" {
		return message
	}
	source := []rune(strings.ReplaceAll(e.Source, "\t", " "))
	at := min(max(e.Offset, 0), len(source))
	before := string(source[max(0, at-context):at])
	before = text.Printable(before[strings.LastIndexByte(before, '\n')+1:])
	after, _, _ := strings.Cut(string(source[at:]), "\n")
	after = text.Printable(text.Clip(after, context))
	indent := strings.Repeat(" ", len([]rune(before)))
	return fmt.Sprintf("%s\n    %s%s\n    %s^", message, before, after, indent)
}
