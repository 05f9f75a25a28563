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
		Usage:     "walk a problem through its history and test its risk figures, or compare several strategies",
		ArgsUsage: "FILE...",
		Description: `Each solve sees only the rows up to its date. Its weights drift with prices, and are the next one's holdings.
Several problems, and dated weights from outside, are compared over the dates that they share.

   cvarbo backtest --example backtest --report backtest.html
   cvarbo backtest book.yaml --window 756 --every 21 --confidence 0.975
   cvarbo backtest book.yaml --window 252,756 --every month
   cvarbo backtest a.yaml b.yaml --weights dated.csv --report comparison.html`,
		Flags: outputFlags("each period's outcome and risk figures",
			&cli.GenericFlag{Name: "window", Value: &intervals{},
				Usage: "solve on the latest `N` scenarios; a list such as 252,756 has one for each strategy (default: 252)"},
			&cli.GenericFlag{Name: "every", Value: &intervals{units: []string{"week", "month", "quarter", "year"}},
				Usage: "solve again after `N` rows, or at the end of each week, month, quarter or year; may be a list too (default: 21)"},
			switchFlag("", "expanding", "solve on all earlier scenarios, starting with a window of them"),
			&cli.GenericFlag{Name: "weights", Value: new(fileList), TakesFile: true,
				Usage: "compare with the dated weights in `FILE`, each row traded at its day's close; may be repeated"}),
		Action: t.withOptions(func(c *cli.Context, o engine.Options) error {
			inputs, err := t.readProblems(c)
			if err != nil {
				return err
			}
			strategies, err := strategiesOf(c, inputs)
			if err != nil {
				return err
			}
			t.spendMemory(inputs[0].problem)
			o.Progress = func(p engine.Progress) { t.status(fmt.Sprintf("%d/%d rebalances", p.Done, p.Total)) }
			if len(strategies) == 1 {
				return t.backtest(c, inputs[0], strategies[0].Schedule, o)
			}
			return t.compare(c, inputs, strategies, o)
		}),
	}
}

func (t *terminal) backtest(c *cli.Context, in input, schedule engine.Schedule, o engine.Options) error {
	b, cause := engine.Backtest(c.Context, in.problem, schedule, o)
	if b == nil {
		return cause
	}
	shown := show(t, b, report.BacktestText(b), b.Warnings)
	saved := t.save(c, []input{in}, cause,
		func(w io.Writer) error { return report.BacktestCSV(w, b, in.problem) },
		func(w io.Writer, inputs report.Inputs) error { return report.BacktestHTML(w, b, inputs) })
	return errors.Join(cause, shown, saved)
}

func (t *terminal) compare(c *cli.Context, inputs []input, strategies []engine.Strategy, o engine.Options) error {
	comparison, err := engine.Compare(c.Context, strategies, o)
	if err != nil {
		return err
	}
	shown := show(t, comparison, report.ComparisonText(comparison), comparison.Warnings)
	saved := t.save(c, inputs, nil,
		func(w io.Writer) error { return report.ComparisonCSV(w, comparison) },
		func(w io.Writer, inputs report.Inputs) error { return report.ComparisonHTML(w, comparison, inputs) })
	return errors.Join(shown, saved)
}
