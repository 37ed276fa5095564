package dataset

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/servers"
	"github.com/ptd/ptd/internal/servers/servertest"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/solver/tensor"
)

const partsTable = "table: {modes: [site, year], values: v}"

func requireParts(t *testing.T, from store.Store, location string) {
	t.Helper()
	in, err := fetchFrom(t, from, "data: '"+location+"', "+partsTable)
	must(t, err)
	read, err := in.Read()
	must(t, err)
	requireEqual(t, location, read.Dense,
		"&{[{site 2 [São Paulo a/b] false []} {year 2 [2020 2021] true []}] [1 2 3 4]}")
}

// addWritersNotes puts beside the parts what Spark and an interrupted writer leave there.
func addWritersNotes(t *testing.T) {
	for _, name := range []string{"_SUCCESS", "_temporary/0/site=x/0.parquet", "site=x/.0.parquet.crc", "README.txt"} {
		write(t, filepath.Join("written/parts", name), "not data")
	}
}

func TestAPartitionedFolderIsOneTable(t *testing.T) {
	inFolder(t)
	requireParts(t, store.Files{}, "written/parts/*/*/*.parquet")
	requireParts(t, store.Files{}, "written/parts/site=*")
	addWritersNotes(t)
	requireParts(t, store.Files{}, "written/parts")
	requireParts(t, store.Files{}, "written/parts/")
	requireEqual(t, "the shape", resolved(t,
		"data: cases/part, table: {modes: [site, t], values: v}").Data.Shape(), "[2 4]")
}

func TestAPartitionedPrefixInS3IsOneTable(t *testing.T) {
	server := servertest.S3(t, servers.MinIO)
	servertest.Use(t, server.Settings()...)
	objects := store.New(store.Policy{AnyPath: true})
	inFolder(t)
	addWritersNotes(t)
	paths, err := store.Files{}.List(t.Context(), "written/parts")
	must(t, err)
	bucket := "s3://" + servers.Bucket + "/"
	for _, path := range paths {
		contents, err := os.ReadFile(path)
		must(t, err)
		must(t, objects.Put(t.Context(), bucket+filepath.ToSlash(path), store.Bytes(contents), store.Any))
	}
	for _, location := range []string{"written/parts", "written/parts/", "written/parts/*/year=*/*.parquet"} {
		requireParts(t, objects, bucket+location)
	}
	_, err = fetchFrom(t, objects, "data: "+bucket+"written/part, "+partsTable)
	requireRefusal(t, err, "no such file")
}

func identity(t *testing.T, keys string) string {
	t.Helper()
	job, err := fetch(t, keys).Identify(spec.Tune)
	must(t, err)
	return job
}

func TestLocationsCountInAJobsIdentityOnlyAsLabels(t *testing.T) {
	inFolder(t)
	must(t, os.CopyFS("moved", os.DirFS("cases")))
	must(t, os.CopyFS("renamed", os.DirFS("cases")))
	must(t, os.Rename("renamed/eem/s2.csv", "renamed/eem/s3.csv"))
	must(t, os.Rename("renamed/part/site=b", "renamed/part/site=c"))
	must(t, os.CopyFS("site=z", os.DirFS("cases")))
	for keys, labelled := range map[string]bool{
		"data: IN/eem, file_mode: sample, table: {modes: column1}":   true,
		"data: IN/eem, table: {modes: column1, aggregate: mean}":     false,
		"data: IN/part, table: {modes: [site, t], values: v}":        true,
		"data: IN/part, table: {modes: t, values: v, across: x}":     false,
		"data: IN/f16.parquet, table: {modes: [site, t], values: v}": false,
	} {
		in := func(folder string) string { return identity(t, strings.Replace(keys, "IN", folder, 1)) }
		if in("cases") != in("moved") || in("cases") != in("site=z") {
			t.Errorf("%s: the files in another folder are another job, want the same", keys)
		}
		if differs := in("cases") != in("renamed"); differs != labelled {
			t.Errorf("%s: with other names it is another job: %t, want %t", keys, differs, labelled)
		}
	}
	const values = "data: cases/r1.csv, table: {modes: [site, t], values: v"
	requireEqual(t, "missing beside a table", identity(t, values+"}, missing: 3"), identity(t, values+", missing: 3}"))
}

func TestACopyThatKeepsTheEndingsIsTheSameJob(t *testing.T) {
	inFolder(t)
	in := fetch(t, "data: written/parts, "+partsTable)
	var copies []string
	for _, location := range in.spec.Data {
		contents, err := os.ReadFile(location)
		must(t, err)
		name := "copies/" + in.Blob(location).Digest + "/" + in.Endings()[location]
		write(t, name, string(contents))
		copies = append(copies, "'"+name+"'")
	}
	got := identity(t, "data: ["+strings.Join(copies, ", ")+"], "+partsTable)
	requireEqual(t, "the identity", got, identity(t, "data: written/parts, "+partsTable))
}

func TestAStoredReadingIsCheckedAgainstTheData(t *testing.T) {
	inFolder(t)
	in := fetch(t, "data: cases/q1.csv, table: {modes: [site, t], values: v}")
	stored := func(observed int, quarters ...string) Reading {
		sites := tensor.Mode{Name: "site", Size: 2, Labels: []string{"a", "b"}}
		return Reading{Modes: []tensor.Mode{sites, {Name: "t", Size: len(quarters), Labels: quarters}},
			Observed: observed}
	}
	must(t, in.CheckReading(stored(8, "Q3 2023", "Q4 2023", "Q1 2024", "Q2 2024")))
	asText := stored(8, "Q1 2024", "Q2 2024", "Q3 2023", "Q4 2023")
	ambiguous := fetch(t, "data: cases/mond2.csv, table: {modes: [site, t], values: v}")
	for want, err := range map[string]error{
		`slice 1, which is "Q3 2023" and was "Q1 2024"`: in.CheckReading(asText),
		"it has 8 observed cells, and had 7": in.CheckReading(stored(7, "Q3 2023", "Q4 2023",
			"Q1 2024", "Q2 2024")),
		"it is 2×4, and was 2×1": in.CheckReading(stored(2, "Q3 2023")),
		"--dates":                ambiguous.CheckReading(asText),
	} {
		requireRefusal(t, err, want)
		requireRefusal(t, err, "--force")
		if !errors.Is(err, ErrReadDifferently) {
			t.Errorf("got %v, want ErrReadDifferently", err)
		}
	}
	asText.Reader = format.Version
	must(t, in.CheckReading(asText))
}
