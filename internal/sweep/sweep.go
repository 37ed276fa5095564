// Package sweep is the steps that run one spec on every data set under a prefix:
//
//	List       find the data sets, and store their names in pages
//	Pending    name those of a page that have no current result
//	Record     store a page's rows of the summary
//	Summarize  publish summary.csv
//	Clean      remove the pages
//
// The jobs themselves are run by the driver.
package sweep

import (
	"context"
	"encoding/json"
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/spec"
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

// Steps runs the steps of any number of sweeps.
type Steps struct{ Store store.Store }

func (l Listing) folder() string { return store.Join(l.Out, Folder+"/"+l.Run) }

func (l Listing) file(kind string, page int) string {
	return store.Join(l.folder(), fmt.Sprintf("%s-%d.json", kind, page))
}

// Locations returns where a data set is, and where its result goes.
func (l Listing) Locations(name string) (data, out string) {
	return store.Join(l.Base, name), store.Join(l.Out, name)
}

// List finds the data sets. Run names this sweep's execution.
func (s Steps) List(ctx context.Context, sw *spec.Sweep, run string) (Listing, error) {
	l := Listing{Format: pagesFormat, Run: run, Base: store.GlobBase(sw.Prefix), Out: sw.Out, Parallel: sw.Parallel}
	for _, side := range sw.Spec.Sides() { // one that is missing would fail every data set
		if _, err := store.Digest(ctx, s.Store, side); err != nil {
			return l, err
		}
	}
	names, err := s.find(ctx, sw, l.Base)
	if err != nil {
		return l, err
	}
	document, err := sw.Spec.JSON()
	if err != nil {
		return l, err
	}
	// Each job's input is a copy of the spec, and Temporal takes 4 MB at once.
	size := max(1, min(max(250, 2*sw.Parallel), (3<<20)/(len(document)+3000)))
	for page := range slices.Chunk(names, size) {
		if err := s.write(ctx, l.file("names", l.Pages), page); err != nil {
			return l, err
		}
		l.Total, l.Pages = l.Total+len(page), l.Pages+1
	}
	return l, nil
}

// find passes over out, other runs' results, the spec's side files, hidden files and unknown extensions.
func (s Steps) find(ctx context.Context, sw *spec.Sweep, base string) (names []string, err error) {
	all, err := s.Store.List(ctx, base)
	if err != nil {
		return nil, err
	}
	slices.Sort(all)
	sides := sw.Spec.Sides()
	for _, location := range all {
		name := strings.TrimLeft(filepath.ToSlash(strings.TrimPrefix(location, base)), "/")
		_, besideResult := slices.BinarySearch(all, strings.TrimSuffix(location, path.Base(name))+result.File)
		switch matched, _ := path.Match(filepath.ToSlash(sw.Prefix), filepath.ToSlash(location)); {
		case base != sw.Prefix && !matched:
		case strings.HasPrefix(filepath.ToSlash(location), filepath.ToSlash(sw.Out)+"/"), slices.Contains(sides, location):
		case strings.Contains("/"+name, "/."), besideResult && slices.Contains(result.Outputs, path.Base(name)):
		case slices.Contains(format.Extensions, path.Ext(strings.TrimSuffix(strings.ToLower(name), ".gz"))):
			names = append(names, name)
		}
	}
	if names == nil {
		return nil, fault.Inputf("%s has no data set outside out; give a folder or a pattern of files that end in %s", sw.Prefix, strings.Join(format.Extensions, ", "))
	}
	return names, nil
}

func (s Steps) write(ctx context.Context, location string, value any) error {
	document, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return s.Store.Put(ctx, location, store.Bytes(document), store.Any)
}

func read[T any](ctx context.Context, s store.Store, l Listing, kind string, page int) (items []T, err error) {
	if l.Format > pagesFormat {
		return nil, fault.Outagef("this sweep was begun by a newer release of ptd, which must also finish it")
	}
	document, err := store.Read(ctx, s, l.file(kind, page))
	if err != nil {
		return nil, fmt.Errorf("reading the sweep's working files: %w", err)
	}
	return items, json.Unmarshal(document, &items)
}

// Clean removes the sweep's working files.
func (s Steps) Clean(ctx context.Context, l Listing) error {
	files, err := s.Store.List(ctx, l.folder())
	if err != nil {
		return err
	}
	return store.DeleteAll(ctx, s.Store, files)
}
