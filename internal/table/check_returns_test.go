package table

import (
	"strings"
	"testing"
)

func TestReturnsThatMayBeSomethingElse(t *testing.T) {
	checkWarnings(t, returns(t, nil, "A\n-1.0000001\n0.1\n").Warnings)
	checkWarnings(t, returns(t, nil, "A\n-1.5\n0.1\n").Warnings, "look like percentages")
	checkWarnings(t, returns(t, nil, "A\n0.1\n0.2\n").Warnings)
	checkWarnings(t, returns(t, nil, "A\n"+strings.Repeat("0.1\n0.25\n0.12\n", 4)).Warnings, "every return is positive")
	s := returns(t, nil, "A,B\n1.1,0.1\n0.9,-0.1\n")
	checkWarnings(t, s.Warnings, "like prices")
	same(t, s.Warnings[0].Asset, "A")
}
