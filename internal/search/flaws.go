package search

// Flaw is a reason not to interpret the components of a rank.
type Flaw string

// The flaws.
const (
	PredictsNoBetter Flaw = "predicts_no_better"
	AddsLittle       Flaw = "adds_little"
	Cancels          Flaw = "cancels"
	Unstable         Flaw = "unstable"
)
