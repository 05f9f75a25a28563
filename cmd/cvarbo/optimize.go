package main

import (
	"github.com/urfave/cli/v2"

	"github.com/cvarbo/cvarbo/engine"
)

func (t *terminal) optimizeCommand() *cli.Command {
	return &cli.Command{
		Name:      "optimize",
		Aliases:   []string{"optimise"},
		Usage:     "find the best weights, or an account's orders",
		ArgsUsage: "FILE",
		Description: `FILE is a problem in YAML or JSON, or - for standard input. Ctrl-C prints the best so far.

   cvarbo optimize --example stocks
   cvarbo optimize book.yaml --min-return 0.08 --capital 250000 --report book.html
   cvarbo optimize --example account --orders orders.csv
   cvarbo optimize --example history --minimize 'cdar(0.95)' --measures 'volatility,var(0.99)'
   cvarbo optimize book.yaml --evaluator ./pricer --batch 10 --workers 10 --checkpoint book.run`,
		Flags: outputFlags("every point evaluated", capitalFlag(), ordersFlag(), byFlag(), scenariosFlag(),
			outputFileFlag("checkpoint", "save every evaluation in `FILE`, and resume from it if it exists")),
		Action: t.withOptions(func(c *cli.Context, o engine.Options) error {
			in, err := t.readOne(c)
			if err != nil {
				return err
			}
			o.Progress = t.searchProgress
			result, err := engine.Optimize(c.Context, in.problem, o)
			return t.deliver(c, in, result, err)
		}),
	}
}
