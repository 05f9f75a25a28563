package table

import (
	"fmt"
	"math"
	"testing"
)

func TestSummaryRows(t *testing.T) {
	for _, n := range sizes {
		var mean, sd, least [2]float64
		for j := range 2 {
			for i := range n {
				mean[j], least[j] = mean[j]+gain(i, j)/float64(n), min(least[j], gain(i, j))
			}
			for i := range n {
				sd[j] += math.Pow(gain(i, j)-mean[j], 2) / float64(n-1)
			}
			sd[j] = math.Sqrt(sd[j])
		}
		row := func(label string, v [2]float64) string { return fmt.Sprintf("%s%.6f,%.6f\n", label, v[0], v[1]) }
		labelled := func(label func(i int) string) string {
			return "x,A,B\n" + lines(n, func(i int) string { return label(i) + "," + pair(gain, i) })
		}
		numbered := labelled(func(i int) string { return fmt.Sprint("S", i) })
		named := labelled(func(i int) string { return string(rune('a'+i%26)) + string(rune('a'+i/26)) + "x" })
		bare := "A,B\n" + lines(n, func(i int) string { return pair(gain, i) })
		holds(t, false, Format{}, n, "A B", map[string]string{
			"Finnish":    european(numbered + row("Keskiarvo,", mean) + row("Hajonta,", sd) + row("Pienin,", least)),
			"apart":      numbered + "\n" + row("Min,", least) + row("Average,", mean) + "Sharpe,1.2,-3\n25%,0.1,0.2\n" + fmt.Sprintf("N,%d,%d\n", n, n) + "\nSource: us\n",
			"dated":      labelled(iso) + row("Snitt,", mean) + "Volatility,0.5,0.4\n",
			"no label":   labelled(iso) + row(",", mean),
			"counted":    labelled(func(i int) string { return fmt.Sprint(i + 1) }) + row("Media,", mean),
			"named":      named + row("Mean,", mean),
			"bare":       bare + row("", mean),
			"bare, both": bare + row("", mean) + row("", sd),
			"rounded":    numbered + fmt.Sprintf("Mean,%.2f%%,%.2f%%\n", 100*mean[0], 100*mean[1]),
		})
		for _, content := range []string{numbered + "Crash,-0.3,-0.2\n", numbered + "Flat,0,0\n", named + row("Worst,", least), numbered + row("Worst,", least), bare + row("", least)} {
			if s, err := read(t, false, Format{}, content); err != nil || len(s.Values) != n+1 {
				t.Errorf("%q: the last scenario is lost: %v", content[len(content)-30:], err)
			}
		}
		checkRefusals(t, readReturns, []refusal{
			{named + row("Base,", mean), n + 2, "looks like a summary"},
			{numbered + "Mean,0.3,0.2\n", n + 2, "looks like a summary"},
			{numbered + row("Mean,", mean) + "Crash,-0.3,-0.2\n", n + 3, "comes after the summary"},
		})
	}
	same(t, len(returns(t, nil, "case,A\nup,0.2\nAverage,0.1\ndown,-0.1\nbase,0.0667\n").Values), 4)
}
