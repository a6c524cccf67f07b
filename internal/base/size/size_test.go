package size

import "testing"

func TestParse(t *testing.T) {
	for text, want := range map[string]int64{"65536": 65536, "0x10": 16, "-1": -1, "30MB": 30e6, "1.5 GiB": 3 << 29, "2kib": 2048, "7B": 7} {
		if got, err := Parse(text); err != nil || got != want {
			t.Errorf("%s: got %d, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "MB", "1.5", "30M", "-1GB", "NaNGB", "1e30TB", "1,000"} {
		if got, err := Parse(text); err == nil {
			t.Errorf("%s: got %d", text, got)
		}
	}
}
