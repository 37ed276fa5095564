package job

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/solver/tensor"
)

// snapshotFormat is the version of manifest.json and of the cells file. That is a .npy of the stored,
// preprocessed values. It is followed by each cell's fold as a uint16 if the folds were given, or by each
// cell's offset as an int64 if the tensor is sparse. All are little-endian.
const snapshotFormat = 1

// manifest describes a snapshot. It is written after the other files, so its presence means that they are whole.
type manifest struct {
	Format int `json:"format"`
	dataset.Description
	// Cells and Sides are the digests of those files. There may be no sides.
	Cells string `json:"cells"`
	Sides string `json:"sides,omitempty"`
}

const manifestName = "manifest.json"

func (r Ref) manifestFile() string { return store.Join(r.workFolder(), manifestName) }

// cellsFile has the digest in its name, since a transform may round differently on another CPU.
func (r Ref) cellsFile(digest string) string {
	return store.Join(r.workFolder(), fmt.Sprintf("cells-%.20s.npy", digest))
}

func (s *Steps) manifest(ctx context.Context, ref Ref) (*manifest, error) {
	m, err := readJSON[manifest](ctx, s.store, ref.manifestFile())
	if m.Format > snapshotFormat || errors.Is(err, spec.ErrUnknownToThisRelease) {
		return nil, tooOld()
	}
	return &m, err
}

func tooOld() error {
	return fault.Outagef("this run was begun by a newer release of ptd, which must also finish it")
}

// storeSnapshot returns the stored manifest, and this process's cells file for the caller to close.
func (s *Steps) storeSnapshot(ctx context.Context, ref Ref, snap *dataset.Dataset) (*manifest, *store.Blob, error) {
	cells, err := store.Spool(ctx, func(w io.Writer) error {
		array := format.Array{Shape: snap.Data.Shape(), Values: snap.Data.Stored()}
		var offsets []int64
		for i := 0; snap.Sparse != nil && i < len(array.Values); i++ {
			offsets = append(offsets, int64(snap.Data.Offset(i)))
		}
		if snap.Sparse != nil {
			array.Shape = []int{len(offsets)}
		}
		if err := errors.Join(format.WriteNPY(w, array), binary.Write(w, binary.LittleEndian, offsets)); err != nil {
			return err
		}
		return binary.Write(w, binary.LittleEndian, snap.GivenFolds)
	})
	if err != nil {
		return nil, nil, err
	}
	m := manifest{Format: snapshotFormat, Description: snap.Description, Cells: cells.Digest}
	if _, err := store.Create(ctx, s.store, ref.cellsFile(m.Cells), cells.Reader()); err != nil {
		return nil, cells, err
	}
	if err := s.storeSides(ctx, ref, &m, snap.Response); err != nil {
		return nil, cells, err
	}
	m, err = createJSON(ctx, s.store, ref.manifestFile(), m)
	return &m, cells, err
}

// loaded is a snapshot in memory.
type loaded struct {
	fitter model.Fitter
	unmap  func()
}

// Close implements cache.Value.
func (l *loaded) Close() { l.unmap() }

// withFitter calls use with the job's fitter, fetching the snapshot unless it is cached.
func (s *Steps) withFitter(ctx context.Context, ref Ref, m *manifest, use func(model.Fitter) error) error {
	return s.tensors.Use(ctx, ref.Job+m.Cells, m.Need(), func() (*loaded, error) {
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
	d, err := s.fetchSides(ctx, ref, m)
	if err != nil {
		return nil, err
	}
	contents, unmap, err := mapFile(cells)
	if err != nil {
		return nil, fmt.Errorf("mapping the tensor into memory: %w", err)
	}
	if cells.Size > largeSnapshot && s.limits.OnLargeTensor != nil {
		s.limits.OnLargeTensor()
	}
	l := &loaded{unmap: unmap}
	d.Data, d.GivenFolds = m.view(contents)
	problem, err := d.Problem()
	if err == nil {
		l.fitter, err = m.Spec.Family().Bind(problem)
	}
	if err != nil {
		unmap()
		return nil, err
	}
	return l, nil
}

// view returns the tensor and the given folds in a cells file.
func (m *manifest) view(contents []byte) (_ tensor.Tensor, given []uint16) {
	if m.Sparse != nil {
		offsets, contents := lastValues[int64](contents, m.StoredCells())
		t := &tensor.Sparse{Modes: m.Modes, Offsets: make([]int, len(offsets)), Zeros: m.Sparse.Zeros}
		for i, offset := range offsets {
			t.Offsets[i] = int(offset)
		}
		t.Values, _ = lastValues[float64](contents, m.StoredCells())
		return t, nil
	}
	if m.Spec.FoldFile != "" {
		given, contents = lastValues[uint16](contents, m.StoredCells())
	}
	values, _ := lastValues[float64](contents, m.StoredCells())
	return &tensor.Dense{Modes: m.Modes, Values: values}, given
}
