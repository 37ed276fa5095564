package job

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/solver/tensor"
)

// snapshotFormat is the version of manifest.json and of the cells file. That
// is a .npy of the preprocessed values, followed, if the folds were given or dealt, by each
// cell's fold as a little-endian uint16.
const snapshotFormat = 1

// manifest is a job's inputs in canonical form, but for the cells. It is written
// after them, so its presence means that the snapshot is whole.
type manifest struct {
	Format   int                     `json:"format"`
	Command  spec.Command            `json:"command"`
	Spec     *spec.Spec              `json:"spec"`
	Inputs   map[string]string       `json:"inputs"`
	Modes    []tensor.Mode           `json:"modes"`
	Observed int                     `json:"observed"`
	Scaling  map[string]format.Array `json:"scaling"`
	Search   search.Config           `json:"search"`
	Warnings []string                `json:"warnings"`
	Source   result.Source           `json:"source,omitzero"`
	// HoldoutBy has the indices of the modes that decide a cell's fold.
	HoldoutBy []int `json:"holdout_by,omitempty"`
	// DealtFolds says that the folds are stored with the cells, as those of a fold_file are.
	DealtFolds bool `json:"dealt_folds,omitempty"`
	// Links counts the edges and the matrices' entries.
	Links int64 `json:"links,omitempty"`
	// Cells and Sides are the digests of those files. There may be no sides.
	Cells string `json:"cells"`
	Sides string `json:"sides,omitempty"`
}

type snapshot struct {
	manifest
	data       *tensor.Dense
	givenFolds []uint16
}

const manifestName = "manifest.json"

func (r Ref) manifestFile() string { return store.Join(r.workFolder(), manifestName) }

// cellsFile has the digest in its name, since a transform may round differently on another CPU.
func (r Ref) cellsFile(digest string) string {
	return store.Join(r.workFolder(), fmt.Sprintf("cells-%.20s.npy", digest))
}

func (s *Steps) manifest(ctx context.Context, ref Ref) (*manifest, error) {
	m, err := readJSON[manifest](ctx, s.store, ref.manifestFile())
	if m.Format > snapshotFormat {
		return nil, tooOld()
	}
	return &m, err
}

func tooOld() error {
	return fault.Outagef("this run was begun by a newer release of ptd, which must also finish it")
}

func (m *manifest) folds(given []uint16) (tensor.Folds, error) {
	if given != nil {
		return tensor.GivenFolds(given), nil
	}
	if m.HoldoutBy != nil {
		return tensor.GroupedFolds(m.Spec.Folds, m.Spec.Holdout, m.Spec.Seed, tensor.Shape(m.Modes), m.HoldoutBy)
	}
	return tensor.RandomFolds(m.Spec.Folds, m.Spec.Holdout, m.Spec.Seed)
}

// need estimates the job's memory. The values take 8 bytes a cell, and the lists of a few folds' cells about 3.
func (m *manifest) need() need {
	cells, slicesInAll := int64(1), int64(0)
	for _, mode := range m.Modes {
		cells, slicesInAll = cells*int64(mode.Size), slicesInAll+int64(mode.Size)
	}
	rank := int64(slices.Max(m.Search.Ranks))
	return need{shared: 11*cells + 100*m.Links, own: min(64<<20, 4<<20+20_000*slicesInAll) + cells + 50*rank*(rank+3)*slicesInAll + 50*m.Links}
}

// storeSnapshot returns the stored manifest, and this process's cells file for the caller to close.
func (s *Steps) storeSnapshot(ctx context.Context, ref Ref, snap *snapshot) (*manifest, *store.Blob, error) {
	cells, err := store.Spool(ctx, func(w io.Writer) error {
		if err := format.WriteNPY(w, format.Array{Shape: snap.data.Shape(), Values: snap.data.Values}); err != nil {
			return err
		}
		return binary.Write(w, binary.LittleEndian, snap.givenFolds)
	})
	if err != nil {
		return nil, nil, err
	}
	snap.Cells = cells.Digest
	if _, err := store.Create(ctx, s.store, ref.cellsFile(snap.Cells), cells.Reader()); err != nil {
		return nil, cells, err
	}
	if err := s.storeSides(ctx, ref, &snap.manifest); err != nil {
		return nil, cells, err
	}
	m, err := createJSON(ctx, s.store, ref.manifestFile(), snap.manifest)
	return &m, cells, err
}

// withFitter calls use with the job's fitter, fetching the snapshot unless it is cached.
func (s *Steps) withFitter(ctx context.Context, ref Ref, m *manifest, use func(model.Fitter) error) error {
	return s.tensors.use(ctx, ref.Job+m.Cells, m.need(), func() (*loaded, error) {
		cells, err := s.fetchWorking(ctx, ref.cellsFile(m.Cells), m.Cells)
		if err != nil {
			return nil, err
		}
		defer cells.Close()
		return s.bind(ctx, ref, m, cells)
	}, func(l *loaded) error { return use(l.fitter) })
}

func (s *Steps) fetchWorking(ctx context.Context, location, digest string) (*store.Blob, error) {
	blob, err := store.Fetch(ctx, s.store, location)
	switch {
	case errors.Is(err, store.ErrNotFound):
		return nil, fmt.Errorf("%s is missing; delete the %s folder, and run the job again", location, store.WorkFolder)
	case err == nil && blob.Digest != digest:
		blob.Close()
		return nil, fmt.Errorf("%s is damaged; delete the %s folder, and run the job again", location, store.WorkFolder)
	}
	return blob, err
}

// bind maps the cells file into memory. The mapping outlives the blob.
func (s *Steps) bind(ctx context.Context, ref Ref, m *manifest, cells *store.Blob) (*loaded, error) {
	family := families[m.Spec.Model]
	if family == nil {
		return nil, tooOld()
	}
	count, err := tensor.Cells(tensor.Shape(m.Modes))
	if err != nil {
		return nil, err
	}
	structures, err := s.structures(ctx, ref, m)
	if err != nil {
		return nil, err
	}
	contents, unmap, err := mapFile(cells)
	if err != nil {
		return nil, fmt.Errorf("mapping the tensor into memory: %w", err)
	}
	var given []uint16
	if m.Spec.FoldFile != "" || m.DealtFolds {
		given, contents = lastValues[uint16](contents, count)
	}
	values, _ := lastValues[float64](contents, count)
	problem := model.Problem{
		Data: &tensor.Dense{Modes: m.Modes, Values: values}, Structures: structures, ZeroFill: m.Spec.Gaps == spec.ZeroFill,
		Seed: m.Spec.Seed, Tolerance: m.Spec.Tolerance, MaxSweeps: m.Spec.MaxSweeps,
	}
	l := &loaded{unmap: unmap}
	if problem.Folds, err = m.folds(given); err == nil {
		l.fitter, err = family.Bind(problem)
	}
	if err != nil {
		unmap()
		return nil, err
	}
	return l, nil
}
