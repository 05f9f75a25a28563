// Command cvarbo finds the portfolio with the least tail risk (CVaR) that meets a floor on expected return.
package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"slices"
	"sync"
	"syscall"

	"github.com/urfave/cli/v2"

	"github.com/cvarbo/cvarbo/internal/simd/isa"
	"github.com/cvarbo/cvarbo/internal/text"
)

// version is set by the release build.
var version string

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	os.Exit(run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// run is the whole program. It returns the exit code.
func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	t := &terminal{stdin: stdin, stdout: stdout, stderr: stderr, args: args, json: asksForJSON(args)}
	return t.finish(t.execute(ctx))
}

// execute runs the terminal's command line.
func (t *terminal) execute(ctx context.Context) error {
	chosen, err := t.parse(ctx)
	if err != nil || chosen.action == nil {
		return err
	}
	if err := t.service.admit(chosen.context); err != nil {
		return err
	}
	return chosen.action(chosen.context)
}

// invocation is a command's action, with its flags and arguments.
type invocation struct {
	action  cli.ActionFunc
	context *cli.Context
}

// parsing is held while urfave/cli runs, as every App writes to the same help command, help flag and version flag.
var parsing sync.Mutex

// parse returns the command that the command line asks for. There is none if it asks for help or the version, which parse prints.
func (t *terminal) parse(ctx context.Context) (invocation, error) {
	app := newApp(t)
	var chosen invocation
	for _, command := range app.Commands {
		action := command.Action
		command.Action = func(c *cli.Context) error {
			chosen = invocation{action, c}
			return nil
		}
	}
	args, err := t.flagsFirst(app, t.args)
	if err != nil {
		return invocation{}, err
	}
	parsing.Lock()
	defer parsing.Unlock()
	err = app.RunContext(ctx, append([]string{app.Name}, args...))
	return chosen, err
}

func newApp(t *terminal) *cli.App {
	app := &cli.App{
		Name:    "cvarbo",
		Usage:   "find the portfolio with the least tail risk (CVaR) that meets a floor on expected return",
		Version: describeVersion(),
		Description: `Start with an example, then edit a copy of it:

   cvarbo optimize --example stocks
   cvarbo init hedged
   cvarbo check hedged.yaml
   cvarbo optimize hedged.yaml --report hedged.html

Exit codes: 0 done, 2 bad input, 3 no feasible portfolio, 130 interrupted, 1 anything else.`,
		Commands: []*cli.Command{
			t.optimizeCommand(), t.evaluateCommand(), t.frontierCommand(), t.backtestCommand(), t.checkCommand(), t.studyCommand(),
			t.serveCommand(), t.initCommand(), t.schemaCommand(), t.completionCommand(),
		},
		Writer:         t.stdout,
		ErrWriter:      t.stderr,
		ExitErrHandler: func(*cli.Context, error) {}, // finish reports errors
		OnUsageError:   usageError,
		Action: func(c *cli.Context) error {
			if !c.Args().Present() {
				return cli.ShowAppHelp(c)
			}
			var names []string
			for _, command := range c.App.Commands {
				names = append(names, command.Name)
			}
			name := c.Args().First()
			return usagef("unknown command %q%s", name, cmp.Or(text.Suggest(name, names), seeHelp("cvarbo")))
		},
	}
	for _, command := range app.Commands {
		command.OnUsageError = usageError
		command.HideHelpCommand = true
	}
	return app
}

func describeVersion() string {
	v := version
	if info, ok := debug.ReadBuildInfo(); v == "" && ok {
		v = info.Main.Version
	}
	return fmt.Sprintf("%s, kernels %s", v, isa.Active())
}

// asksForJSON looks before the flags are parsed, so that a fault in them is reported as JSON too.
func asksForJSON(args []string) bool {
	if end := slices.Index(args, "--"); end >= 0 {
		args = args[:end]
	}
	return slices.ContainsFunc(args, func(arg string) bool { return arg == "--json" || arg == "-json" || arg == "--json=true" })
}
