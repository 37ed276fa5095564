package input

import (
	"io"
	"strings"
	"testing"
)

func TestTextIsDecodedWhereverTheBuffersEnd(t *testing.T) {
	for _, c := range []struct {
		contents, encoding, want string
		assumed                  bool
	}{
		{"Łódź,€\n", "", "Łódź,€\n", false},
		{"R\xe9union,Réunion,\x84Fu\xdf\x93\n", "", "Réunion,Réunion,„Fuß“\n", true},
		{"\xa3\xf3d\x9f\n", "cp1250", "Łódź\n", false},
		{"\x93\x8c\x8b\x9e\n", "Shift_JIS", "東京\n", false},
		{"a\x00b\x00A\x01", "", "abŁ", false},
	} {
		const copies = 5000
		text, err := InMemory("t", []byte(strings.Repeat(c.contents, copies))).Text(c.encoding)
		if err != nil {
			t.Fatal(err)
		}
		got, err := io.ReadAll(text)
		if err != nil || string(got) != strings.Repeat(c.want, copies) || text.Assumed() != c.assumed {
			t.Errorf("%q: got %.40q, %v, assumed %t; want %q, %t", c.contents, got, err, text.Assumed(), c.want, c.assumed)
		}
	}
}

func TestStem(t *testing.T) {
	for location, want := range map[string]string{
		"a/b.c/s1.csv": "s1", "s3://b/s 1.TSV.GZ": "s 1", "dose0.5": "dose0.5", "dose0.5.npy": "dose0.5", ".csv": ".csv",
	} {
		if got := Stem(location); got != want {
			t.Errorf("%s: got %q, want %q", location, got, want)
		}
	}
}
