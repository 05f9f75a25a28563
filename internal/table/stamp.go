package table

import (
	"fmt"
	"strings"
	"time"
)

// stampKind says what a block's stamps mean. Only like kinds can be joined.
type stampKind int

const (
	undated stampKind = iota
	daily
	intradayLocal
	intradayUTC
)

func (k stampKind) String() string {
	return [...]string{
		undated:       "no dates",
		daily:         "one row a day",
		intradayLocal: "times of day without a time zone",
		intradayUTC:   "times of day with a time zone",
	}[k]
}

func (k stampKind) format(stamp int64) string {
	switch k {
	case undated:
		return fmt.Sprintf("row %d", stamp+1)
	case intradayLocal:
		return formatTime(stamp, 'T', "")
	case intradayUTC:
		return formatTime(stamp, 'T', "Z")
	}
	return formatDay(stamp)
}

// formatDay and formatTime spare every row the cost of interpreting a layout.
func formatDay(t int64) string {
	var text [len(time.DateOnly)]byte
	return string(appendDay(text[:0], t))
}

// formatTime gives as many decimals of a second as are needed.
func formatTime(t int64, separator byte, zone string) string {
	var buffer [len(time.RFC3339Nano)]byte
	since := timeOfDay(t)
	text := append(appendDay(buffer[:0], t), separator)
	text = append(appendPair(text, int(since/hour)), ':')
	text = append(appendPair(text, int(since%hour/minute)), ':')
	text = appendPair(text, int(since%minute/second))
	if fraction := since % second; fraction != 0 {
		text = append(text, strings.TrimRight(fmt.Sprintf(".%06d", fraction), "0")...)
	}
	return string(append(text, zone...))
}

func appendDay(text []byte, t int64) []byte {
	year, month, dayOfMonth := time.UnixMicro(t).UTC().Date()
	text = appendPair(text, year/100)
	text = append(appendPair(text, year), '-')
	text = append(appendPair(text, int(month)), '-')
	return appendPair(text, dayOfMonth)
}

// appendPair appends the last two digits of n.
func appendPair(text []byte, n int) []byte { return append(text, '0'+byte(n/10%10), '0'+byte(n%10)) }

func timeOfDay(t int64) int64 { return (t%day + day) % day }

func weekday(t int64) time.Weekday { return time.UnixMicro(t).UTC().Weekday() }
