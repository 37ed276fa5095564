package dataset

import (
	"context"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/internal/store"
)

// DataFiles replaces the patterns and folders among some locations by the files that they stand for.
func DataFiles(ctx context.Context, from store.Store, locations []string) (files []string, err error) {
	for _, pattern := range locations {
		matches, err := store.Glob(ctx, from, pattern)
		if err != nil {
			return nil, err
		}
		for _, match := range matches {
			inside := []string{match}
			if isObject := store.IsS3(match) && match != pattern; !isObject {
				inside, err = filesAt(ctx, from, match)
			}
			if err != nil {
				return nil, err
			}
			files = append(files, inside...)
		}
	}
	return files, nil
}

// filesAt returns a folder's data files, or any other location as it is.
func filesAt(ctx context.Context, from store.Store, location string) ([]string, error) {
	if store.IsS3(location) && !strings.HasSuffix(location, "/") {
		if version, err := from.Version(ctx, location); err != nil || version != store.Absent {
			return []string{location}, nil // fetching it reports any error
		}
	}
	folder := strings.TrimRight(location, "/") + "/"
	listed, err := from.List(ctx, folder)
	if fault.IsOutage(err) {
		return nil, err
	}
	if err != nil || len(listed) == 0 {
		return []string{location}, nil
	}
	slices.Sort(listed)
	return dataAmong(folder, listed)
}

// dataAmong takes the Parquet files at any depth, which are one partitioned table.
// If there are none, it takes the data files at the top.
func dataAmong(folder string, listed []string) ([]string, error) {
	var parts, top, extensions []string
	for _, location := range listed {
		name := strings.TrimPrefix(filepath.ToSlash(location), filepath.ToSlash(folder))
		extension := input.Extension(name)
		// Writers keep their own notes, and unfinished parts, under names that begin so.
		hidden := slices.ContainsFunc(strings.Split(name, "/"), func(step string) bool {
			return step == "" || strings.IndexAny(step, "._~") == 0 && !strings.Contains(step, "=")
		})
		switch {
		case strings.HasPrefix(name, "_delta_log/"), strings.HasPrefix(name, ".hoodie/"),
			strings.HasPrefix(name, "metadata/") && strings.HasSuffix(name, ".metadata.json"):
			return nil, fault.Inputf("%s is a Delta, Hudi or Iceberg table, whose files also hold rows that were "+
				"deleted or replaced; export it as plain Parquet", folder)
		case hidden:
		case extension == ".parquet", extension == ".parq", extension == ".pq",
			extension == "" && input.Partitions(name) != nil && !strings.HasSuffix(name, "$folder$"):
			parts = append(parts, location)
		case !strings.Contains(name, "/") && slices.Contains(format.Extensions, extension):
			top = append(top, location)
			extensions = append(extensions, extension)
		}
	}
	extensions = slices.Compact(slices.Sorted(slices.Values(extensions)))
	switch {
	case parts != nil:
		return parts, nil
	case len(extensions) == 0:
		return nil, fault.Inputf("%s is a folder with no Parquet file in it, and no other data file at its top; "+
			"name the files, or give a pattern such as %[1]s*/*.csv", folder)
	case len(top) == 1:
		return nil, fault.Inputf("%s is a folder, and has only one data file; name that: %s", folder, top[0])
	case len(extensions) > 1:
		return nil, fault.Inputf("%s has files of several kinds (%s); give a pattern such as %[1]s*%[3]s",
			folder, strings.Join(extensions, ", "), extensions[0])
	}
	return top, nil
}
