package checkpoint_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cvarbo/cvarbo/engine/internal/checkpoint"
	et "github.com/cvarbo/cvarbo/engine/internal/enginetest"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/opt"
)

func open(path, lines string) (*checkpoint.Log, error) {
	p := et.Bind(et.OnReturns(et.Independent(1, 20, 2), lines))
	return checkpoint.Open(path, p, nil, []string{"trust-region"})
}

var (
	priced = estimate.Reply{
		Request:  opt.Request{ID: 1, Kind: opt.Costly, X: []float64{1.0 / 3, 2.0 / 3}},
		Value:    opt.Value{Mean: 0.1 + 0.2, StdErr: 1e-300},
		Gradient: []float64{0.5, -0.25},
	}
	failed = estimate.Reply{Request: opt.Request{ID: 2, Kind: opt.Costly, X: []float64{1, 0}}, Err: errors.New("no licence")}
)

// written returns the path of a checkpoint that holds those two replies.
func written(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "run")
	log := et.Must(open(path, ""))
	defer log.Close()
	if err := log.Add([]estimate.Reply{priced, failed}); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestValuesComeBackBitForBitAndFailuresAreTriedAgain(t *testing.T) {
	log := et.Must(open(written(t), "search: {iterations: 500}"))
	defer log.Close()
	requests := []opt.Request{priced.Request, failed.Request, {ID: 3, Kind: opt.Cheap, X: priced.Request.X}}
	if diff := cmp.Diff([]estimate.Reply{priced}, log.Recall(requests)); diff != "" {
		t.Error(diff)
	}
	if diff := cmp.Diff([]opt.Request{failed.Request}, log.Failed(requests)); diff != "" {
		t.Error(diff)
	}
}

func TestAnotherProblemOrAChangedDigitIsRefusedUntouched(t *testing.T) {
	path := written(t)
	_, err := open(path, "confidence: 0.9")
	et.Fails(t, err, spec.BadInput, "from a different problem")

	damaged := bytes.Replace(et.Must(os.ReadFile(path)), []byte("-0.25"), []byte("-0.26"), 1)
	if err := os.WriteFile(path, damaged, 0o600); err != nil {
		t.Fatal(err)
	}
	_, err = open(path, "")
	et.Fails(t, err, spec.BadInput, "left untouched")
	if !bytes.Equal(et.Must(os.ReadFile(path)), damaged) {
		t.Error("the file was changed")
	}
}
