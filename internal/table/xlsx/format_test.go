package xlsx

import "testing"

func TestWhatAFormatMakesOfANumber(t *testing.T) {
	for kind, codes := range map[Kind][]string{
		Number:      {"General", "0", "0.00E+00", "@", `#,##0.00 "days"`, `0.0_%`, `[$€-407] #,##0.00;[Red]-#,##0.00`, `0 "USD"`, "# ?/?", "0.00 DKK", "0 JPY"},
		Percent:     {"0.00%", `0.0%;[Red]\-0.0%`},
		PercentSign: {`0.00"%"`, `0.00\%`, `#,##0.0\ "% p.a.";\-0.0`, `General"%"`},
		Date:        {"dd/mm/yy", "yyyy-mm-dd hh:mm:ss.000", `yyyy\-mm\-dd\ hh:mm`, "[$-409]mmm-yy;@", `yyyy"年"m"月"`},
		Clock:       {"h:mm", "hh:mm:ss AM/PM", "[h]:mm:ss"},
	} {
		for _, code := range codes {
			if got, text := parseFormat(code).apply("700"); got != kind || text != "700" {
				t.Errorf("%s: got %v, %s", code, got, text)
			}
		}
	}
	for code, want := range map[string]string{"0000": "0700", "000000;@": "000700", `0000".HK"`: "0700.HK", "00": "700"} {
		if _, got := parseFormat(code).apply("700"); got != want {
			t.Errorf("%s: got %s", code, got)
		}
	}
}
