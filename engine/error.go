package engine

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/cvarbo/cvarbo/internal/table"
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

// Error is any failure of this package.
type Error struct {
	Kind    Kind   `json:"kind"`
	Message string `json:"message"`
	File    string `json:"file"` // empty if no file is at fault
	Line    int    `json:"line"` // from 1; 0 if no one line is
	// Nearest, where a search found nothing feasible, is its closest miss. It is not a solution.
	Nearest *Result `json:"nearest,omitempty"`

	cause error
}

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
func (e *Error) Unwrap() error { return e.cause }

// classify gives any error the type *Error.
func classify(err error) error {
	if err == nil {
		return nil
	}
	if e, ok := errors.AsType[*Error](err); ok {
		return e
	}
	if e, ok := errors.AsType[*table.Error](err); ok {
		return &Error{Kind: BadInput, Message: e.Message, File: e.File, Line: e.Line}
	}
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return &Error{Kind: Interrupted, Message: "interrupted", cause: err}
	}
	return &Error{Kind: Internal, Message: err.Error(), cause: err}
}

// location is a place in a file. The zero value is nowhere.
type location struct {
	file string
	line int
}

func (at location) bad(message string) *Error {
	return &Error{Kind: BadInput, Message: message, File: at.file, Line: at.line}
}

// origin remembers where the parts of a loaded problem were written.
type origin struct {
	file         string
	lines        map[string]int      // by key, such as "search.seed"
	loaded       map[string]string   // the settings as loaded; one changed since is no longer the file's fault
	assets       map[string]location // by name
	correlations map[string]location
	tables       []string
	warnings     []string
	format       table.Format
}

// at returns where a key was set, or failing that the file alone.
func (p *Problem) at(key string) location {
	if p.origin == nil || p.origin.loaded[key] != p.settings()[key] {
		return location{}
	}
	return location{p.origin.file, p.origin.lines[key]}
}

// bad blames a key.
func (p *Problem) bad(key, message string) *Error { return p.at(key).bad(key + ": " + message) }

// assetAt returns where an asset was written, or failing that the key.
func (p *Problem) assetAt(name, key string) location {
	if p.origin != nil && p.origin.assets[name] != (location{}) {
		return p.origin.assets[name]
	}
	return p.at(key)
}

// settings spells out the values that flags and programs commonly change after loading.
func (p *Problem) settings() map[string]string {
	s := p.Search
	return map[string]string{
		"confidence": fmt.Sprint(p.Confidence), "min_return": spell(p.MinReturn), "max_cvar": spell(p.MaxCVaR),
		"search.method": s.Method, "search.initial": strconv.Itoa(s.Initial), "search.iterations": spell(s.Iterations),
		"search.batch": strconv.Itoa(s.Batch), "search.band": fmt.Sprint(s.Band),
		"search.samples": strconv.Itoa(s.Samples), "search.sampling": s.Sampling,
	}
}

func spell[T int | float64](v *T) string {
	if v == nil {
		return ""
	}
	return fmt.Sprint(*v)
}
