package main

import (
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/internal/text"
)

func (t *terminal) evaluateCommand() *cli.Command {
	return &cli.Command{
		Name:      "evaluate",
		Usage:     "report the risk of an account, or of weights that you choose",
		ArgsUsage: "FILE [--weights W]",
		Description: `Assets that W does not name have a weight of 0. Without --weights it takes the file's account, or else its holdings.

   cvarbo evaluate --example account --measures volatility,max_drawdown
   cvarbo evaluate --example account --by sector --trade ARBOR=-300,DUNE=+200 --report risk.html
   cvarbo evaluate --example calls --weights equal
   cvarbo evaluate book.yaml --weights AAPL=0.6,MSFT=0.4 --confidence 0.99
   cvarbo evaluate book.yaml --weights yesterday.json --samples 1e8`,
		Flags: outputFlags("the portfolio", capitalFlag(), ordersFlag(), byFlag(), scenariosFlag(),
			&cli.StringFlag{Name: "trade", Usage: "show the book before and after a `TRADE` such as A=+100,B=-50: units under an account, else weights"},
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
			if o.Trade, err = readTrade(c, in.problem); err != nil {
				return err
			}
			result, err := engine.Evaluate(c.Context, in.problem, weights, o)
			if err == nil && isSet(c, "orders") && result.Account == nil && result.Rounded == nil && result.HasVaR() {
				return usagef("--orders: to count units, say what one costs, with the key or a column unit_cost")
			}
			return t.deliver(c, in, result, err)
		}),
	}
}

// readWeights reads --weights, and notes in the input how their table was read. It returns nil for what the problem holds.
func readWeights(c *cli.Context, in *input) (engine.Weights, error) {
	holds := in.problem.Account != nil || len(in.problem.Holdings) > 0
	if holds && !isSet(c, "weights") {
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

// readTrade reads --trade. A change in a weight may be a percentage, and a number of units may not.
func readTrade(c *cli.Context, p *engine.Problem) (engine.Weights, error) {
	if !isSet(c, "trade") {
		return nil, nil
	}
	var trade engine.Weights
	for item := range strings.SplitSeq(strings.TrimRight(c.String("trade"), ", "), ",") {
		split := strings.LastIndexByte(item, '=') // a name such as EURUSD=X may hold one too
		number, isPercent := strings.CutSuffix(strings.TrimSpace(item[split+1:]), "%")
		change, isNumber := text.Number(number)
		switch {
		case split < 0 || !isNumber:
			return nil, usagef("--trade: %s is not of the form NAME=+100 or NAME=-0.05", text.Quoted(item))
		case isPercent && p.Account != nil:
			return nil, usagef("--trade: under an account a trade is in units, and %s is a percentage", text.Quoted(item))
		case isPercent:
			change /= 100
		}
		trade = append(trade, engine.Weight{Name: strings.TrimSpace(item[:split]), Value: change})
	}
	return trade, nil
}
