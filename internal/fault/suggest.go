package fault

import (
	"fmt"
	"math"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Nearest returns the choice that is the fewest edits from word, ignoring case.
func Nearest(word string, choices []string) string {
	var nearest string
	fewest := math.MaxInt
	for _, choice := range choices {
		edits := levenshtein.ComputeDistance(strings.ToLower(word), strings.ToLower(choice))
		if edits < fewest {
			nearest, fewest = choice, edits
		}
	}
	return nearest
}

// Suggest words the cure for a misspelt name, listing the choices if they are few.
func Suggest(word string, choices []string) string {
	const fewChoices = 10
	if len(choices) == 0 {
		return "there is nothing to choose from"
	}
	cure := fmt.Sprintf("did you mean %q?", Nearest(word, choices))
	if len(choices) > 1 && len(choices) <= fewChoices {
		cure += " The choices are " + strings.Join(choices, ", ")
	}
	return cure
}

// SomeOf lists the first few of many names.
func SomeOf(names []string) string {
	const shown = 5
	if len(names) <= shown {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:shown], ", "), len(names)-shown)
}
