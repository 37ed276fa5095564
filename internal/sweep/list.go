package sweep

import (
	"context"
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

// List finds the data sets, claims out for the owner, and stores their names.
func (s Steps) List(ctx context.Context, sw *spec.Sweep, owner Owner, isRunning IsRunning) (Listing, error) {
	l := Listing{Format: pagesFormat, Run: owner.Run, Base: store.GlobBase(sw.Prefix), Out: sw.Out, Parallel: sw.Parallel}
	if err := s.checkSideFiles(ctx, sw.Spec); err != nil {
		return l, err
	}
	names, err := s.findDataSets(ctx, sw, l.Base)
	if err != nil {
		return l, err
	}
	size, err := pageSize(sw)
	if err != nil {
		return l, err
	}
	if err := s.claim(ctx, sw.Out, owner, isRunning); err != nil {
		return l, err
	}
	for page := range slices.Chunk(names, size) {
		if err := s.write(ctx, l.file(namesFile, l.Pages), page, store.Any); err != nil {
			return l, err
		}
		l.Total += len(page)
		l.Pages++
	}
	return l, nil
}

// checkSideFiles opens each without reading it. One that is missing would fail every data set.
func (s Steps) checkSideFiles(ctx context.Context, sp *spec.Spec) error {
	for _, location := range sp.Sides() {
		body, err := s.Store.Open(ctx, location)
		if err != nil {
			return err
		}
		_ = body.Close() // nothing was read that could be wrong
	}
	return nil
}

// pageSize is how many data sets one run of the workflow does. A page ends with slots idle, so it should be
// several times Parallel. But each job's input is a copy of the spec, and Temporal takes 4 MB at once.
func pageSize(sw *spec.Sweep) (int, error) {
	const usualSize, bytesAtOnce, bytesBesideSpec = 250, 3 << 20, 3000
	document, err := sw.Spec.JSON()
	wanted := max(usualSize, 2*sw.Parallel)
	possible := bytesAtOnce / (len(document) + bytesBesideSpec)
	return max(1, min(wanted, possible)), err
}

// findDataSets returns their names under base, in order.
func (s Steps) findDataSets(ctx context.Context, sw *spec.Sweep, base string) ([]string, error) {
	locations, err := s.Store.List(ctx, base)
	if err != nil {
		return nil, err
	}
	slices.Sort(locations)
	sideFiles := sw.Spec.Sides()
	var names []string
	for _, location := range locations {
		name := strings.TrimLeft(filepath.ToSlash(strings.TrimPrefix(location, base)), "/")
		matchesPattern, _ := path.Match(filepath.ToSlash(sw.Prefix), filepath.ToSlash(location))
		isWanted := (sw.Prefix == base || matchesPattern) && hasDataExtension(name)
		isHidden := strings.Contains("/"+name, "/.")
		isUnderOut := strings.HasPrefix(filepath.ToSlash(location), filepath.ToSlash(sw.Out)+"/")
		isOurs := isUnderOut || slices.Contains(sideFiles, location) || isOutputOfARun(location, locations)
		if isWanted && !isHidden && !isOurs {
			names = append(names, name)
		}
	}
	if names == nil {
		return nil, fault.Inputf("%s has no data set outside out; give a folder or a pattern of files that end in %s",
			sw.Prefix, strings.Join(format.Extensions, ", "))
	}
	return names, nil
}

func hasDataExtension(name string) bool {
	uncompressed := strings.TrimSuffix(strings.ToLower(name), ".gz")
	return slices.Contains(format.Extensions, path.Ext(uncompressed))
}

// isOutputOfARun reports whether a location has an output's name, and a result.json beside it among the sorted ones.
func isOutputOfARun(location string, sorted []string) bool {
	name := path.Base(filepath.ToSlash(location))
	_, isBesideResult := slices.BinarySearch(sorted, strings.TrimSuffix(location, name)+result.File)
	return isBesideResult && slices.Contains(result.Outputs, name)
}
