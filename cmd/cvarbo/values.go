package main

import (
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/cvarbo/cvarbo/internal/text"
)

// whole is an integer flag that also takes 1e6 and 1_000_000.
type whole struct{ value int }

func (w *whole) String() string { return "" }

func (w *whole) Set(s string) error {
	v, err := strconv.ParseFloat(strings.ReplaceAll(s, "_", ""), 64)
	if err != nil || v != math.Trunc(v) {
		return errors.New("not a whole number")
	}
	if math.Abs(v) > math.MaxInt32 {
		return errors.New("past the limit")
	}
	w.value = int(v)
	return nil
}

// seconds is a positive time, as a number of seconds or with its unit.
type seconds float64

func (s *seconds) String() string { return "" }

func (s *seconds) Set(value string) error {
	v, isNumber := text.Number(value)
	if d, err := time.ParseDuration(value); !isNumber && err == nil {
		v = d.Seconds()
	}
	if v <= 0 {
		return errors.New("not a number of seconds above 0")
	}
	*s = seconds(v)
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

// isSet reports whether a flag was given. The context's own IsSet runs a regular expression over the name of every flag,
// which comes to a millisecond in all.
func isSet(c *cli.Context, name string) bool { return slices.Contains(c.LocalFlagNames(), name) }
