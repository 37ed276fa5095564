package table

import (
	"fmt"
	"testing"

	"github.com/ptd/ptd/internal/format/input"
)

// sitesByDay returns a table with a row for each of 3 sites and 4 days, and more columns.
func sitesByDay(header string, fields func(site, day int) string) string {
	text := "site,date," + header + "\n"
	for row := range 12 {
		text += fmt.Sprintf("s%d,2024-01-0%d,%s\n", row/4, 1+row%4, fields(1+row/4, 1+row%4))
	}
	return text
}

func TestProposals(t *testing.T) {
	const matrix, spectrum = ",250,260\n300,1.5,2\n310,3,4\n", "nm,absorbance\n300,0.5\n310,0.7\n"
	for want, texts := range map[string][]string{
		"[site date] [flu rsv] [lat population rate total]": {sitesByDay("lat,population,flu,rsv,rate,total",
			func(s, d int) string { return fmt.Sprintf("%d.5,%d000,%d,%d,0.%d1,%d", s, s, s*d, s+d, s*d, s*d+s+d) })},
		"[site date] [NO2 (ppb) O3 (ppb)] [temp wind]": {sitesByDay("temp,NO2 (ppb),O3 (ppb),wind",
			func(s, d int) string { return fmt.Sprintf("%d.5,%d,%d.5,%d.5", s-d, s*d, s+d, s*d) })},
		"[site date] [cases] [cases per 100k]": {sitesByDay("cases per 100k,cases",
			func(s, d int) string { return fmt.Sprintf("%d.5,%d", s*d, s*d) })},
		"[column 1] [] []":            {",2024-01-01,2024-01-02\na,1,2\nb,3,4\n"},
		"sample [column 1] [] []":     {matrix, matrix},
		"sample [nm] [absorbance] []": {spectrum, spectrum},
		"[site t] [v] []": {"\"site\" \"t\" \"v\"\n\"1\" \"a\" 1 5\n\"2\" \"a\" 2 6\n\"3\" \"b\" 1 " +
			"7\n\"4\" \"b\" 2 8\n"},
		"[site year] [v] []": {"site,year,v\na,2020,1\nb,2020,2\n", "site,year,v\na,2021,3\nb,2021,5\n"},
	} {
		var source Source
		for i, text := range texts {
			source.Files = append(source.Files, input.InMemory(fmt.Sprint("t", i), []byte(text)))
		}
		survey, err := source.Survey()
		if err != nil || survey.Proposal == nil {
			t.Errorf("got no proposal (%v), want %s", err, want)
			continue
		}
		got := fmt.Sprint(survey.Proposal.Modes, survey.Proposal.Values, survey.LeftOut)
		if survey.FileMode != "" {
			got = survey.FileMode + " " + got
		}
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		source.Options, source.FileMode = *survey.Proposal, survey.FileMode
		if _, err := source.Read(); err != nil {
			t.Errorf("%s: got %v, want the proposal to work", want, err)
		}
	}
}
