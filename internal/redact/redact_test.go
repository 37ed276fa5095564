package redact

import (
	"strings"
	"testing"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/store"
)

func TestTextKeepsTheCauseAndPlaceAlone(t *testing.T) {
	spec := []byte(`{"table": {"values": ["count"]}}`)
	for _, c := range [][2]string{
		{
			`s3://b/2024/a1.csv, line 12, column "count": "Mx Doe" is not a number`,
			`s3://b/2024/a1.csv, line 12, column "count": "…" is not a number`,
		},
		{
			`/data/7.npy: cell (Doe (Mx), 1980) is -3.5e+07, but log1p needs more`,
			`/data/7.npy: cell (…) is …, but log1p needs more`,
		},
		{`two rows have the key (Doe, 3): line 2 and line 5`, `two rows have the key (…): line 2 and line 5`},
		{`the label "say \"s3://b/k\", line 3" appears twice`, `the label "…" appears twice`},
		{`it is the date 1980-03-14T10:30:00, not a number`, `it is the date …, not a number`},
		{`positions must rise, but 3 follows 4.25`, `positions must rise, but … follows …`},
		{fault.Suggest("x", []string{"Mx Doe", "Mx Roe"}), `did you mean "…"? The choices are …`},
	} {
		message, want := c[0], c[1]
		if got := Text(message, spec); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func TestRevealFindsOnlyTheSameFailure(t *testing.T) {
	const first, second = `line 2: "secret" is not a number`, `line 3: "other" is not a number`
	objects, out := store.New(store.Policy{AnyPath: true}), t.TempDir()
	concealed := Conceal(t.Context(), objects, out, first, nil)
	if strings.Contains(concealed, "secret") {
		t.Fatalf("got %q, want no cell in it", concealed)
	}
	if got := Reveal(t.Context(), objects, "", concealed); got != first {
		t.Errorf("got %q, want %q", got, first)
	}
	if got := Reveal(t.Context(), objects, out, concealed[:25]); got != first {
		t.Errorf("a message cut short gave %q, want %q", got, first)
	}
	Conceal(t.Context(), objects, out, second, nil)
	if got := Reveal(t.Context(), objects, out, concealed); got != concealed {
		t.Errorf("after another failure got %q, want the message unchanged", got)
	}
}

func TestAStoreThatRefusesStillRevealsNothing(t *testing.T) {
	got := Conceal(t.Context(), store.New(store.Policy{}), t.TempDir(), `"secret" is not a number`, nil)
	if strings.Contains(got, "secret") || !strings.Contains(got, "could not be stored") {
		t.Errorf("got %q, want no cell, and word that the text was not stored", got)
	}
}
