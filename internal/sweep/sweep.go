// Package sweep is the steps that run one spec on every data set under a prefix:
//
//	List       find the data sets, claim out, and store their names in pages
//	Pending    name those of a page that have no current result
//	Record     store a page's rows of the summary
//	Summarize  publish summary.csv
//	Clean      remove the pages and the claim
//
// The jobs themselves are run by the driver.
package sweep

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/store"
)

const (
	// SummaryFile is written under a sweep's out.
	SummaryFile = "summary.csv"
	// Folder holds the working files of sweeps, under out's own working folder.
	Folder = store.WorkFolder + "/sweep"
	// pagesFormat is the version of those files.
	pagesFormat = 1
)

// The kinds of working file. Each page has one of each.
const (
	namesFile = "names"
	rowsFile  = "rows"
)

// Steps runs the steps of any number of sweeps.
type Steps struct{ Store store.Store }

// Listing is a sweep whose data sets have been found. It is all that a driver carries from step to step.
type Listing struct {
	Format int `json:"format"`
	// Run keeps one sweep's working files apart from another's.
	Run string `json:"run"`
	// Base is the folder that data sets are named from.
	Base     string `json:"base"`
	Out      string `json:"out"`
	Parallel int    `json:"parallel"`
	Total    int    `json:"total"`
	Pages    int    `json:"pages"`
}

// Locations returns where a data set is, and where its result goes.
func (l Listing) Locations(name string) (data, out string) {
	return store.Join(l.Base, name), store.Join(l.Out, name)
}

func (l Listing) folder() string { return store.Join(l.Out, Folder+"/"+l.Run) }

func (l Listing) file(kind string, page int) string {
	return store.Join(l.folder(), fmt.Sprintf("%s-%d.json", kind, page))
}

func (s Steps) write(ctx context.Context, location string, value any, expected store.Version) error {
	document, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return s.Store.Put(ctx, location, store.Bytes(document), expected)
}

func readPage[T any](ctx context.Context, s store.Store, l Listing, kind string, page int) ([]T, error) {
	if l.Format > pagesFormat {
		return nil, fault.Outagef("this sweep was begun by a newer release of ptd, which must also finish it")
	}
	document, err := store.Read(ctx, s, l.file(kind, page))
	if err != nil {
		return nil, fmt.Errorf("reading the sweep's working files: %w", err)
	}
	var items []T
	if err := json.Unmarshal(document, &items); err != nil {
		return nil, fmt.Errorf("%s is damaged (%w); sweep again, which keeps the results so far", l.file(kind, page), err)
	}
	return items, nil
}

// Clean removes the sweep's working files and its claim.
func (s Steps) Clean(ctx context.Context, l Listing) error {
	files, err := s.Store.List(ctx, l.folder())
	if err != nil {
		return err
	}
	if err := s.Store.DeleteAll(ctx, files); err != nil {
		return err
	}
	return s.release(ctx, l)
}
