package job

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime/debug"
	"strings"

	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
)

// manifest describes a snapshot: a job's dataset, stored. It is written after the files that it lists.
type manifest struct {
	dataset.Description
	// Stamps has the store's stamp of each input that has one.
	Stamps map[string]string `json:"stamps,omitempty"`
	// Cells, Auxiliary and Original are the digests of those files. Only the first is always there.
	Cells     string `json:"cells"`
	Auxiliary string `json:"sides,omitempty"`
	Original  string `json:"original,omitempty"`
	// Earlier is the result whose model and scores the job has adopted, in place of a search.
	Earlier *result.Result `json:"earlier,omitempty"`
}

// files returns the digests of the snapshot's other files, by location.
func (m *manifest) files(ref Ref) map[string]string {
	files := map[string]string{}
	add := func(name, digest string) {
		if digest != "" {
			files[ref.digestFile(name, digest)] = digest
		}
	}
	add(cellsName, m.Cells)
	add(auxiliaryName, m.Auxiliary)
	add(originalName, m.Original)
	if m.Earlier != nil {
		for _, name := range result.Vouched {
			add(earlierName, m.Earlier.Outputs[name])
		}
	}
	return files
}

// firstRound is what Prepare can say of it, before it is planned.
func (m *manifest) firstRound() *search.Round {
	switch {
	case m.Earlier != nil && m.Search.Replicates > 0:
		return &search.Round{Phase: search.PhaseBootstrap}
	case m.Earlier != nil:
		return &search.Round{Phase: search.PhaseFinish}
	}
	return m.Search.First()
}

// request is the part of a manifest from which the snapshot can be made again. It is stored apart as well.
type request struct {
	Command spec.Command `json:"command"`
	Spec    *spec.Spec   `json:"spec"`
}

// LargeSnapshot is the size from which a tensor, and not the program, decides how much memory is used.
const LargeSnapshot = 16 << 20

func (s *Steps) readManifest(ctx context.Context, ref Ref) (*manifest, error) {
	m, err := readJSON[manifest](ctx, s, ref.workFile(manifestName))
	if err != nil {
		return nil, err
	}
	return m, m.checkWhole(ref)
}

// checkWhole stands in for the checksum that format 1 lacks.
func (m *manifest) checkWhole(ref Ref) error {
	if m.Spec == nil {
		return lost(ref.workFile(manifestName))
	}
	return nil
}

// wholeSnapshot returns the manifest, once it has checked the files that it lists.
func (s *Steps) wholeSnapshot(ctx context.Context, ref Ref) (*manifest, error) {
	m, err := s.readManifest(ctx, ref)
	if err != nil {
		return nil, err
	}
	for location, want := range m.files(ref) {
		digest, err := s.digestOrNone(ctx, location)
		if err != nil {
			return nil, err
		}
		if digest != want {
			return nil, lost(location)
		}
	}
	return m, nil
}

// makeSnapshot reads the inputs and, if they are good, calls claim and stores them.
// The claim comes between, so that bad input displaces no one, and nothing is stored without it.
func (s *Steps) makeSnapshot(
	ctx context.Context, ref Ref, in *inputs, claim func(context.Context, Ref) error,
) (*manifest, error) {
	var m *manifest
	var cells *store.Blob
	err := s.tensors.Reserve(ctx, in.ReadingMemory(), func() error {
		d, err := in.Resolve(in.command)
		if err != nil {
			return dataError{err}
		}
		if err := s.tensors.Check(peakNeed(&d.Description)); err != nil {
			return err
		}
		if err := claim(ctx, ref); err != nil {
			return err
		}
		cells, err = store.Spool(ctx, func(w io.Writer) error { return writeCells(w, d) })
		if err != nil {
			return err
		}
		m, err = s.storeSnapshot(ctx, ref, d, cells, in)
		return err
	})
	if cells != nil {
		defer cells.Close()
	}
	if err != nil {
		return nil, err
	}
	if cells.Size > LargeSnapshot { // so that the copy that was read is gone before the mapped one comes in
		debug.FreeOSMemory()
	}
	if store.IsS3(ref.Out) && m.Cells == cells.Digest {
		return m, s.preload(ctx, ref, m, cells)
	}
	return m, nil
}

// storeSnapshot returns the manifest that is then stored, which may be that of another run of the job.
func (s *Steps) storeSnapshot(
	ctx context.Context, ref Ref, d *dataset.Dataset, cells *store.Blob, in *inputs,
) (*manifest, error) {
	if err := s.putJSON(ctx, ref.workFile(requestName), request{Command: d.Command, Spec: d.Spec}); err != nil {
		return nil, err
	}
	if err := s.putBinary(ctx, ref, cellsName, cells); err != nil {
		return nil, err
	}
	auxiliary, err := s.storeAuxiliary(ctx, ref, d)
	if err != nil {
		return nil, err
	}
	original, err := s.storeOriginal(ctx, ref, d)
	if err != nil {
		return nil, err
	}
	m := &manifest{
		Description: d.Description, Stamps: in.stamps, Cells: cells.Digest, Auxiliary: auxiliary, Original: original,
	}
	if err := s.adoptEarlier(ctx, ref, m, in.addsTo); err != nil {
		return nil, err
	}
	stored, err := createJSON(ctx, s, ref.workFile(manifestName), m)
	if err != nil || stored == m {
		return stored, err
	}
	stored, err = s.wholeSnapshot(ctx, ref)
	if in.snapshotMisread || errors.Is(err, errWorkLost) { // these files did not mend it, so it was of other values
		return m, s.replaceManifest(ctx, ref, m)
	}
	return stored, err
}

// replaceManifest first removes the rounds that were run on the snapshot that it replaces.
func (s *Steps) replaceManifest(ctx context.Context, ref Ref, m *manifest) error {
	rounds, err := s.listWork(ctx, ref.Out, func(location string) bool {
		isOurs := isLeftByJob(location) && strings.HasPrefix(location, ref.workFile(""))
		return isOurs && strings.Contains(workName(location), "/round-")
	})
	if err != nil {
		return err
	}
	if err := s.store.DeleteAll(ctx, rounds); err != nil {
		return err
	}
	return s.putJSON(ctx, ref.workFile(manifestName), m)
}

// repairSnapshot makes the snapshot again from the sources, unless it is whole.
func (s *Steps) repairSnapshot(ctx context.Context, ref Ref) error {
	_, damage := s.wholeSnapshot(ctx, ref)
	if !errors.Is(damage, errWorkLost) {
		return damage
	}
	asked, err := readJSON[request](ctx, s, ref.workFile(requestName))
	if errors.Is(err, errWorkLost) {
		asked, err = readJSON[request](ctx, s, ref.workFile(manifestName))
	}
	if errors.Is(err, errWorkLost) || err == nil && asked.Spec == nil {
		return fmt.Errorf("%s has lost its working files; run the job again", ref.Out)
	}
	if err != nil {
		return err
	}
	in, err := s.fetchInputs(ctx, asked.Command, asked.Spec)
	if err != nil {
		return fmt.Errorf("%s, and it cannot be made again: %w", damage.Error(), err)
	}
	defer in.Close()
	if in.job != ref.Job {
		return fmt.Errorf("%s, and the inputs have changed since it was made; run the job again", damage.Error())
	}
	current, err := s.readPublication(ctx, ref.Out)
	if err != nil {
		return err
	}
	in.compareWith(current.result)
	if err := s.checkReading(ctx, &ref, in, &current); err != nil {
		return err
	}
	_, err = s.makeSnapshot(ctx, ref, in, s.holdClaim)
	return err
}
