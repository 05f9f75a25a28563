package task

import (
	"slices"
	"testing"
)

func TestTheStartIsTheFirstHint(t *testing.T) {
	if got := (Task{}).Start(); got != nil {
		t.Errorf("with no hint, got %v", got)
	}
	if got := (Task{Starts: [][]float64{{1, 0}, {0, 1}}}).Start(); !slices.Equal(got, []float64{1, 0}) {
		t.Errorf("got %v", got)
	}
}
