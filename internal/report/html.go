package report

import (
	"io"

	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/internal/study"
)

// Inputs are what it takes to repeat a run.
type Inputs struct {
	Version  string
	Args     []string // the command line, without the program's name
	Problems []Source
}

// Source is a problem as written, and as it was run.
type Source struct {
	Name, Text string
	Problem    *engine.Problem
}

func ResultHTML(w io.Writer, r *engine.Result, in Inputs) error     { panic("x") }
func FrontierHTML(w io.Writer, r []*engine.Result, in Inputs) error { panic("x") }
func StudyHTML(w io.Writer, r *study.Study, in Inputs) error        { panic("x") }
