package mc

import (
	"encoding/binary"
	"hash/fnv"
	"testing"

	"github.com/cvarbo/cvarbo/payoffs"
)

// A figure can be audited by its seed, so the proposals for payoffs that jump, and the paths, must not change either.
func TestBroadProposalsAndPathsAreFrozen(t *testing.T) {
	market := standard(40, 0.3)
	market.Steps = 5
	market.Paths = []Path{{0, Lowest, 0}, {1, Average, 0}}
	book := bookOf(40, "z / 9 - (z < -2.5)", "", "")
	book.Assets[0].Payoff = payoffs.Input(40).Plus(1, payoffs.Input(41))
	m := must(NewModel(t.Context(), market, book))
	o := Options{Samples: 4096, Stream: 42}
	o.Proposal = must(m.Fit(t.Context(), 1e-3, equalWeights(m), o))
	outcomes, mass, err := m.Scenarios(o).Outcomes(t.Context(), equalWeights(m))
	if err != nil {
		t.Fatal(err)
	}
	hash := fnv.New64a()
	if err := binary.Write(hash, binary.LittleEndian, append(outcomes, mass...)); err != nil {
		t.Fatal(err)
	}
	if got, want := hash.Sum64(), uint64(0x640fc6a1a1f17987); got != want {
		t.Errorf("the scenarios hash to %#x, want %#x", got, want)
	}
	r := must(m.Scenarios(o).Risks(t.Context(), 1e-3, equalWeights(m)))[0]
	near(t, "the standard error", r.StdErr, 0.00562013973, 1e-9)
}
