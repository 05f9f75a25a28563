package spec

import (
	"fmt"

	"github.com/cvarbo/cvarbo/engine/internal/hidden"
)

// Kind classifies an Error. More kinds may be added.
type Kind string

// The kinds of failure.
const (
	BadInput    Kind = "input"       // the problem, a file or an option is wrong
	Infeasible  Kind = "infeasible"  // no portfolio meets the constraints, or none was found
	Interrupted Kind = "interrupted" // the context ended
	Evaluation  Kind = "evaluator"   // an Evaluator kept failing
	Output      Kind = "output"      // a file could not be written
	Unfinished  Kind = "unfinished"  // a Session is still running, and has nothing feasible to show
	Internal    Kind = "internal"    // anything else
)

// Error is any failure of the engine.
type Error struct {
	Kind    Kind   `json:"kind"`
	Message string `json:"message"`
	File    string `json:"file"` // empty if no file is at fault
	Line    int    `json:"line"` // from 1; 0 if no one line is
	// Nearest, where a search found nothing feasible, is its closest miss. It is not a solution.
	Nearest *Result `json:"nearest,omitempty"`

	//lint:ignore U1000 hidden.Of reaches it
	cause
}

type cause = hidden.Field[error]

// Error returns "file:line: message", without the parts that are unknown.
func (e *Error) Error() string {
	switch {
	case e.File == "":
		return e.Message
	case e.Line == 0:
		return e.File + ": " + e.Message
	}
	return fmt.Sprintf("%s:%d: %s", e.File, e.Line, e.Message)
}

// Unwrap returns the cause, such as context.Canceled or an Evaluator's error.
func (e *Error) Unwrap() error { return *hidden.Of(e) }
