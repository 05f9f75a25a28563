package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/urfave/cli/v2"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/report"
	"github.com/cvarbo/cvarbo/engine"
)

func (t *terminal) backtestCommand() *cli.Command {
	return &cli.Command{
		Name:      "backtest",
		Usage:     "walk the problem through its history, and test its risk figures on what followed",
		ArgsUsage: "FILE",
		Description: `Each solve sees only the rows up to its date. Its weights drift with prices, and are the next one's holdings.

   cvarbo backtest --example backtest --report backtest.html
   cvarbo backtest book.yaml --window 756 --every 21 --confidence 0.975`,
		Flags: outputFlags("each period's outcome and risk figures",
			wholeFlag("", "window", "solve on the latest `N` scenarios (default: 252)"),
			wholeFlag("", "every", "solve again after `N` rows (default: 21)"),
			switchFlag("", "expanding", "solve on all earlier scenarios, starting with a window of them")),
		Action: t.withOptions(func(c *cli.Context, o engine.Options) error {
			in, err := t.readOne(c)
			if err != nil {
				return err
			}
			t.spendMemory(in.problem)
			o.Progress = func(p engine.Progress) { t.status(fmt.Sprintf("%d/%d rebalances", p.Done, p.Total)) }
			schedule := engine.Schedule{Window: wholeValue(c, "window"), Every: wholeValue(c, "every"), Expanding: c.Bool("expanding")}
			b, cause := engine.Backtest(c.Context, in.problem, schedule, o)
			if b == nil {
				return cause
			}
			shown := show(t, b, report.BacktestText(b), b.Warnings)
			saved := t.save(c, []input{in}, cause,
				func(w io.Writer) error { return report.BacktestCSV(w, b, in.problem) },
				func(w io.Writer, inputs report.Inputs) error { return report.BacktestHTML(w, b, inputs) })
			return errors.Join(cause, shown, saved)
		}),
	}
}
