package local

import "testing"

func TestEffortIsBoundedAndNeverTooLittle(t *testing.T) {
	for _, assets := range []int{2, 20, 200, 5000} {
		final, explored := finalSamples(assets), exploredSamples(assets, 0.05)
		if megabytes := final * assets * 8 >> 20; megabytes > 64 || final > 200_000 || final < 500 {
			t.Errorf("%d assets: the last descent takes %d scenarios, and %d MB for each copy of them", assets, final, megabytes)
		}
		if explored > 20_000 || exploredSamples(assets, 0.5) < 2000 {
			t.Errorf("%d assets: the starts are tried on %d scenarios", assets, explored)
		}
	}
	if few, many := exploredSamples(2, 0.5), exploredSamples(200, 0.5); few <= many {
		t.Errorf("2 assets afford %d scenarios, and 200 afford %d", few, many)
	}
	if inTail := exploredSamples(20, 0.001) / 1000; inTail < 100 {
		t.Errorf("a deep tail has %d scenarios", inTail)
	}
}

func TestLargerProblemsGetFewerProgrammes(t *testing.T) {
	small, middling, huge := budget(3, 100), budget(100, 5000), budget(5000, 100_000)
	if small > 10_000 || middling >= small || huge >= middling {
		t.Errorf("the budgets are %d, %d and %d", small, middling, huge)
	}
	if starts := len(fixedStarts(nil, []float64{})); huge < 2*starts {
		t.Errorf("%d programmes cannot descend from %d fixed starts", huge, starts)
	}
}
