package table

import (
	"testing"
	"time"
)

func TestTimesAreFormattedAsTheStandardLibraryDoes(t *testing.T) {
	for _, stamp := range []int64{0, -1, 1706788800e6, 1706788861e6 + 500, 1706831999e6 + 250_000, -9e15} {
		same(t, intradayUTC.format(stamp), time.UnixMicro(stamp).UTC().Format(time.RFC3339Nano))
	}
}
