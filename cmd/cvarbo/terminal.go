package main

import (
	"fmt"
	"io"
	"os"
	"time"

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
	service        *service // nil unless the command line is a request to `serve`

	printed    bool // a result, so a failure must not add a second object to stdout
	lastStatus time.Time
}

// status rewrites one line of progress, if stderr is a terminal.
func (t *terminal) status(line string) {
	const interval = 50 * time.Millisecond // faster than anyone reads
	file, isFile := t.stderr.(*os.File)
	if !isFile || time.Since(t.lastStatus) < interval {
		return
	}
	if !term.IsTerminal(int(file.Fd())) || os.Getenv("TERM") == "dumb" {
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
		encode := report.JSON[T]
		if t.service != nil {
			encode = report.JSONLine[T]
		}
		asText, err = encode(document)
		if err != nil {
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
