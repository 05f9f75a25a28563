package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/report"
	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/internal/text"
)

func usagef(format string, args ...any) error {
	return &engine.Error{Kind: engine.BadInput, Message: fmt.Sprintf(format, args...)}
}

// guarded returns a panic in work as an error, with the place where it happened.
func guarded(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = &engine.Error{Kind: engine.Internal, Message: fmt.Sprintf("a fault in cvarbo itself: %v\n%s", cause, debug.Stack())}
		}
	}()
	return work()
}

func exitCode(kind engine.Kind) int {
	switch kind {
	case engine.BadInput:
		return 2
	case engine.Infeasible:
		return 3
	case engine.Interrupted:
		return 130
	}
	return 1
}

// finish reports err, if there is one, and returns the exit code. Of several errors, the first decides it.
func (t *terminal) finish(err error) int {
	t.clearStatus()
	if err == nil {
		return 0
	}
	if several, ok := err.(interface{ Unwrap() []error }); ok {
		code := 0
		for _, one := range several.Unwrap() {
			code = cmp.Or(code, t.finish(one))
		}
		return code
	}
	e := withKind(err)
	t.reportFailure(e)
	return exitCode(e.Kind)
}

// withKind returns the engine's error within err, or makes one of the kind that err stands for.
func withKind(err error) *engine.Error {
	if e, ok := errors.AsType[*engine.Error](err); ok {
		return e
	}
	if errors.Is(err, context.Canceled) {
		return &engine.Error{Kind: engine.Interrupted, Message: "interrupted"}
	}
	if _, fromCLI := errors.AsType[cli.ExitCoder](err); fromCLI {
		return &engine.Error{Kind: engine.BadInput, Message: err.Error()}
	}
	return &engine.Error{Kind: engine.Internal, Message: err.Error()}
}

// reportFailure prints an error, and under --json prints it as the result too, unless there is one already.
func (t *terminal) reportFailure(e *engine.Error) {
	// A message keeps its own line breaks, which put a caret under an expression; a file's name keeps none.
	shown := *e
	shown.File = text.Printable(e.File)
	for line := range strings.SplitSeq(shown.Error(), "\n") {
		fmt.Fprintln(t.stderr, text.Printable(line))
	}
	switch {
	case t.json && !t.printed:
		if err := show(t, report.Failure{Schema: 1, Error: e}, "", nil); err != nil {
			fmt.Fprintln(t.stderr, text.Printable(err.Error()))
		}
	case e.Nearest != nil:
		fmt.Fprint(t.stderr, "\n", report.NearestText(e.Nearest))
	}
}
