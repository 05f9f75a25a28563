package main

import (
	"cmp"
	"errors"
	"io"

	"github.com/urfave/cli/v2"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/report"
	"github.com/cvarbo/cvarbo/engine"
)

func (t *terminal) frontierCommand() *cli.Command {
	const defaultPoints = 10
	return &cli.Command{
		Name:      "frontier",
		Usage:     "find the least risk across the range of returns",
		ArgsUsage: "FILE",
		Description: `The range runs from the least risky portfolio to the highest return. The risk is the one in the
objective, by default the CVaR. The file's min_return and max_cvar are ignored.

   cvarbo frontier --example correlated --points 15 --report frontier.html
   cvarbo frontier --example history --minimize volatility --measures max_drawdown`,
		Flags: outputFlags("each point's figures and weights", capitalFlag(), wholeFlag("", "points", "solve at `N` returns (default: 10)")),
		Action: t.withOptions(func(c *cli.Context, o engine.Options) error {
			if isSet(c, "min-return") || isSet(c, "max-cvar") || isSet(c, "objective") {
				return usagef("a frontier spans every return, so it takes neither --min-return nor --max-cvar, and no --objective")
			}
			in, err := t.readOne(c)
			if err != nil {
				return err
			}
			o.Progress = t.searchProgress
			o.Detail = false // a frontier's report draws no single point's distribution
			points, cause := engine.Frontier(c.Context, in.problem, cmp.Or(wholeValue(c, "points"), defaultPoints), o)
			if len(points) == 0 {
				return cause
			}
			shown := show(t, report.Frontier{Schema: 1, Points: points}, report.FrontierText(points, in.problem), report.FrontierWarnings(points))
			saved := t.save(c, []input{in}, cause,
				func(w io.Writer) error { return report.FrontierCSV(w, points) },
				func(w io.Writer, inputs report.Inputs) error { return report.FrontierHTML(w, points, inputs) })
			return errors.Join(cause, shown, saved)
		}),
	}
}
