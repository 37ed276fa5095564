package job

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"runtime/debug"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/solver/tensor"
)

// snapshotFormat is the version of manifest.json and of the cells file. That is a .npy of the stored,
// preprocessed values. It is followed by each cell's fold as a uint16 if the folds were given, or by each
// cell's offset as an int64 if the tensor is sparse. All are little-endian.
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
	// DealtFolds has the fold of each group of cells that is held out, where a hash would have left a fold empty.
	DealtFolds map[int]uint16 `json:"dealt_folds,omitempty"`
	// Samples is the index of the spec's mode of that name.
	Samples int      `json:"samples,omitempty"`
	Sparse  *listing `json:"sparse,omitempty"`
	// SharedMemory and OwnMemory are what the model's fitter needs.
	SharedMemory int64 `json:"shared_memory"`
	OwnMemory    int64 `json:"own_memory"`
	// Links counts the edges and the matrices' entries.
	Links int64 `json:"links,omitempty"`
	// Cells and Sides are the digests of those files. There may be no sides.
	Cells string `json:"cells"`
	Sides string `json:"sides,omitempty"`
}

// listing describes a sparse tensor.
type listing struct {
	Cells int  `json:"cells"`
	Zeros bool `json:"zeros,omitempty"`
}

type snapshot struct {
	manifest
	data       tensor.Tensor
	counts     [][]int // of its observed cells, by mode and slice
	response   *tensor.Dense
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
	if m.Format > snapshotFormat || errors.Is(err, spec.ErrUnknownToThisRelease) {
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
	if m.DealtFolds != nil {
		return dealtFolds{m}, nil
	}
	if m.HoldoutBy != nil {
		return tensor.GroupedFolds(m.Spec.Folds, m.Spec.Holdout, m.Spec.Seed, tensor.Shape(m.Modes), m.HoldoutBy)
	}
	return tensor.RandomFolds(m.Spec.Folds, m.Spec.Holdout, m.Spec.Seed)
}

// stored is the number of values in the cells file.
func (m *manifest) stored() int {
	if m.Sparse != nil {
		return m.Sparse.Cells
	}
	cells, _ := tensor.Cells(tensor.Shape(m.Modes)) // the data was valid
	return cells
}

// need estimates the job's memory. A sparse tensor's offsets are both mapped and copied.
func (m *manifest) need() need {
	perCell := int64(8)
	if m.Sparse != nil {
		perCell = 24
	} else if m.Spec.FoldFile != "" {
		perCell = 10
	}
	return need{shared: perCell*int64(m.stored()) + m.SharedMemory + 100*m.Links, own: m.OwnMemory + 50*m.Links}
}

// storeSnapshot returns the stored manifest, and this process's cells file for the caller to close.
func (s *Steps) storeSnapshot(ctx context.Context, ref Ref, snap *snapshot) (*manifest, *store.Blob, error) {
	cells, err := store.Spool(ctx, func(w io.Writer) error {
		array := format.Array{Shape: snap.data.Shape(), Values: snap.data.Stored()}
		var offsets []int64
		for i := 0; snap.Sparse != nil && i < len(array.Values); i++ {
			offsets = append(offsets, int64(snap.data.Offset(i)))
		}
		if snap.Sparse != nil {
			array.Shape = []int{len(offsets)}
		}
		if err := errors.Join(format.WriteNPY(w, array), binary.Write(w, binary.LittleEndian, offsets)); err != nil {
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
	if err := s.storeSides(ctx, ref, snap); err != nil {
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
	sides, err := s.fetchSides(ctx, ref, m)
	if err != nil {
		return nil, err
	}
	contents, unmap, err := mapFile(cells)
	if err != nil {
		return nil, fmt.Errorf("mapping the tensor into memory: %w", err)
	}
	if cells.Size > largeSnapshot { // the heap then holds its lists and wide sums, and by default would double them
		debug.SetGCPercent(25)
	}
	l := &loaded{unmap: unmap}
	data, given := m.view(contents)
	problem, err := m.problem(data, given, sides)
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
		offsets, contents := lastValues[int64](contents, m.stored())
		t := &tensor.Sparse{Modes: m.Modes, Offsets: make([]int, len(offsets)), Zeros: m.Sparse.Zeros}
		for i, offset := range offsets {
			t.Offsets[i] = int(offset)
		}
		t.Values, _ = lastValues[float64](contents, m.stored())
		return t, nil
	}
	if m.Spec.FoldFile != "" {
		given, contents = lastValues[uint16](contents, m.stored())
	}
	values, _ := lastValues[float64](contents, m.stored())
	return &tensor.Dense{Modes: m.Modes, Values: values}, given
}
