package job

import (
	"context"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/store"
)

// The names in a job's working folder. Those with a %.20s have the start of the file's digest there, since a
// transform may round differently on another CPU.
const (
	manifestName  = "manifest.json"
	requestName   = "request.json"
	cellsName     = "cells-%.20s.npy"
	auxiliaryName = "sides-%.20s.npz" // as in format 1, whose snapshots are still read
	originalName  = "original-%.20s.npy"
	filledName    = "filled-%.20s.npz"
	earlierName   = "earlier-%.20s.bin"
	intentName    = "publishing-%.20s.json"
	// oldIntentName is what format 1 has in place of intentName. It lists no digests.
	oldIntentName = "publishing"
	stagedFolder  = "staged/"
	backupFolder  = "replaced/"
)

// The names under out/.work that are ptd's. Anything else there is the user's, and is never removed.
var (
	// jobFile matches what is in a job's folder.
	jobFile = regexp.MustCompile(`^[0-9a-f]{20}/(` +
		`manifest\.json|request\.json|publishing|` +
		`(cells|sides|original|filled|earlier|publishing)-[0-9a-f]{20}\.(npy|npz|bin|json)|` +
		`n\d+/round-\d+/(plan|trials|imputation|task-\d+)\.json|` +
		`(staged|replaced)/(result\.json|(model|filled)\.npz|(factors|scores)\.csv|report\.html)` +
		`)(\.lock)?$`)
	// failureFile matches the full text of a job's failure, which a driver keeps out of its own records.
	failureFile = regexp.MustCompile(`^error\.txt$`)
	// sweepFile matches a sweep's claim and pages.
	sweepFile = regexp.MustCompile(`^sweep/(owner|[^/]+/[a-z]+-\d+)\.json$`)
)

func workRoot(out string) string { return store.Join(out, store.WorkFolder) }

// workFile returns the location of a name in the job's working folder.
func (r Ref) workFile(name string) string {
	return store.Join(workRoot(r.Out), fmt.Sprintf("%.20s/%s", r.Job, name))
}

// digestFile is workFile for a name that has a place for a digest.
func (r Ref) digestFile(name, digest string) string { return r.workFile(fmt.Sprintf(name, digest)) }

func (r Ref) roundFile(round int, name string) string {
	return r.workFile(fmt.Sprintf("n%d/round-%d/%s.json", r.Numerics, round, name))
}

func (r Ref) planFile(round int) string { return r.roundFile(round, "plan") }

func (r Ref) trialsFile(round int) string { return r.roundFile(round, "trials") }

func (r Ref) taskFile(round, index int) string { return r.roundFile(round, fmt.Sprint("task-", index)) }

// workName returns what follows out/.work/ in a location, with slashes.
func workName(location string) string {
	const marker = "/" + store.WorkFolder + "/"
	location = "/" + filepath.ToSlash(location)
	return location[strings.LastIndex(location, marker)+len(marker):]
}

// isLeftByJob reports whether a location under out/.work is one that a job writes.
func isLeftByJob(location string) bool {
	name := workName(location)
	return jobFile.MatchString(name) || failureFile.MatchString(name) || store.IsLitter(location)
}

// isLeftByPtd is isLeftByJob, but counts a sweep's files too.
func isLeftByPtd(location string) bool {
	return isLeftByJob(location) || sweepFile.MatchString(workName(location))
}

// listWork returns the files under out/.work that keep accepts.
func (s *Steps) listWork(ctx context.Context, out string, keep func(location string) bool) ([]string, error) {
	files, err := s.store.List(ctx, workRoot(out))
	return slices.DeleteFunc(files, func(file string) bool { return !keep(file) }), err
}
