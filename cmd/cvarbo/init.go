package main

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/fixtures"
	"github.com/cvarbo/cvarbo/internal/atomicfile"
)

func (t *terminal) initCommand() *cli.Command {
	return &cli.Command{
		Name:        "init",
		Usage:       "write an example problem here, to edit",
		ArgsUsage:   "[NAME]",
		Description: "Overwrites nothing. NAME is stocks by default, or one of " + strings.Join(fixtures.Names(), ", ") + ".",
		Action: func(c *cli.Context) error {
			if c.NArg() > 1 {
				return usagef("init takes one example's name")
			}
			files, err := exampleFiles(cmp.Or(c.Args().First(), "stocks"))
			if err != nil {
				return err
			}
			written, err := writeExample(files)
			if err != nil {
				return err
			}
			const message = "Wrote %s. Next:\n\n    cvarbo check %s\n    cvarbo optimize %[2]s\n"
			return t.print(fmt.Sprintf(message, listOf(written), files[0]))
		},
	}
}

// listOf joins at least one name as a sentence does.
func listOf(names []string) string {
	last := len(names) - 1
	if last == 0 {
		return names[0]
	}
	return strings.Join(names[:last], ", ") + " and " + names[last]
}

// writeExample writes a problem file, which comes first, and its tables. It writes nothing if one of
// them is in the way. A table that is already here, unchanged, is shared.
func writeExample(files []string) (written []string, err error) {
	contents := map[string][]byte{}
	for i, name := range files {
		contents[name], err = fs.ReadFile(fixtures.FS(), name)
		if err != nil {
			return nil, err
		}
		isTable := i > 0
		switch {
		case !exists(name):
			written = append(written, name)
		case !isTable || !holds(name, contents[name]):
			const message = "this file exists, and init overwrites nothing; move it, or use another folder"
			return nil, &engine.Error{Kind: engine.BadInput, File: name, Message: message}
		}
	}
	for _, name := range slices.Backward(written) { // the problem file last, so that it never lacks its tables
		err := atomicfile.Write(name, func(w io.Writer) error {
			_, err := w.Write(contents[name])
			return err
		})
		if err != nil {
			return nil, unwritable(name, err)
		}
	}
	return written, nil
}

// exists reports whether a name is taken, if only by a broken link.
func exists(name string) bool {
	_, err := os.Lstat(name)
	return err == nil
}

// holds reports whether a file can be read and has this content.
func holds(name string, content []byte) bool {
	present, err := os.ReadFile(name)
	return err == nil && bytes.Equal(present, content)
}
