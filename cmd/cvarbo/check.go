package main

import (
	"errors"

	"github.com/urfave/cli/v2"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/report"
	"github.com/cvarbo/cvarbo/engine"
)

func (t *terminal) checkCommand() *cli.Command {
	return &cli.Command{
		Name:      "check",
		Usage:     "validate a problem, and show its payoffs and reachable returns",
		ArgsUsage: "FILE",
		Description: `Nothing is solved, and an evaluator is never started.

   cvarbo check book.yaml`,
		Flags: commonFlags(),
		Action: t.withOptions(func(c *cli.Context, o engine.Options) error {
			in, err := t.readOne(c)
			if err != nil {
				return err
			}
			summary, err := engine.Check(c.Context, in.problem, o)
			if summary == nil {
				return err
			}

			if err != nil && t.json { // standard output takes one object, and that is the failure
				return err
			}
			shown := show(t, summary, report.SummaryText(summary, in.problem), summary.Warnings)
			return errors.Join(shown, err)
		}),
	}
}
