package main

import (
	"errors"
	"io"
	"os"
	"path/filepath"

	"github.com/urfave/cli/v2"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/report"
	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/internal/atomicfile"
)

// outputs are the flags that name a file to write.
var outputs = []string{"trace", "report", "orders", "scenarios"}

func unwritable(path string, err error) error {
	return &engine.Error{Kind: engine.Output, File: path, Message: "cannot write: " + atomicfile.Cause(err).Error()}
}

// sameFile reports whether writing to one path would replace the other. Neither need exist yet.
func sameFile(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	if errA == nil && errB == nil {
		return first.Mode().IsRegular() && os.SameFile(first, second)
	}
	return absolute(a) == absolute(b)
}

// absolute returns a path from the root, or from here if the working directory has no name.
func absolute(path string) string {
	abs, err := filepath.Abs(path)
	if err != nil {
		return filepath.Clean(path)
	}
	return abs
}

// checkOutputs finds, before any time is spent, an output that cannot be written or that would replace another file of this run.
func checkOutputs(c *cli.Context) error {
	if err := protect(c, append(c.Args().Slice(), c.String("weights"), c.String("checkpoint"))); err != nil {
		return err
	}
	for i, name := range outputs {
		if !isSet(c, name) {
			continue
		}
		if err := atomicfile.Check(c.String(name)); err != nil {
			return unwritable(c.String(name), err)
		}
		for _, earlier := range outputs[:i] {
			if isSet(c, earlier) && sameFile(c.String(earlier), c.String(name)) {
				return usagef("--%s and --%s name the same file", earlier, name)
			}
		}
	}
	return nil
}

// protect refuses outputs that would replace any of the given files.
func protect(c *cli.Context, files []string) error {
	for _, name := range outputs {
		for _, file := range files {
			if isSet(c, name) && file != "" && sameFile(c.String(name), file) {
				return usagef("--%s would replace %q, which this run reads", name, file)
			}
		}
	}
	return nil
}

// write fills the file that a flag names, if it is set.
func write(c *cli.Context, flag string, content func(io.Writer) error) error {
	if !isSet(c, flag) {
		return nil
	}
	err := atomicfile.Write(c.String(flag), content)
	if _, isEngines := errors.AsType[*engine.Error](err); err == nil || isEngines { // what makes the content may fail, or be interrupted
		return err
	}
	return unwritable(c.String(flag), err)
}

// save writes the files that --trace and --report ask for. One failing does not stop the other.
func (t *terminal) save(c *cli.Context, inputs []input, cause error,
	trace func(io.Writer) error, page func(io.Writer, report.Inputs) error) error {
	repeat := report.Inputs{Version: c.App.Version, Args: t.args, Cause: cause}
	for _, in := range inputs {
		repeat.Problems = append(repeat.Problems, report.Source{Name: in.name, Text: in.source, Problem: in.problem})
	}
	traced := write(c, "trace", trace)
	reported := write(c, "report", func(w io.Writer) error { return page(w, repeat) })
	return errors.Join(traced, reported)
}

// deliver prints one portfolio and saves its files. cause, if not nil, is what cut its search short.
func (t *terminal) deliver(c *cli.Context, in input, r *engine.Result, cause error) error {
	if r == nil {
		return cause
	}
	asText := ""
	if !t.json {
		asText = report.ResultText(r, in.problem)
	}
	shown := show(t, r, asText, r.Warnings)
	saved := t.save(c, []input{in}, cause,
		func(w io.Writer) error { return report.TraceCSV(w, r) },
		func(w io.Writer, inputs report.Inputs) error { return report.ResultHTML(w, r, inputs) })
	failure := errors.Join(cause, shown, saved, t.saveScenarios(c, r))
	if failure == nil {
		return write(c, "orders", func(w io.Writer) error { return report.OrdersCSV(w, r) })
	}
	if isSet(c, "orders") { // whatever picks the file up may not look at the exit code
		t.warn("no orders were written, as the run did not finish")
	}
	return failure
}

// saveScenarios writes the file that --scenarios asks for. That can take long, so a run that was interrupted does not begin it.
func (t *terminal) saveScenarios(c *cli.Context, r *engine.Result) error {
	if isSet(c, "scenarios") && c.Context.Err() != nil && r.Stop == string(engine.Interrupted) {
		t.warn("no scenarios were written, as the run did not finish")
		return nil
	}
	return write(c, "scenarios", func(w io.Writer) error { return report.ScenariosCSV(c.Context, w, r) })
}
