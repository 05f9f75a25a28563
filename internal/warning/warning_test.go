package warning

import (
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestAListIsFilteredByKindAndShownOnce(t *testing.T) {
	var l List
	l.Add(Data, "%d prices repeat", 3)
	l.Add(MissingRow, "a row is left out")
	l.Add(Data, "3 prices repeat")
	if diff := cmp.Diff([]string{"3 prices repeat"}, l.Without(MissingRow).Texts()); diff != "" {
		t.Error(diff)
	}
	if len(l) != 3 {
		t.Errorf("Without changed its list to %v", l)
	}
	if List(nil).Texts() == nil {
		t.Error("no warnings would be null in JSON")
	}
}
