package fill

import "math"

// evidence is the hidden cells, and how much each kind of them says of each kind of real gap.
type evidence struct {
	gaps       *scene
	rehearsals []*rehearsal
	hidden     []hiddenCell
	// classes has the hidden cells' kinds, and wanted the real gaps'. Each is in the order in which they were met.
	classes []*class
	wanted  []*wantedKind
	byKind  map[kind]*wantedKind
}

// hiddenCell is one of a rehearsal's cells.
type hiddenCell struct {
	*rehearsal
	// at is its place in the rehearsal's lists, and class its kind's in the evidence's.
	at, cell, class, patch int
	truth                  float64
}

// class counts the hidden cells of a kind.
type class struct {
	kind
	cells int
	// These hold the numbers of its patches and of its cells. Small data has the same cell hidden again and again.
	patchSet, cellSet map[int]bool
}

func (c *class) cellsPerPatch() float64 { return float64(c.cells) / float64(len(c.patchSet)) }

// patches counts them, less repeats.
func (c *class) patches() float64 { return float64(len(c.cellSet)) / c.cellsPerPatch() }

// wantedKind is a kind that real gaps have.
type wantedKind struct {
	kind
	gaps int
	// weights has, for each class, what one of its cells counts for as evidence of this kind. A patch of this very
	// kind counts 1 in all, and patches is the sum over all the hidden cells.
	weights []float64
	patches float64
	// independent is about how many independent cells those are worth: a patch's cells say more than one would, but
	// less than as many that lay apart.
	independent float64
	// nearest is the least unlikeness of any class.
	nearest int
}

func newEvidence(gaps *scene, rehearsals []*rehearsal) *evidence {
	e := &evidence{gaps: gaps, rehearsals: rehearsals, byKind: map[kind]*wantedKind{}}
	classOf := map[kind]int{}
	for _, r := range rehearsals {
		for at, cell := range r.cells {
			k := r.kinds[at]
			if _, met := classOf[k]; !met {
				classOf[k] = len(e.classes)
				e.classes = append(e.classes, &class{kind: k, patchSet: map[int]bool{}, cellSet: map[int]bool{}})
			}
			h := hiddenCell{rehearsal: r, at: at, cell: cell, class: classOf[k], patch: r.patches[at], truth: gaps.values[cell]}
			e.hidden = append(e.hidden, h)
			e.classes[h.class].cells++
			e.classes[h.class].patchSet[h.patch] = true
			e.classes[h.class].cellSet[cell] = true
		}
	}
	for _, k := range gaps.kinds {
		if e.byKind[k] == nil {
			e.byKind[k] = e.weigh(k)
			e.wanted = append(e.wanted, e.byKind[k])
		}
		e.byKind[k].gaps++
	}
	return e
}

// weigh lets a kind borrow from the kinds near it, which matters only where it has few patches of its own.
func (e *evidence) weigh(k kind) *wantedKind {
	const (
		likeness     = 0.15 // for each step of unlikeness
		mostBorrowed = 20   // patches from one class, before that discount
	)
	w := &wantedKind{kind: k, nearest: math.MaxInt}
	for _, c := range e.classes {
		w.nearest = min(w.nearest, k.unlikeness(c.kind))
	}
	for _, c := range e.classes {
		patches := c.patches()
		if c.kind != k {
			patches = min(patches, mostBorrowed) * math.Pow(likeness, float64(k.unlikeness(c.kind)-max(0, w.nearest-1)))
		}
		w.weights = append(w.weights, patches/float64(c.cells))
		w.patches += patches
		w.independent += patches * math.Sqrt(c.cellsPerPatch())
	}
	return w
}

// optimism is the factor by which a class's hidden cells understate its squared misses, since the weights of the mix
// were fitted to them. As in Akaike's final prediction error, each weight costs about two patches.
func (e *evidence) optimism(c *class) float64 {
	weights := float64(len(e.gaps.estimates) - 1)
	return 1 + 2*weights/(weights+e.weigh(c.kind).patches)
}

// classMeans returns the mean of a measure over each class.
func (e *evidence) classMeans(measure func(n int, h hiddenCell) float64) []float64 {
	means := make([]float64, len(e.classes))
	for n, h := range e.hidden {
		means[h.class] += measure(n, h) / float64(e.classes[h.class].cells)
	}
	return means
}

// meanFor returns the mean of a measure for a kind, given its mean over each class.
func (e *evidence) meanFor(w *wantedKind, means []float64) (mean float64) {
	for c, weight := range w.weights {
		mean += weight * float64(e.classes[c].cells) / w.patches * means[c]
	}
	return mean
}

// scenes returns the real gaps' and the rehearsals'.
func (e *evidence) scenes() []*scene {
	all := []*scene{e.gaps}
	for _, r := range e.rehearsals {
		all = append(all, r.scene)
	}
	return all
}
