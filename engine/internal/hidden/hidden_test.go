package hidden

import (
	"encoding/json"
	"testing"
)

func TestAFieldIsCopiedWithItsHolderAndLeftOutOfJSON(t *testing.T) {
	type secret = Field[int]
	type holder struct {
		Name string
		//lint:ignore U1000 Of reaches it
		secret
	}
	var original holder
	*Of(&original) = 7
	copied := original
	*Of(&original) = 8
	data, err := json.Marshal(copied)
	if *Of(&copied) != 7 || err != nil || string(data) != `{"Name":""}` {
		t.Errorf("the copy holds %d, and its JSON is %s, with %v", *Of(&copied), data, err)
	}
}
