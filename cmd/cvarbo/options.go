package main

import (
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/pricer"
	"github.com/cvarbo/cvarbo/engine"
)

// checkFlags refuses what the engine would take for an absent flag.
func checkFlags(c *cli.Context) error {
	for _, name := range []string{"workers", "horizon", "initial", "batch", "samples", "points", "repeats"} {
		if isSet(c, name) && wholeValue(c, name) < 1 {
			return usagef("--%s must be at least 1", name)
		}
	}
	for _, name := range []string{"confidence", "band", "capital"} {
		if isSet(c, name) && !(c.Float64(name) > 0) {
			return usagef("--%s must be above 0", name)
		}
	}
	words := []string{"example", "method", "sampling", "evaluator", "trace", "report", "checkpoint", "methods", "objective", "orders",
		"minimize", "maximize", "measures", "trade", "by", "scenarios"}
	for _, name := range words {
		if isSet(c, name) && c.String(name) == "" {
			return usagef("--%s is empty", name)
		}
	}
	if given := objectiveFlagsSet(c); len(given) > 1 {
		return usagef("--%s and --%s each set the objective; give one of them", given[0], given[1])
	}
	if c.Bool("guide") && !isSet(c, "evaluator") {
		return usagef("--guide needs --evaluator, the pricer that the file's model is to guide")
	}
	return checkOutputs(c)
}

// objectiveFlagsSet lists the flags that were given, of those that each state an objective.
func objectiveFlagsSet(c *cli.Context) []string {
	return slices.DeleteFunc([]string{"objective", "minimize", "maximize"}, func(name string) bool { return !isSet(c, name) })
}

// writesObjective reports whether an expression in measures states a problem's objective.
func writesObjective(p *engine.Problem) bool {
	return p.Minimize != "" || p.Maximize != "" || p.RiskBudget != nil
}

// splitList splits a list at the commas outside parentheses. It drops empty entries.
func splitList(list string) []string {
	var entries []string
	depth, start := 0, 0
	for i, r := range list {
		switch {
		case r == '(':
			depth++
		case r == ')':
			depth--
		case r == ',' && depth <= 0:
			entries = append(entries, strings.TrimSpace(list[start:i]))
			start = i + 1
		}
	}
	entries = append(entries, strings.TrimSpace(list[start:]))
	return slices.DeleteFunc(entries, func(entry string) bool { return entry == "" })
}

// override applies the flags to a problem.
func override(c *cli.Context, p *engine.Problem) {
	s := &p.Search
	replacesObjective := len(objectiveFlagsSet(c)) > 0
	if replacesObjective {
		p.Objective, p.Minimize, p.Maximize = "", "", ""
		p.RiskBudget = nil
	}
	namesObjective := replacesObjective || p.Objective != "" || writesObjective(p)
	setsLimit := isSet(c, "min-return") || isSet(c, "max-cvar")
	if setsLimit && !namesObjective { // the flag's limit is then the goal, in place of the file's
		p.MinReturn, p.MaxCVaR, p.MinAnnualReturn = nil, nil, nil
	}
	if isSet(c, "min-return") {
		p.MinAnnualReturn = nil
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
		"horizon":      func(n string) { p.Market.Horizon = wholeValue(c, n) },
		"min-return":   func(n string) { p.MinReturn = new(c.Float64(n)) },
		"max-cvar":     func(n string) { p.MaxCVaR = new(c.Float64(n)) },
		"objective":    func(n string) { p.Objective = c.String(n) },
		"minimize":     func(n string) { p.Minimize = c.String(n) },
		"maximize":     func(n string) { p.Maximize = c.String(n) },
		"measures":     func(n string) { p.Measures = splitList(c.String(n)) },
		"gap":          func(n string) { s.Gap = new(c.Float64(n)) },
		"time-limit":   func(n string) { s.TimeLimit = float64(*c.Generic(n).(*seconds)) },
	} {
		if isSet(c, name) {
			apply(name)
		}
	}
}

// withOptions checks the flags and calls action with the options that they give. No evaluator outlives it.
func (t *terminal) withOptions(action func(*cli.Context, engine.Options) error) cli.ActionFunc {
	return func(c *cli.Context) error {
		if err := checkFlags(c); err != nil {
			return err
		}
		o := engine.Options{
			Workers:    wholeValue(c, "workers"),
			Capital:    c.Float64("capital"),
			Checkpoint: c.String("checkpoint"),
			Detail:     isSet(c, "report"),
			By:         splitList(c.String("by")),
			Scenarios:  isSet(c, "scenarios"),
		}
		if !isSet(c, "evaluator") {
			return action(c, o)
		}
		pool, err := t.newPool(c)
		if err != nil {
			return err
		}
		defer pool.Close()
		o.Evaluator = pool
		return action(c, o)
	}
}

const (
	// maxRetries refuses a count that can only be a slip, and would keep a broken pricer going for days.
	maxRetries = 100
	// overdue is how long a pricer may take to start and give its first answer before the user is told.
	overdue = 10 * time.Second
)

// newPool returns the outside evaluator that the flags describe.
func (t *terminal) newPool(c *cli.Context) (*pricer.Pool, error) {
	if t.service != nil && !t.service.allowsEvaluator {
		return nil, usagef("a request cannot use --evaluator, which runs a program, unless serve was started with --allow-evaluator")
	}
	timeout := c.Duration("evaluator-timeout")
	retries := c.Uint("evaluator-retries")
	if timeout <= 0 || retries > maxRetries {
		return nil, usagef("--evaluator-timeout must be above 0, and --evaluator-retries at most %d", maxRetries)
	}
	pool, err := pricer.New(pricer.Config{
		Command: c.String("evaluator"),
		Timeout: timeout,
		Retries: int(retries),
		Stderr:  t.stderr,
		Warn:    t.warn,
		Overdue: min(overdue, timeout/2),
	})
	if err != nil {
		return nil, usagef("--evaluator: %v", err)
	}
	return pool, nil
}
