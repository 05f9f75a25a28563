package table

import (
	"fmt"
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
		return time.UnixMicro(stamp).UTC().Format("2006-01-02T15:04:05.999999")
	case intradayUTC:
		return time.UnixMicro(stamp).UTC().Format(time.RFC3339Nano)
	}
	return formatDay(stamp)
}

// formatDay spares every row the cost of interpreting a layout.
func formatDay(t int64) string {
	y, month, d := time.UnixMicro(t).UTC().Date()
	m := int(month)
	digit := func(n int) byte { return '0' + byte(n%10) }
	return string([]byte{
		digit(y / 1000), digit(y / 100), digit(y / 10), digit(y), '-',
		digit(m / 10), digit(m), '-',
		digit(d / 10), digit(d),
	})
}

func timeOfDay(t int64) int64 { return (t%day + day) % day }

func weekday(t int64) time.Weekday { return time.UnixMicro(t).UTC().Weekday() }
