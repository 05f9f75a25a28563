package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/report"
	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/study"
	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/internal/text"
)

// The paper repeats each experiment twenty times.
const defaultRepeats, paperRepeats = 5, 20

func (t *terminal) studyCommand() *cli.Command {
	return &cli.Command{
		Name:      "study",
		Usage:     "compare methods over repeated runs",
		ArgsUsage: "FILE... | paper",
		Description: `Runs every method on every problem, once per seed, in parallel. "paper" runs the published experiments.

   cvarbo study book.yaml --methods trust-region,2s-acw-ei --repeats 10 --trace curves.csv
   cvarbo study paper --repeats 2 --report paper.html`,
		Flags: outputFlags("the convergence curves",
			&cli.StringFlag{Name: "methods", Usage: "compare a `LIST` of methods, with commas between", DefaultText: "all the Bayesian ones"},
			wholeFlag("", "repeats", "run each `N` times (default: 5, or 20 for paper)")),
		Action: t.withOptions(func(c *cli.Context, o engine.Options) error {
			config := study.Config{
				Workers: cmp.Or(o.Workers, runtime.GOMAXPROCS(0)), Evaluator: o.Evaluator,
				Progress: func(done, total int) { t.status(fmt.Sprintf("%d/%d runs", done, total)) },
			}
			inputs, err := t.planStudy(c, &config)
			if err != nil {
				return err
			}
			s, cause := study.Run(c.Context, config)
			if s == nil {
				return cause
			}
			shown := show(t, s, report.StudyText(s), nil)
			saved := t.save(c, inputs, cause,
				func(w io.Writer) error { return report.StudyCSV(w, s) },
				func(w io.Writer, inputs report.Inputs) error { return report.StudyHTML(w, s, inputs) })
			return errors.Join(cause, shown, saved)
		}),
	}
}

// planStudy fills in a study's cases, repeats and seed.
func (t *terminal) planStudy(c *cli.Context, config *study.Config) ([]input, error) {
	methods, err := studyMethods(c)
	if err != nil {
		return nil, err
	}
	if isSet(c, "seed") {
		config.FirstSeed = new(c.Uint64("seed"))
	}
	config.Repeats = wholeValue(c, "repeats")
	if config.Repeats > study.MaxRepeats {
		return nil, usagef("--repeats is limited to %d", study.MaxRepeats)
	}
	if c.NArg() == 1 && c.Args().First() == "paper" {
		config.Repeats = cmp.Or(config.Repeats, paperRepeats)
		config.Cases, err = paperCases(c, methods)
		return nil, err
	}
	config.Repeats = cmp.Or(config.Repeats, defaultRepeats)
	inputs := make([]input, max(c.NArg(), 1))
	for i := range inputs {
		if c.NArg() > 1 && !isSet(c, "example") {
			inputs[i], err = t.readFile(c, c.Args().Get(i))
		} else {
			inputs[i], err = t.readOne(c)
		}
		if err != nil {
			return nil, err
		}
		one := study.Case{Name: inputs[i].name, Problem: inputs[i].problem, Methods: methods}
		if methods == nil {
			one.Methods = study.BayesianMethods()
		}
		config.Cases = append(config.Cases, one)
	}
	return inputs, nil
}

func paperCases(c *cli.Context, methods []string) ([]study.Case, error) {
	for _, name := range []string{"example", "confidence", "min-return", "max-cvar", "objective", "minimize", "maximize", "band", "evaluator"} {
		if isSet(c, name) {
			return nil, usagef("--%s would change the paper's problems, and their published figures would no longer apply", name)
		}
	}
	cases, err := study.Paper(methods)
	for _, one := range cases {
		if one.Problem != nil {
			override(c, one.Problem)
		}
	}
	return cases, err
}

// studyMethods returns the methods asked for, or nil.
func studyMethods(c *cli.Context) ([]string, error) {
	list := c.String("methods")
	if list == "" {
		return nil, nil
	}
	var methods []string
	for method := range strings.SplitSeq(list, ",") {
		method = strings.TrimSpace(method)
		if !slices.Contains(engine.Methods(), method) {
			return nil, usagef("--methods: %s", text.NotOneOf(method, engine.Methods()))
		}
		if !slices.Contains(methods, method) {
			methods = append(methods, method)
		}
	}
	return methods, nil
}
