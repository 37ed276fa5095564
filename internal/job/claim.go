package job

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/store"
)

// claim is out/.claim: which job may publish there, and who is running it.
type claim struct {
	Format int    `json:"format"`
	Job    string `json:"job"`
	Owner  string `json:"owner"`
	Sweep  string `json:"sweep,omitempty"`
	// Since is when the claim was taken.
	Since time.Time `json:"since,omitzero"`
}

const (
	claimFormat = 1
	claimName   = ".claim"
)

func (r Ref) claimFile() string { return store.Join(r.Out, claimName) }

// readClaim returns nil if out is not claimed.
func (s *Steps) readClaim(ctx context.Context, ref Ref) (*claim, error) {
	document, err := store.Read(ctx, s.store, ref.claimFile())
	if errors.Is(err, store.ErrNotFound) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	var held claim
	if err := json.Unmarshal(document, &held); err != nil {
		return &claim{Owner: "an unknown program"}, nil
	}
	return &held, nil
}

// readClaimToChange also returns the version to write over. It takes that first, so that the write fails if the
// claim changes in between.
func (s *Steps) readClaimToChange(ctx context.Context, ref Ref) (*claim, store.Version, error) {
	version, err := s.store.Version(ctx, ref.claimFile())
	if err != nil || version == store.Absent {
		return nil, version, err
	}
	held, err := s.readClaim(ctx, ref)
	if held == nil {
		return nil, store.Absent, err
	}
	return held, version, nil
}

func (s *Steps) writeClaim(ctx context.Context, ref Ref, expected store.Version) error {
	document, err := json.Marshal(claim{
		Format: claimFormat, Job: ref.Job, Owner: ref.Owner, Sweep: ref.Sweep, Since: time.Now().UTC(),
	})
	if err != nil {
		return err
	}
	return s.store.Put(ctx, ref.claimFile(), store.Bytes(document), expected)
}

// retryConflicts repeats a read and a conditional write while other writers get in between.
func retryConflicts(attempt func() error) (err error) {
	const attempts = 20 // each conflict is another writer's success, so few writers need few
	for range attempts {
		err = attempt()
		if !errors.Is(err, store.ErrConflict) {
			return err
		}
	}
	return fault.Outagef("other runs keep writing here: %w", err)
}

// mayReplace reports whether a job may take the place of another's claim or result, made by a sweep or by none.
func (r Ref) mayReplace(sweep string) bool { return r.Force || sweep != "" && sweep == r.Sweep }

// mayClaim refuses a job that may not take the claim from its holder. Whoever runs the same job takes it over.
func (r Ref) mayClaim(held *claim) error {
	switch {
	case held == nil, held.Job == r.Job, held.Owner == r.Owner:
		return nil
	case held.isLiveCleaner():
		return fault.Outagef("%s is being cleaned; try again in a moment", r.Out)
	case held.Job == cleaningJob, r.mayReplace(held.Sweep):
		return nil
	}
	return fault.Inputf("%s is claimed by a different job, which is running or was killed (%s); "+
		"let that one finish, choose another out, or replace it with --force (force: true)", r.Out, held.Owner)
}

func (s *Steps) takeClaim(ctx context.Context, ref Ref) error {
	return retryConflicts(func() error {
		held, version, err := s.readClaimToChange(ctx, ref)
		if err != nil {
			return err
		}
		if err := ref.mayClaim(held); err != nil {
			return err
		}
		return s.writeClaim(ctx, ref, version)
	})
}

func displaced(ref Ref) error {
	return fault.Inputf("a different job has taken %s over, so this one has stopped; give it another out", ref.Out)
}

// checkClaim fails if another job holds the claim, or has published a result that this one may not replace.
// Otherwise it reports whether this job holds the claim; if not, no one does.
func (s *Steps) checkClaim(ctx context.Context, ref Ref) (holds bool, err error) {
	held, err := s.readClaim(ctx, ref)
	if err != nil {
		return false, err
	}
	holds = held != nil
	if holds && held.Job != ref.Job {
		return false, displaced(ref)
	}
	if holds && ref.Force {
		return true, nil
	}
	current, err := s.currentResult(ctx, ref)
	if err != nil {
		return false, err
	}
	if current.belongsToAnother(ref) && current.job != ref.Replaces {
		return false, displaced(ref)
	}
	return holds, nil
}

// holdClaim is checkClaim that also restores a claim which another run of this job released.
func (s *Steps) holdClaim(ctx context.Context, ref Ref) error {
	return retryConflicts(func() error {
		holds, err := s.checkClaim(ctx, ref)
		if holds || err != nil {
			return err
		}
		return s.writeClaim(ctx, ref, store.Absent)
	})
}

// Release gives up the owner's claim on out, and keeps the working files so that the job can resume.
func (s *Steps) Release(ctx context.Context, ref Ref) error {
	return s.dropClaimIf(ctx, ref, func(held *claim) bool { return held.Owner == ref.Owner })
}

func (s *Steps) dropClaimIf(ctx context.Context, ref Ref, isOurs func(*claim) bool) error {
	return retryConflicts(func() error {
		held, version, err := s.readClaimToChange(ctx, ref)
		if held == nil || !isOurs(held) {
			return err
		}
		return s.store.Delete(ctx, ref.claimFile(), version)
	})
}
