package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"syscall"

	"github.com/urfave/cli/v2"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/resident"
	"github.com/cvarbo/cvarbo/internal/table"
)

// maxRequestsAtOnce is the engine's own limit on --workers.
const maxRequestsAtOnce = 1024

func (t *terminal) serveCommand() *cli.Command {
	return &cli.Command{
		Name:  "serve",
		Usage: "stay resident, and answer a line of JSON with a line of JSON",
		Description: `Each line of standard input is a request, and each line of standard output a reply. "args" and "result" are
those of the command line with --json, and "problem" stands for standard input. Tables stay in memory until their files change.

   cvarbo serve --workers 4 < requests.jsonl

   {"id": 1, "args": ["optimize", "-"], "problem": {"market": {"returns": "r.csv"}, "min_return": 0.0005}}
   {"id": 1, "exit": 0, "result": {"schema": 1, ...}}

Replies come as requests finish. {"id": 1, "cancel": true} interrupts a request. The process ends when its input does.`,
		Flags: []cli.Flag{
			wholeFlag("", "workers", "run up to `N` requests at once (default: the number of CPUs)"),
			switchFlag("", "allow-evaluator", "let requests use --evaluator, and so run any program"),
			&cli.BoolFlag{Name: "json", Hidden: true}, // it is JSON either way
		},
		Action: t.serve,
	}
}

func (t *terminal) serve(c *cli.Context) error {
	if t.service != nil {
		return usagef("a request cannot run serve")
	}
	t.json = false // standard output takes only replies
	if c.Args().Present() {
		return usagef("serve takes no arguments; write the requests to its standard input")
	}
	workers := wholeValue(c, "workers")
	if isSet(c, "workers") && (workers < 1 || workers > maxRequestsAtOnce) {
		return usagef("--workers must be from 1 to %d", maxRequestsAtOnce)
	}
	s := &service{allowsEvaluator: c.Bool("allow-evaluator"), streams: t.streamFiles()}
	s.tables = table.NewCache(s.isStream)

	// A closed output is then an error from a write, and does not kill the process while a request is writing a file.
	brokenPipe := make(chan os.Signal, 1)
	signal.Notify(brokenPipe, syscall.SIGPIPE)
	defer runtime.KeepAlive(t.ballast())

	err := resident.Serve(c.Context, t.stdin, t.stdout, cmp.Or(workers, runtime.GOMAXPROCS(0)), s.answer)
	if closed, ok := errors.AsType[*resident.OutputError](err); ok {
		return unwritable("standard output", closed.Cause)
	}
	return err
}

// streamFiles describes standard input and output, where they are files, pipes or devices.
func (t *terminal) streamFiles() []fs.FileInfo {
	input, _ := t.stdin.(*os.File)
	output, _ := t.stdout.(*os.File)
	var files []fs.FileInfo
	for _, file := range []*os.File{input, output} {
		if info, err := file.Stat(); err == nil {
			files = append(files, info)
		}
	}
	return files
}

// service is what the requests to one `serve` share.
type service struct {
	allowsEvaluator bool
	tables          *table.Cache
	streams         []fs.FileInfo // which carry the requests and the replies
}

func (s *service) isStream(file fs.FileInfo) bool {
	return slices.ContainsFunc(s.streams, func(stream fs.FileInfo) bool {
		// Windows gives all pipes and devices the same identity, so their types must tell them apart.
		return os.SameFile(file, stream) && file.Mode().Type() == stream.Mode().Type()
	})
}

// answer runs a request as the command line that it is.
func (s *service) answer(ctx context.Context, r resident.Request) resident.Outcome {
	var stdout bytes.Buffer
	var stderr resident.Log
	t := &terminal{stdin: bytes.NewReader(r.Problem), stdout: &stdout, stderr: &stderr, args: r.Args, json: true, service: s}
	err := checkProblemKey(r)
	if err == nil {
		err = guarded(func() error { return t.execute(ctx) })
	}
	exit := t.finish(err)
	return resident.Outcome{Exit: exit, Stdout: stdout.Bytes(), Stderr: stderr.String()}
}

// checkProblemKey refuses a problem that the command would not read.
func checkProblemKey(r resident.Request) error {
	if r.Problem != nil && !slices.Contains(r.Args, "-") {
		return usagef(`"problem" stands for standard input, so "args" needs "-" in place of a file`)
	}
	return nil
}

// admit refuses a request that would read the other requests, or write among the replies. A nil service admits anything.
func (s *service) admit(c *cli.Context) error {
	if s == nil {
		return nil
	}
	if isSet(c, "json") && !c.Bool("json") {
		return usagef("a reply is always JSON, so a request cannot have --json=false")
	}
	words := slices.Clone(c.Args().Slice())
	for _, name := range c.LocalFlagNames() {
		words = append(words, c.String(name))
	}
	for _, word := range words {
		file, err := os.Stat(word)
		if err == nil && s.isStream(file) {
			return usagef(`%q carries the requests or the replies; name another file, or "-" for the request's "problem"`, word)
		}
	}
	return nil
}
