package main

import (
	"github.com/urfave/cli/v2"

	"github.com/cvarbo/cvarbo/engine"
)

func (t *terminal) evaluateCommand() *cli.Command {
	return &cli.Command{
		Name:      "evaluate",
		Usage:     "give the return, VaR and CVaR of weights that you choose",
		ArgsUsage: "FILE [--weights W]",
		Description: `Assets that W does not name have a weight of 0. Without --weights it takes the file's account, or else its holdings.

   cvarbo evaluate --example account --measures volatility,max_drawdown
   cvarbo evaluate --example calls --weights equal
   cvarbo evaluate book.yaml --weights AAPL=0.6,MSFT=0.4 --confidence 0.99
   cvarbo evaluate book.yaml --weights yesterday.json --samples 1e8`,
		Flags: outputFlags("the portfolio", capitalFlag(), ordersFlag(),
			&cli.StringFlag{Name: "weights", TakesFile: true, Usage: "take `W`: equal, a list such as A=0.6,B=0.4, a table, or a JSON result"}),
		Action: t.withOptions(func(c *cli.Context, o engine.Options) error {
			in, err := t.readOne(c)
			if err != nil {
				return err
			}
			weights, err := readWeights(c, &in)
			if err != nil {
				return err
			}
			result, err := engine.Evaluate(c.Context, in.problem, weights, o)
			return t.deliver(c, in, result, err)
		}),
	}
}

// readWeights reads --weights, and notes in the input how their table was read. It returns nil for what the problem holds.
func readWeights(c *cli.Context, in *input) (engine.Weights, error) {
	holds := in.problem.Account != nil || len(in.problem.Holdings) > 0
	if holds && !c.IsSet("weights") {
		return nil, nil
	}
	if c.String("weights") == "" {
		return nil, usagef("give --weights: equal, a list such as A=0.6,B=0.4, a table, or a JSON result; or give the file an account or holdings")
	}
	var weights engine.Weights
	var noted *engine.Problem
	err := untilDone(c.Context, func() (err error) {
		weights, noted, err = engine.ReadWeights(in.problem, c.String("weights"))
		return err
	})
	if err != nil {
		return nil, err
	}
	in.problem = noted
	return weights, nil
}
