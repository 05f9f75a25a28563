package table

import (
	"fmt"

	"github.com/cvarbo/cvarbo/internal/text"
)

// ErrorKind says why a file was refused.
type ErrorKind int

// The kinds of error.
const (
	Unreadable   ErrorKind = iota // the file cannot be opened or decoded, or is of a type that is not read
	TooLarge                      // it passes one of the limits
	Malformed                     // its header and rows do not form the table that was asked for
	BadValue                      // a cell holds what its column cannot
	Duplicate                     // a name, a header or a date stands twice
	Missing                       // an asset, a column or enough rows are not there
	Ambiguous                     // it can be read in two ways, and the message says what settles it
	BadKey                        // a field of Format is invalid, or names what the file lacks
	NeedsAccount                  // a book was read, but has no weights: only an account can hold it
)

// Error is every failure to read a file. Line counts from 1, and is 0 when the
// fault lies with the file as a whole.
type Error struct {
	Kind    ErrorKind
	File    string
	Line    int
	Message string
}

func newError(kind ErrorKind, file string, line int, format string, args ...any) *Error {
	return &Error{Kind: kind, File: file, Line: max(line, 0), Message: fmt.Sprintf(format, args...)}
}

// Error returns "file:line: message", leaving out the parts that are unknown.
func (e *Error) Error() string {
	switch {
	case e.File == "":
		return e.Message
	case e.Line == 0:
		return fmt.Sprintf("%s: %s", e.File, e.Message)
	}
	return fmt.Sprintf("%s:%d: %s", e.File, e.Line, e.Message)
}

// longestQuoted keeps a message on a line or two, whatever a cell holds.
const longestQuoted = 40

// quote prepares a cell's text for a message.
func quote(s string) string {
	return fmt.Sprintf("%q", text.Clip(s, longestQuoted))
}
