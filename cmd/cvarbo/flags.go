package main

import (
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/fixtures"
)

// The headings of a command's help.
const (
	ofProblem   = "Problem (these override the file):"
	ofOutput    = "Output:"
	ofEvaluator = "Outside evaluator:"
)

// commonFlags are those of every command that reads a problem.
func commonFlags() []cli.Flag {
	general := []cli.Flag{
		&cli.StringFlag{Name: "example",
			Usage: "use the built-in problem `NAME` in place of a file: " + strings.Join(fixtures.Names(), ", ")},
		wholeFlag("", "workers", "use `N` cores, or N evaluator processes (default: the number of CPUs)"),
	}
	json := switchFlag(ofOutput, "json", "print one JSON object, on failure too")
	return slices.Concat(general, problemFlags(), []cli.Flag{json}, evaluatorFlags())
}

// problemFlags stand for keys of the problem file; see override.
func problemFlags() []cli.Flag {
	word := func(name, usage string) cli.Flag {
		return &cli.StringFlag{Category: ofProblem, Name: name, Usage: usage}
	}
	number := func(name, byDefault, usage string) cli.Flag {
		return &cli.Float64Flag{Category: ofProblem, Name: name, Usage: usage, DefaultText: byDefault}
	}
	return []cli.Flag{
		word("method", "search by `METHOD`: "+strings.Join(engine.Methods(), ", ")),
		&cli.Uint64Flag{Category: ofProblem, Name: "seed", Base: 10, DefaultText: "1",
			Usage: "draw every random number from seed `N`"},
		number("confidence", "0.95", "average the worst 1 - `C` of outcomes"),
		wholeFlag(ofProblem, "horizon", "span `N` periods of the history with each scenario (default: 1)"),
		number("min-return", "none", "require an expected return of at least `R`"),
		number("max-cvar", "none", "find the most return with a CVaR of at most `C`"),
		word("objective", "optimise `GOAL`: min_cvar, max_return, max_ratio"),
		word("minimize", "minimise a sum of `MEASURES`, such as 'cvar(0.95) + 0.5 * volatility'"),
		word("maximize", "maximise an `EXPRESSION` in measures, such as 'mean / volatility'"),
		word("measures", "also report a `LIST` of measures, such as 'var(0.99),max_drawdown'"),
		number("gap", "1e-4", "end branch and bound, or a search with gradients, within the share `G` of its bound"),
		&cli.GenericFlag{Category: ofProblem, Name: "time-limit", Value: new(seconds),
			Usage: "stop the search after `SECONDS`, or a time such as 5m (default: 60 for branch and bound)"},
		wholeFlag(ofProblem, "initial", "start with `N` CVaR evaluations (default: 10)"),
		wholeFlag(ofProblem, "iterations", "make `N` more CVaR evaluations (default: 110)"),
		wholeFlag(ofProblem, "batch", "evaluate `N` CVaRs at once (default: 10 for the kb methods, else 1)"),
		number("band", "1.1", "end the published methods' band at `B` times the floor"),
		switchFlag(ofProblem, "fixed-kernel", "give the published methods the paper's length scale and noise"),
		wholeFlag(ofProblem, "samples", "report from `N` scenarios (default: 1e6)"),
		word("sampling", "sample by `KIND`: auto, plain, importance"),
		&cli.BoolFlag{Category: ofProblem, Name: "forecast", DefaultText: "where exact solves a dated history",
			Usage: "estimate the risk just ahead of a history; --forecast=false skips it"},
	}
}

func evaluatorFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Category: ofEvaluator, Name: "evaluator",
			Usage: "price portfolios with `COMMAND` in place of the simulation"},
		switchFlag(ofEvaluator, "guide", "take the file's own market and payoffs as a rough model of the evaluator"),
		&cli.DurationFlag{Category: ofEvaluator, Name: "evaluator-timeout", Value: time.Hour,
			Usage: "give up on one attempt after `TIME`, such as 90s"},
		&cli.UintFlag{Category: ofEvaluator, Name: "evaluator-retries", Value: 2,
			Usage: "try `N` more times after a crash, a hang or rubbish"},
	}
}

// switchFlag is off unless it is given.
func switchFlag(category, name, usage string) cli.Flag {
	return &cli.BoolFlag{Category: category, Name: name, Usage: usage, DisableDefaultText: true}
}

// outputFileFlag names a file that the command writes.
func outputFileFlag(name, usage string) cli.Flag {
	return &cli.StringFlag{Category: ofOutput, Name: name, TakesFile: true, Usage: usage}
}

// outputFlags adds --trace, --report and any others to the common flags.
func outputFlags(trace string, others ...cli.Flag) []cli.Flag {
	return slices.Concat(commonFlags(), others, []cli.Flag{
		outputFileFlag("trace", "write "+trace+" to `FILE` as CSV"),
		outputFileFlag("report", "write a self-contained HTML report to `FILE`"),
	})
}

func capitalFlag() cli.Flag {
	return &cli.Float64Flag{Category: ofOutput, Name: "capital", DefaultText: "none",
		Usage: "turn the weights into whole units of an `AMOUNT` of money"}
}

func ordersFlag() cli.Flag {
	return outputFileFlag("orders", "write the orders of an account, or of --capital, to `FILE` as CSV")
}

func byFlag() cli.Flag {
	return &cli.StringFlag{Category: ofOutput, Name: "by", Usage: "sum the weights and the risk by some `COLUMNS` of the assets, such as sector"}
}

func scenariosFlag() cli.Flag {
	return outputFileFlag("scenarios", "write each scenario's outcome, in all and by asset, to `FILE` as CSV")
}
