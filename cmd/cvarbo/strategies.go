package main

// This file turns the files and flags of a backtest into strategies.

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/cvarbo/cvarbo/engine"
)

// fileList is a flag that names one more file each time that it is given.
type fileList []string

func (l *fileList) String() string { return "" }

func (l *fileList) Set(path string) error {
	if path == "" {
		return errors.New("not a file's name")
	}
	if !slices.Contains(*l, path) {
		*l = append(*l, path)
	}
	return nil
}

// isRepeatable reports whether a flag keeps each of its values.
func isRepeatable(f cli.Flag) bool {
	generic, isGeneric := f.(*cli.GenericFlag)
	if !isGeneric {
		return false
	}
	_, isList := generic.Value.(*fileList)
	return isList
}

// interval is a number of rows, or else a unit of the calendar.
type interval struct {
	rows int
	unit string
}

func (i interval) String() string {
	if i.unit != "" {
		return i.unit
	}
	return fmt.Sprint(i.rows)
}

// intervals is a flag with one value for all the problems of a backtest, or a list with one for each.
type intervals struct {
	units  []string // that it takes
	values []interval
}

func (f *intervals) String() string { return "" }

func (f *intervals) Set(list string) error {
	f.values = nil
	for word := range strings.SplitSeq(strings.ToLower(list), ",") {
		word = strings.TrimSpace(word)
		if slices.Contains(f.units, word) {
			f.values = append(f.values, interval{unit: word})
			continue
		}
		var rows whole
		err := rows.Set(word)
		switch {
		case err != nil && f.units != nil:
			return fmt.Errorf("%w; give a number of rows, or one of %s", err, strings.Join(f.units, ", "))
		case err != nil:
			return err
		}
		f.values = append(f.values, interval{rows: rows.value})
	}
	return nil
}

// intervalsOf returns a flag's values, or the engine's default if it is not given.
func intervalsOf(c *cli.Context, name string) ([]interval, error) {
	values := c.Generic(name).(*intervals).values
	if values == nil {
		return []interval{{}}, nil
	}
	if slices.ContainsFunc(values, func(i interval) bool { return i.unit == "" && i.rows < 1 }) {
		return nil, usagef("--%s must be at least 1", name)
	}
	return values, nil
}

// readProblems reads a backtest's problem files, or its example.
func (t *terminal) readProblems(c *cli.Context) ([]input, error) {
	if c.NArg() < 2 || isSet(c, "example") {
		in, err := t.readOne(c)
		return []input{in}, err
	}
	var inputs []input
	names := c.Args().Slice()
	for i, name := range names {
		if name == "-" && slices.Contains(names[:i], name) {
			return nil, usagef("standard input holds only one problem, but - is given twice")
		}
		in, err := t.readFile(c, name)
		if err != nil {
			return nil, err
		}
		inputs = append(inputs, in)
	}
	return inputs, nil
}

// strategiesOf returns the problems on their schedules, and then the dated weights.
func strategiesOf(c *cli.Context, inputs []input) ([]engine.Strategy, error) {
	strategies, err := scheduled(c, inputs)
	if err != nil {
		return nil, err
	}
	paths := *c.Generic("weights").(*fileList)
	if err := protect(c, paths); err != nil {
		return nil, err
	}
	for _, path := range paths {
		var dated engine.Strategy
		err := untilDone(c.Context, func() (err error) {
			dated, err = engine.ReadDatedWeights(inputs[0].problem, path)
			return err
		})
		if err != nil {
			return nil, err
		}
		strategies = append(strategies, dated)
	}
	shortenNames(strategies)
	return strategies, nil
}

// scheduled pairs the problems with the values of --window and --every. Whichever has just one serves for all.
func scheduled(c *cli.Context, inputs []input) ([]engine.Strategy, error) {
	windows, err := intervalsOf(c, "window")
	if err != nil {
		return nil, err
	}
	everies, err := intervalsOf(c, "every")
	if err != nil {
		return nil, err
	}
	counts := []int{len(inputs), len(windows), len(everies)}
	strategies := make([]engine.Strategy, slices.Max(counts))
	if slices.ContainsFunc(counts, func(n int) bool { return n != 1 && n != len(strategies) }) {
		return nil, usagef("there are %d problems, %d values of --window and %d of --every; give one value, or one for each problem",
			len(inputs), len(windows), len(everies))
	}
	for i := range strategies {
		in, window, every := inputs[i%len(inputs)], windows[i%len(windows)], everies[i%len(everies)]
		schedule := engine.Schedule{Window: window.rows, Every: every.rows, Calendar: every.unit, Expanding: c.Bool("expanding")}
		strategies[i] = engine.Strategy{Name: in.name, Problem: in.problem, Schedule: schedule}
	}
	return strategies, nil
}

// shortenNames replaces each strategy's path by as little as tells it from the others: its file's name without the ending, and
// then its folder, its ending, its schedule or its place.
func shortenNames(strategies []engine.Strategy) {
	names := make([]string, len(strategies))
	for i, s := range strategies {
		names[i] = shortestName(s.Name, strategies) + scheduleSuffix(s, strategies)
	}
	for i, name := range names {
		strategies[i].Name = name
		if slices.Index(names, name) < i {
			strategies[i].Name = fmt.Sprintf("%s (%d)", name, i+1)
		}
	}
}

func shortestName(path string, strategies []engine.Strategy) string {
	withoutEnding := func(path string) string { return strings.TrimSuffix(path, filepath.Ext(path)) }
	forms := []func(path string) string{
		func(path string) string { return withoutEnding(filepath.Base(path)) },
		func(path string) string {
			return withoutEnding(filepath.Join(filepath.Base(filepath.Dir(path)), filepath.Base(path)))
		},
		filepath.Base,
	}
	for _, form := range forms {
		isAlike := func(other engine.Strategy) bool { return other.Name != path && form(other.Name) == form(path) }
		if form(path) != "" && !slices.ContainsFunc(strategies, isAlike) {
			return form(path)
		}
	}
	return path
}

// scheduleSuffix words what sets a strategy's schedule apart from those of the same file.
func scheduleSuffix(s engine.Strategy, strategies []engine.Strategy) string {
	everyOf := func(s engine.Strategy) interval { return interval{rows: s.Schedule.Every, unit: s.Schedule.Calendar} }
	var window, every string
	for _, other := range strategies {
		if other.Name != s.Name {
			continue
		}
		if other.Schedule.Window != s.Schedule.Window {
			window = fmt.Sprint(" window ", s.Schedule.Window)
		}
		if everyOf(other) != everyOf(s) {
			every = fmt.Sprint(" every ", everyOf(s))
		}
	}
	return window + every
}
