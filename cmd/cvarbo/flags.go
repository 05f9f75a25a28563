package main

import (
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/pricer"
	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/fixtures"
	"github.com/cvarbo/cvarbo/internal/text"
)

// The headings of a command's help.
const (
	ofProblem   = "Problem (these override the file):"
	ofOutput    = "Output:"
	ofEvaluator = "Outside evaluator:"
)

// whole is an integer flag that also takes 1e6 and 1_000_000.
type whole struct{ value int }

func (w *whole) String() string { return "" }

func (w *whole) Set(s string) error {
	v, err := strconv.ParseFloat(strings.ReplaceAll(s, "_", ""), 64)
	if err != nil || v != math.Trunc(v) {
		return errors.New("not a whole number")
	} else if math.Abs(v) > math.MaxInt32 {
		return errors.New("past the limit")
	}
	w.value = int(v)
	return nil
}

// seconds is a positive time, as a number of seconds or with its unit.
type seconds float64

func (s *seconds) String() string { return "" }

func (s *seconds) Set(value string) error {
	v, ok := text.Number(value)
	if d, err := time.ParseDuration(value); !ok && err == nil {
		v = d.Seconds()
	}
	if *s = seconds(v); v <= 0 {
		return errors.New("not a number of seconds above 0")
	}
	return nil
}

func wholeFlag(category, name, usage string) cli.Flag {
	return &cli.GenericFlag{Category: category, Name: name, Usage: usage, Value: &whole{}}
}

func wholeValue(c *cli.Context, name string) int {
	if w, ok := c.Generic(name).(*whole); ok {
		return w.value
	}
	return 0
}

// commonFlags are those of every command that reads a problem.
func commonFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "example", Usage: "use the built-in problem `NAME` in place of a file: " + strings.Join(fixtures.Names(), ", ")},
		wholeFlag("", "workers", "use `N` cores, or N evaluator processes (default: the number of CPUs)"),
		&cli.StringFlag{Category: ofProblem, Name: "method", Usage: "search by `METHOD`: " + strings.Join(engine.Methods(), ", ")},
		&cli.Uint64Flag{Category: ofProblem, Name: "seed", Base: 10, Usage: "draw every random number from seed `N`", DefaultText: "1"},
		&cli.Float64Flag{Category: ofProblem, Name: "confidence", Usage: "average the worst 1 - `C` of outcomes", DefaultText: "0.95"},
		&cli.Float64Flag{Category: ofProblem, Name: "min-return", Usage: "require an expected return of at least `R`", DefaultText: "none"},
		&cli.Float64Flag{Category: ofProblem, Name: "max-cvar", Usage: "find the most return with a CVaR of at most `C`", DefaultText: "none"},
		&cli.StringFlag{Category: ofProblem, Name: "objective", Usage: "optimise `GOAL`: min_cvar, max_return, max_ratio"},
		&cli.Float64Flag{Category: ofProblem, Name: "gap", Usage: "end branch and bound, or a search with gradients, within the share `G` of its bound", DefaultText: "1e-4"},
		&cli.GenericFlag{Category: ofProblem, Name: "time-limit", Value: new(seconds), Usage: "stop the search after `SECONDS`, or a time such as 5m (default: 60 for branch and bound)"},
		wholeFlag(ofProblem, "initial", "start with `N` CVaR evaluations (default: 10)"),
		wholeFlag(ofProblem, "iterations", "make `N` more CVaR evaluations (default: 110)"),
		wholeFlag(ofProblem, "batch", "evaluate `N` CVaRs at once (default: 10 for the kb methods, else 1)"),
		&cli.Float64Flag{Category: ofProblem, Name: "band", Usage: "end the published methods' band at `B` times the floor", DefaultText: "1.1"},
		&cli.BoolFlag{Category: ofProblem, Name: "fixed-kernel", Usage: "give the published methods the paper's length scale and noise", DisableDefaultText: true},
		wholeFlag(ofProblem, "samples", "report from `N` scenarios (default: 1e6)"),
		&cli.StringFlag{Category: ofProblem, Name: "sampling", Usage: "sample by `KIND`: auto, plain, importance"},
		&cli.BoolFlag{Category: ofProblem, Name: "forecast", Usage: "estimate the risk just ahead of a history; --forecast=false skips it", DefaultText: "where exact solves a dated history"},
		&cli.BoolFlag{Category: ofOutput, Name: "json", Usage: "print one JSON object, on failure too", DisableDefaultText: true},
		&cli.StringFlag{Category: ofEvaluator, Name: "evaluator", Usage: "price portfolios with `COMMAND` in place of the simulation"},
		&cli.BoolFlag{Category: ofEvaluator, Name: "guide", Usage: "take the file's own market and payoffs as a rough model of the evaluator", DisableDefaultText: true},
		&cli.DurationFlag{Category: ofEvaluator, Name: "evaluator-timeout", Value: time.Hour, Usage: "give up on one attempt after `TIME`, such as 90s"},
		&cli.UintFlag{Category: ofEvaluator, Name: "evaluator-retries", Value: 2, Usage: "try `N` more times after a crash, a hang or rubbish"},
	}
}

// outputFlags adds --trace, --report and any others to the common flags.
func outputFlags(trace string, others ...cli.Flag) []cli.Flag {
	return slices.Concat(commonFlags(), others, []cli.Flag{
		&cli.StringFlag{Category: ofOutput, Name: "trace", TakesFile: true, Usage: "write " + trace + " to `FILE` as CSV"},
		&cli.StringFlag{Category: ofOutput, Name: "report", TakesFile: true, Usage: "write a self-contained HTML report to `FILE`"},
	})
}

func capitalFlag() cli.Flag {
	return &cli.Float64Flag{Category: ofOutput, Name: "capital", Usage: "turn the weights into whole units of an `AMOUNT` of money", DefaultText: "none"}
}

func ordersFlag() cli.Flag {
	return &cli.StringFlag{Category: ofOutput, Name: "orders", TakesFile: true, Usage: "with --capital, write the units to buy and sell to `FILE` as CSV"}
}

// checkFlags refuses what the engine would take for an absent flag.
func checkFlags(c *cli.Context) error {
	for _, name := range []string{"workers", "initial", "batch", "samples", "points", "repeats", "window", "every"} {
		if c.IsSet(name) && wholeValue(c, name) < 1 {
			return usagef("--%s must be at least 1", name)
		}
	}
	for _, name := range []string{"confidence", "band", "capital"} {
		if c.IsSet(name) && !(c.Float64(name) > 0) {
			return usagef("--%s must be above 0", name)
		}
	}
	for _, name := range []string{"example", "method", "sampling", "evaluator", "trace", "report", "checkpoint", "methods", "objective", "orders"} {
		if c.IsSet(name) && c.String(name) == "" {
			return usagef("--%s is empty", name)
		}
	}
	if c.IsSet("orders") && !c.IsSet("capital") {
		return usagef("--orders needs --capital, to count the units")
	}
	if c.Bool("guide") && !c.IsSet("evaluator") {
		return usagef("--guide needs --evaluator, the pricer that the file's model is to guide")
	}
	return checkOutputs(c)
}

// override applies the flags to a problem.
func override(c *cli.Context, p *engine.Problem) {
	s := &p.Search
	if p.Objective == "" && !c.IsSet("objective") && (c.IsSet("min-return") || c.IsSet("max-cvar")) { // the limit is then the goal
		p.MinReturn, p.MaxCVaR = nil, nil
	}
	for name, apply := range map[string]func(name string){
		"method":       func(n string) { s.Method = c.String(n) },
		"sampling":     func(n string) { s.Sampling = c.String(n) },
		"seed":         func(n string) { s.Seed = new(c.Uint64(n)) },
		"initial":      func(n string) { s.Initial = wholeValue(c, n) },
		"iterations":   func(n string) { s.Iterations = new(wholeValue(c, n)) },
		"batch":        func(n string) { s.Batch = wholeValue(c, n) },
		"samples":      func(n string) { s.Samples = wholeValue(c, n) },
		"band":         func(n string) { s.Band = c.Float64(n) },
		"fixed-kernel": func(n string) { s.FixedKernel = c.Bool(n) },
		"guide":        func(n string) { s.Guide = c.Bool(n) },
		"forecast":     func(n string) { p.Forecast = new(c.Bool(n)) },
		"confidence":   func(n string) { p.Confidence = c.Float64(n) },
		"min-return":   func(n string) { p.MinReturn = new(c.Float64(n)) },
		"max-cvar":     func(n string) { p.MaxCVaR = new(c.Float64(n)) },
		"objective":    func(n string) { p.Objective = c.String(n) },
		"gap":          func(n string) { s.Gap = new(c.Float64(n)) },
		"time-limit":   func(n string) { s.TimeLimit = float64(*c.Generic(n).(*seconds)) },
	} {
		if c.IsSet(name) {
			apply(name)
		}
	}
}

// withOptions checks the flags and calls action with the options that they give. No evaluator outlives it.
func (t *terminal) withOptions(action func(*cli.Context, engine.Options) error) cli.ActionFunc {
	const maxRetries, overdue = 100, 10 * time.Second
	return func(c *cli.Context) error {
		if err := checkFlags(c); err != nil {
			return err
		}
		o := engine.Options{Workers: wholeValue(c, "workers"), Capital: c.Float64("capital"), Checkpoint: c.String("checkpoint"), Detail: c.IsSet("report")}
		if !c.IsSet("evaluator") {
			return action(c, o)
		}
		if c.Duration("evaluator-timeout") <= 0 || c.Uint("evaluator-retries") > maxRetries {
			return usagef("--evaluator-timeout must be above 0, and --evaluator-retries at most %d", maxRetries)
		}
		pool, err := pricer.New(pricer.Config{
			Command: c.String("evaluator"), Timeout: c.Duration("evaluator-timeout"), Retries: int(c.Uint("evaluator-retries")), Stderr: t.stderr,
			Warn: t.warn, Overdue: min(overdue, c.Duration("evaluator-timeout")/2),
		})
		if err != nil {
			return usagef("--evaluator: %v", err)
		}
		defer pool.Close()
		o.Evaluator = pool
		return action(c, o)
	}
}
