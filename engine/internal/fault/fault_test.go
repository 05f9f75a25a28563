package fault_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"testing"

	et "github.com/cvarbo/cvarbo/engine/internal/enginetest"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/table"
)

func TestAKeyIsBlamedOnItsLineUntilItIsChanged(t *testing.T) {
	source := fault.Source{Problem: et.Load("assets: [A, B]\nsearch:\n  seed: 7\n")}
	if got := source.Bad("search.seed", "unlucky").Error(); got != "p.yaml:3: search.seed: unlucky" {
		t.Errorf("got %q", got)
	}
	source.Search.Seed = new(uint64(13))
	if got := source.Bad("search.seed", "unlucky").Error(); got != "search.seed: unlucky" {
		t.Errorf("got %q", got)
	}
}

func TestEveryErrorGetsAKindAndKeepsItsCause(t *testing.T) {
	for cause, kind := range map[error]spec.Kind{
		context.Canceled:         spec.Interrupted,
		context.DeadlineExceeded: spec.Interrupted,
		io.ErrUnexpectedEOF:      spec.Internal,
		fault.Bad("no"):          spec.BadInput,
	} {
		err := fault.Classify(fmt.Errorf("deep down: %w", cause))
		if fault.Of(err, kind) == nil || !errors.Is(err, cause) {
			t.Errorf("%v became %#v", cause, err)
		}
	}
	et.Fails(t, fault.Classify(&table.Error{File: "r.csv", Line: 4, Message: "no"}), spec.BadInput, "r.csv:4: no")
	if err := fault.Classify(nil); err != nil {
		t.Errorf("no error became %#v", err)
	}
}
