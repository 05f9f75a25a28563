// Package checkpoint stores a search's evaluations and replays them.
//
// A checkpoint holds evaluations, not the state of a search, so it outlives
// changes to the methods. It is replaced whole each time, so any damage at all
// fails its checksum. docs/guides/checkpoints.md gives the format.
package checkpoint

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"hash/fnv"
	"io"
	"maps"
	"os"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/atomicfile"
	"github.com/cvarbo/cvarbo/opt"
)

const (
	format   = "cvarbo-checkpoint"
	version  = 1
	maxBytes = 256 << 20
)

type envelope struct {
	Format   string          `json:"format"`
	Version  int             `json:"version"`
	Checksum string          `json:"checksum"` // of Body, byte for byte
	Body     json.RawMessage `json:"body"`
}

type contents struct {
	Problem     string   `json:"problem"` // see fingerprint
	Evaluator   string   `json:"evaluator,omitempty"`
	Evaluations []record `json:"evaluations"`
}

// record is one evaluation.
type record struct {
	Want    spec.Quantity `json:"want"`
	Weights []float64     `json:"weights"`
	Value   float64       `json:"value"`
	StdErr  float64       `json:"stderr,omitempty"`
	Error   string        `json:"error,omitempty"`

	Gradient []float64 `json:"gradient,omitempty"`
	Unusable string    `json:"unusable_gradient,omitempty"`
	Fresh    int       `json:"fresh,omitempty"` // counts from 1 the evaluations that followed a search
}

// recordOf returns a record with only what identifies a request.
func recordOf(q opt.Request) record {
	return record{Want: estimate.QuantityOf(q.Kind), Weights: q.X, Fresh: max(0, q.ID-estimate.FreshID+1)}
}

func (r record) key() string { return fmt.Sprint(r.Want, r.Fresh, r.Weights) }

func (r record) reply(q opt.Request) estimate.Reply {
	return estimate.Reply{Request: q, Value: opt.Value{Mean: r.Value, StdErr: r.StdErr}, Gradient: r.Gradient, Unusable: r.Unusable}
}

func (r record) kind() opt.Kind {
	if r.Want == spec.CVaR {
		return opt.Costly
	}
	return opt.Cheap
}

// Log is an open checkpoint file. A nil Log holds and records nothing.
type Log struct {
	Method   string // that writes it
	Warnings []string
	release  func()
	path     string
	body     contents
	encoded  [][]byte          // body.Evaluations, each as JSON
	unused   map[string]record // the stored evaluations that the search has yet to ask for
}

// digest is FNV-1a in 128 bits. It guards against accidents, not forgery.
func digest(data []byte) string {
	hash := fnv.New128a()
	hash.Write(data)
	return fmt.Sprintf("%x", hash.Sum(nil))
}

// fingerprint identifies a problem and its method apart from when to stop, which a resumed run may change.
func fingerprint(b *bind.Problem, method string) (string, error) {
	p := *b.Source.Problem
	p.Confidence, p.UnitCost, p.Assets = b.Confidence, "", slices.Clone(p.Assets)
	for i, a := range p.Assets { // a quoted number counts as the number alone
		p.Assets[i].Labels = maps.Clone(a.Labels)
		maps.DeleteFunc(p.Assets[i].Labels, func(column, _ string) bool { _, both := a.Values[column]; return both })
	}
	p.Search.Method, p.Search.Seed, p.Search.Initial, p.Search.Iterations = method, &b.Seed, b.Initial, nil
	p.Search.Band, p.Search.Samples, p.Search.Sampling = b.Band, b.Samples, b.Sampling
	p.Search.Gap, p.Search.TimeLimit, p.Forecast = nil, 0, nil
	for _, t := range []**spec.Table{&p.Market.Prices, &p.Market.Returns} {
		if *t != nil && p.Market.From+p.Market.To == "" { // only those keys give dates a part
			*t = &spec.Table{Names: (*t).Names, Rows: (*t).Rows, Probability: (*t).Probability}
		}
	}
	data, err := json.Marshal(struct {
		spec.Problem
		Outside bool `json:"outside"`
	}{p, b.Model == nil})
	if err != nil {
		return "", fault.Bad("the problem cannot be checkpointed: " + err.Error())
	}
	return digest(data), nil
}

// Open reads the problem's checkpoint if it exists, and otherwise creates it for the first of the
// methods. It may have been written by any of them. A file that is refused is not touched. The caller must close the log.
func Open(b *bind.Problem, methods []string) (c *Log, err error) {
	path := b.Options.Checkpoint
	if path == "" {
		return nil, nil
	}
	c = &Log{Method: methods[0], path: path, unused: map[string]record{}}
	if c.body.Problem, err = fingerprint(b, c.Method); err != nil {
		return nil, err
	}
	if named, ok := b.Options.Evaluator.(fmt.Stringer); ok {
		c.body.Evaluator = digest([]byte(named.String()))[24:] // too short to give away a secret in a command line
	}
	if info, err := os.Stat(path); err == nil && (!info.Mode().IsRegular() || info.Size() > maxBytes) {
		return nil, fault.In(path, 0, fmt.Sprintf("a checkpoint is a regular file of at most %d MB", maxBytes>>20))
	}
	if c.release, err = atomicfile.Lock(path); errors.Is(err, atomicfile.ErrLocked) {
		return nil, fault.In(path, 0, "another run is using this checkpoint; wait for it, or name another file")
	} else if errors.Is(err, atomicfile.ErrNoLocks) {
		c.Warnings = append(c.Warnings, "the checkpoint's file system has no locks, so nothing keeps a second run from overwriting it")
	} else if err != nil {
		return nil, c.unwritable(err)
	}
	if err := c.load(b, methods); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

// Close lets other runs use the file.
func (c *Log) Close() {
	if c != nil {
		c.release()
	}
}

func (c *Log) load(b *bind.Problem, methods []string) error {
	path := c.path
	if _, err := os.Stat(path); err != nil {
		return c.write()
	}
	data, err := atomicfile.Read(path)
	if err != nil {
		return fault.Unreadable(path, err)
	}
	stored, err := decode(data, len(b.Names), c.body.Problem)
	for i := 1; i < len(methods) && errors.Is(err, errOtherProblem); i++ {
		c.Method = methods[i]
		c.body.Problem, _ = fingerprint(b, c.Method) // it has worked once
		stored, err = decode(data, len(b.Names), c.body.Problem)
	}
	if err != nil {
		return fault.In(path, 0, err.Error()+"; it was left untouched, so remove it or name another file")
	}
	if stored.Evaluator != c.body.Evaluator {
		c.Warnings = append(c.Warnings, "the checkpoint's values came from a different evaluator command, and are used as they are")
	}
	for _, r := range stored.Evaluations {
		c.append(r)
		c.unused[r.key()] = r // the last try counts
	}
	return c.unwritable(atomicfile.Check(path))
}

var errOtherProblem = errors.New("this checkpoint is from a different problem; only iterations, the time limit and workers may change")

func decode(data []byte, assets int, fingerprint string) (body contents, err error) {
	var file envelope
	switch {
	case json.Unmarshal(data, &file) != nil, file.Format != format, file.Version < 1:
		return body, errors.New("this is not a checkpoint, or it is damaged")
	case file.Version > version:
		return body, fmt.Errorf("this checkpoint has version %d, and needs a newer cvarbo", file.Version)
	case digest(file.Body) != file.Checksum, json.Unmarshal(file.Body, &body) != nil:
		return body, errors.New("this checkpoint is damaged: its checksum does not match")
	case body.Problem != fingerprint:
		return body, errOtherProblem
	}
	for i, r := range body.Evaluations {
		if len(r.Weights) != assets || r.Gradient != nil && len(r.Gradient) != assets || r.Want != spec.CVaR && r.Want != spec.Return || estimate.CheckAnswer(spec.Answer{Value: r.Value, StdErr: r.StdErr}) != nil {
			return body, fmt.Errorf("this checkpoint is damaged: evaluation %d is malformed", i+1)
		}
	}
	return body, nil
}

func (c *Log) append(r record) {
	line, _ := json.Marshal(r) // its numbers are finite
	c.body.Evaluations, c.encoded = append(c.body.Evaluations, r), append(c.encoded, line)
}

// Add records replies and makes them durable.
func (c *Log) Add(replies []estimate.Reply) error {
	if c == nil {
		return nil
	}
	for _, r := range replies {
		entry := recordOf(r.Request)
		entry.Value, entry.StdErr, entry.Gradient, entry.Unusable = r.Value.Mean, r.Value.StdErr, r.Gradient, r.Unusable
		delete(c.unused, entry.key())
		if r.Err != nil {
			entry.Value, entry.StdErr, entry.Error = 0, 0, cmp.Or(r.Err.Error(), "failed")
		}
		c.append(entry)
	}
	return c.write()
}

func (c *Log) write() error {
	body := fmt.Appendf(nil, "{\"problem\":%q,\"evaluator\":%q,\"evaluations\":[\n%s\n]}", c.body.Problem, c.body.Evaluator, bytes.Join(c.encoded, []byte(",\n")))
	if len(body) > maxBytes-1024 {
		return c.unwritable(fmt.Errorf("it would pass the limit of %d MB", maxBytes>>20))
	}
	return c.unwritable(atomicfile.Write(c.path, func(w io.Writer) error {
		_, err := fmt.Fprintf(w, "{\"format\":%q,\"version\":%d,\"checksum\":%q,\"body\":%s}\n", format, version, digest(body), body)
		return err
	}))
}

func (c *Log) unwritable(err error) error {
	if err == nil {
		return nil
	}
	return fault.Caused(&spec.Error{Kind: spec.Output, Message: "cannot write the checkpoint: " + atomicfile.Cause(err).Error(), File: c.path}, err)
}
