package report

import (
	"maps"
	"slices"
	"strings"

	"gonum.org/v1/plot"

	"github.com/ptd/ptd/internal/fault"
)

// retitle gives the figures' axes the titles that a user asks for, by those that they have. A mode that has only a
// number may be named by that.
func retitle(figures []*figure, titles map[string]string) error {
	var present []string
	for _, f := range figures {
		present = append(present, f.plot.X.Label.Text, f.plot.Y.Label.Text)
	}
	slices.Sort(present)
	present = slices.DeleteFunc(slices.Compact(present), func(title string) bool { return title == "" })
	wanted := map[string]string{}
	var inFibreTitles []string
	for _, key := range slices.Sorted(maps.Keys(titles)) {
		isMeant := func(title string) bool { return strings.EqualFold(title, key) || title == "mode "+key }
		at := slices.IndexFunc(present, isMeant)
		if at < 0 {
			return fault.Inputf("no axis has the title %q; they have %s", key, strings.Join(present, ", "))
		}
		title := shorten(titles[key], longestAxisTitle)
		wanted[present[at]] = title
		inFibreTitles = append(inFibreTitles, present[at]+" = ", title+" = ")
	}
	for _, f := range figures {
		for _, axis := range []*plot.Axis{&f.plot.X, &f.plot.Y} {
			if title, isAsked := wanted[axis.Label.Text]; isAsked {
				axis.Label.Text = title
			}
		}
		if title, isAsked := wanted[f.Title]; isAsked {
			f.Title = title
		}
		f.Title = strings.NewReplacer(inFibreTitles...).Replace(f.Title)
	}
	return nil
}
