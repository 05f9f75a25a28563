// Package checkpoint stores a search's evaluations and replays them.
//
// A checkpoint holds evaluations, not the state of a search, so it outlives
// changes to the methods. It is replaced whole each time, so any damage at all
// fails its checksum. docs/guides/checkpoints.md gives the format.
package checkpoint

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/atomicfile"
	"github.com/cvarbo/cvarbo/internal/warning"
)

// Log is an open checkpoint file. A nil Log holds and records nothing.
type Log struct {
	Method string // that writes it

	warnings warning.List
	release  func()
	path     string
	body     contents
	encoded  [][]byte          // body.Evaluations, each as JSON
	unused   map[string]record // the stored evaluations that the search has yet to ask for
}

// Open reads a problem's checkpoint if it exists, and otherwise creates it for the first of the methods. It may have been
// written by any of them. evaluator may be nil. A file that is refused is not touched. The caller must close the log.
func Open(path string, p *bind.Problem, evaluator spec.Evaluator, methods []string) (*Log, error) {
	c := &Log{path: path, unused: map[string]record{}}
	if named, ok := evaluator.(fmt.Stringer); ok {
		c.body.Evaluator = digest([]byte(named.String()))[24:] // too short to give away a secret in a command line
	}
	info, err := os.Stat(path)
	if err == nil && (!info.Mode().IsRegular() || info.Size() > maxBytes) {
		return nil, fault.In(path, 0, fmt.Sprintf("a checkpoint is a regular file of at most %d MB", maxBytes>>20))
	}
	if err := c.lock(); err != nil {
		return nil, err
	}
	if err := c.loadOrCreate(p, methods); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

func (c *Log) lock() (err error) {
	c.release, err = atomicfile.Lock(c.path)
	switch {
	case errors.Is(err, atomicfile.ErrLocked):
		return fault.In(c.path, 0, "another run is using this checkpoint; wait for it, or name another file")
	case errors.Is(err, atomicfile.ErrNoLocks):
		c.warnings.Add(warning.Search, "the checkpoint's file system has no locks, so nothing keeps a second run from overwriting it")
		return nil
	}
	return c.unwritable(err)
}

// Close lets other runs use the file.
func (c *Log) Close() {
	if c != nil {
		c.release()
	}
}

// Warnings returns those about the file and its use so far.
func (c *Log) Warnings() warning.List {
	if c == nil {
		return nil
	}
	return c.warnings
}

func (c *Log) loadOrCreate(p *bind.Problem, methods []string) error {
	data, err := atomicfile.Read(c.path)
	if errors.Is(err, os.ErrNotExist) {
		if err := c.identify(p, methods[0]); err != nil {
			return err
		}
		return c.write()
	}
	if err != nil {
		return fault.Unreadable(c.path, err)
	}
	stored, err := decode(data)
	if err != nil {
		return c.refuse(err.Error())
	}
	for _, method := range methods {
		if err := c.identify(p, method); err != nil {
			return err
		}
		if c.body.Problem == stored.Problem {
			return c.load(stored, len(p.Names))
		}
	}
	return c.refuse("this checkpoint is from a different problem; only iterations, the time limit and workers may change")
}

func (c *Log) identify(p *bind.Problem, method string) (err error) {
	c.Method = method
	c.body.Problem, err = fingerprint(p, method)
	return err
}

func (c *Log) refuse(why string) error {
	return fault.In(c.path, 0, why+"; it was left untouched, so remove it or name another file")
}

func (c *Log) load(stored contents, assets int) error {
	if stored.Evaluator != c.body.Evaluator {
		c.warnings.Add(warning.Search, "the checkpoint's values came from a different evaluator command, and are used as they are")
	}
	for i, r := range stored.Evaluations {
		if !r.isWellFormed(assets) {
			return c.refuse(fmt.Sprintf("this checkpoint is damaged: evaluation %d is malformed", i+1))
		}
		if err := c.append(r); err != nil {
			return err
		}
		c.unused[r.key()] = r // the last try counts
	}
	return c.unwritable(atomicfile.Check(c.path))
}

func (c *Log) append(r record) error {
	line, err := json.Marshal(r)
	if err != nil {
		return c.unwritable(err)
	}
	c.body.Evaluations = append(c.body.Evaluations, r)
	c.encoded = append(c.encoded, line)
	return nil
}

// Add records replies and makes them durable.
func (c *Log) Add(replies []estimate.Reply) error {
	if c == nil {
		return nil
	}
	for _, r := range replies {
		entry := recordOf(r.Request)
		if r.Err != nil {
			entry.Error = cmp.Or(r.Err.Error(), "failed")
		} else {
			entry.Value = r.Value.Mean
			entry.StdErr = r.Value.StdErr
			entry.Gradient = r.Gradient
			entry.Unusable = r.Unusable
		}
		delete(c.unused, entry.key())
		if err := c.append(entry); err != nil {
			return err
		}
	}
	return c.write()
}

func (c *Log) write() error {
	data := encode(c.body, c.encoded)
	if len(data) > maxBytes {
		return c.unwritable(fmt.Errorf("it would pass the limit of %d MB", maxBytes>>20))
	}
	return c.unwritable(atomicfile.Write(c.path, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	}))
}

func (c *Log) unwritable(err error) error {
	if err == nil {
		return nil
	}
	message := "cannot write the checkpoint: " + atomicfile.Cause(err).Error()
	return fault.Caused(&spec.Error{Kind: spec.Output, Message: message, File: c.path}, err)
}
