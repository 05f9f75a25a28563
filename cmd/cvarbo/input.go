package main

import (
	"bytes"
	"context"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/fixtures"
	"github.com/cvarbo/cvarbo/internal/atomicfile"
	"github.com/cvarbo/cvarbo/internal/table"
	"github.com/cvarbo/cvarbo/internal/text"
)

// input is a problem and the text that it came from, which a report repeats.
type input struct {
	name, source string
	problem      *engine.Problem
}

// readOne reads a command's one problem: a file, standard input or an example.
func (t *terminal) readOne(c *cli.Context) (input, error) {
	in, err := t.readNamed(c)
	if err == nil && isSet(c, "orders") && !isSet(c, "capital") && in.problem.Account == nil {
		return in, usagef("--orders needs --capital, to count the units, or an account in the file")
	}
	return in, err
}

func (t *terminal) readNamed(c *cli.Context) (input, error) {
	switch {
	case isSet(c, "example") && c.NArg() > 0:
		return input{}, usagef("give either a problem file or --example, not both")
	case isSet(c, "example"):
		return readExample(c, c.String("example"))
	case c.NArg() == 0:
		return input{}, usagef("give a problem file, - for standard input, or --example stocks")
	case c.NArg() > 1:
		return input{}, usagef("%s takes one problem file, but got %q too", c.Command.Name, c.Args().Get(1))
	}
	return t.readFile(c, c.Args().First())
}

func (t *terminal) readFile(c *cli.Context, name string) (input, error) {
	var p *engine.Problem
	var source bytes.Buffer
	err := untilDone(c.Context, func() (err error) {
		if name == "-" {
			name = "<stdin>"
			p, err = t.readProblem(io.TeeReader(t.stdin, &source), name)
			return err
		}
		file, err := os.Open(name)
		if err != nil {
			return &engine.Error{Kind: engine.BadInput, File: name, Message: "cannot read the file: " + atomicfile.Cause(err).Error()}
		}
		defer file.Close()
		p, err = t.readProblem(io.TeeReader(file, &source), name)
		return err
	})
	if err != nil {
		return input{}, err
	}
	override(c, p)
	t.spareMemory(p)
	return input{name, source.String(), p}, protect(c, p.Tables())
}

// readProblem is engine.Read. A request shares its tables with the others.
func (t *terminal) readProblem(r io.Reader, name string) (*engine.Problem, error) {
	if t.service != nil {
		r = table.CachingReader{Reader: r, Cache: t.service.tables}
	}
	return engine.Read(r, name)
}

// untilDone runs read, but stops waiting for it when ctx ends: a pipe or a terminal may never deliver.
func untilDone(ctx context.Context, read func() error) error {
	done := make(chan error, 1)
	go func() { done <- guarded(read) }()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

func exampleFiles(name string) ([]string, error) {
	files := fixtures.Files(strings.TrimSuffix(name, ".yaml"))
	if files == nil {
		names := fixtures.Names()
		return nil, usagef("there is no example %q; the examples are %s%s", name, strings.Join(names, ", "), text.Suggest(name, names))
	}
	return files, nil
}

func readExample(c *cli.Context, name string) (input, error) {
	files, err := exampleFiles(name)
	if err != nil {
		return input{}, err
	}
	p, err := engine.LoadFS(fixtures.FS(), files[0])
	if err != nil {
		return input{}, err
	}
	override(c, p)
	source, err := fs.ReadFile(fixtures.FS(), files[0])
	return input{files[0], string(source), p}, err
}
