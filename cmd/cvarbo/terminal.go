package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/urfave/cli/v2"
	"golang.org/x/term"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/report"
	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/internal/text"
)

// terminal is the program's standard streams. Results go to stdout, and all else to stderr.
type terminal struct {
	stdin          io.Reader
	stdout, stderr io.Writer
	args           []string
	json           bool

	printed    bool // a result, so a failure must not add a second object to stdout
	lastStatus time.Time
}

func usagef(format string, args ...any) error {
	return &engine.Error{Kind: engine.BadInput, Message: fmt.Sprintf(format, args...)}
}

// status rewrites one line of progress, if stderr is a terminal.
func (t *terminal) status(line string) {
	const interval = 50 * time.Millisecond
	file, ok := t.stderr.(*os.File)
	if !ok || time.Since(t.lastStatus) < interval || !term.IsTerminal(int(file.Fd())) || os.Getenv("TERM") == "dumb" {
		return
	}
	if width, _, err := term.GetSize(int(file.Fd())); err == nil && width > 2 {
		line = text.Clip(line, width-2)
	}
	t.lastStatus = time.Now()
	fmt.Fprint(t.stderr, "\r", line, "\x1b[K")
}

func (t *terminal) clearStatus() {
	if !t.lastStatus.IsZero() {
		t.lastStatus = time.Time{}
		fmt.Fprint(t.stderr, "\r\x1b[K")
	}
}

func (t *terminal) searchProgress(p engine.Progress) { t.status(report.ProgressText(p)) }

func (t *terminal) print(s string) error {
	t.clearStatus()
	t.printed = true
	if _, err := io.WriteString(t.stdout, s); err != nil {
		return unwritable("standard output", err)
	}
	return nil
}

// show prints a document as JSON or as text, and then its warnings.
func show[T report.Document](t *terminal, document T, asText string, warnings []string) (err error) {
	if t.json {
		if asText, err = report.JSON(document); err != nil {
			return err
		}
	}
	err = t.print(asText)
	for _, warning := range warnings {
		t.warn(warning)
	}
	return err
}

func (t *terminal) warn(warning string) { fmt.Fprintln(t.stderr, "warning:", text.Printable(warning)) }

var exitCodes = map[engine.Kind]int{engine.BadInput: 2, engine.Infeasible: 3, engine.Interrupted: 130}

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
	e, ok := errors.AsType[*engine.Error](err)
	if !ok {
		e = &engine.Error{Kind: engine.Internal, Message: err.Error()}
		if errors.Is(err, context.Canceled) {
			e = &engine.Error{Kind: engine.Interrupted, Message: "interrupted"}
		} else if _, fromCLI := errors.AsType[cli.ExitCoder](err); fromCLI {
			e.Kind = engine.BadInput
		}
	}
	// A message keeps its own line breaks, which put a caret under an expression; a file's name keeps none.
	shown := *e
	shown.File = text.Printable(e.File)
	for line := range strings.SplitSeq(shown.Error(), "\n") {
		fmt.Fprintln(t.stderr, text.Printable(line))
	}
	if t.json && !t.printed {
		show(t, report.Failure{Schema: 1, Error: e}, "", nil) // the exit code tells of a failure anyway
	} else if e.Nearest != nil {
		fmt.Fprint(t.stderr, "\n", report.NearestText(e.Nearest))
	}
	if code, ok := exitCodes[e.Kind]; ok {
		return code
	}
	return 1
}
