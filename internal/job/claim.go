package job

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/store"
)

// claim is out/.claim: which job may publish there, and who is running it.
type claim struct {
	Format int    `json:"format"`
	Job    string `json:"job"`
	Owner  string `json:"owner"`
	Sweep  string `json:"sweep,omitempty"`
}

const claimFormat, claimName = 1, ".claim"

func (r Ref) claimFile() string { return store.Join(r.Out, claimName) }

// readClaim takes the version first. If the claim changes in between, a write on that version fails, as it should.
func (s *Steps) readClaim(ctx context.Context, ref Ref) (c claim, version store.Version, err error) {
	if version, err = s.store.Version(ctx, ref.claimFile()); err != nil || version == store.Absent {
		return c, version, err
	}
	document, err := store.Read(ctx, s.store, ref.claimFile())
	if errors.Is(err, store.ErrNotFound) {
		return c, store.Absent, nil
	}
	if err == nil && json.Unmarshal(document, &c) != nil {
		c = claim{Owner: "an unknown program"}
	}
	return c, version, err
}

// untilSettled repeats a read and a conditional write while other writers get in between.
func untilSettled(attempt func() error) (err error) {
	for range 20 {
		if err = attempt(); !errors.Is(err, store.ErrConflict) {
			return err
		}
	}
	return fault.Outagef("other runs keep writing here: %w", err)
}

func (s *Steps) writeClaim(ctx context.Context, ref Ref, expected store.Version) error {
	document, err := json.Marshal(claim{Format: claimFormat, Job: ref.Job, Owner: ref.Owner, Sweep: ref.Sweep})
	if err != nil {
		return err
	}
	return s.store.Put(ctx, ref.claimFile(), store.Bytes(document), expected)
}

// mayReplace reports whether a job may take the place of another's claim or result, made by the given sweep or by none.
func (r Ref) mayReplace(sweep string) bool { return r.Force || sweep != "" && sweep == r.Sweep }

// mayClaim returns the version to replace, or refuses. Whoever runs the same job takes its claim over.
func (s *Steps) mayClaim(ctx context.Context, ref Ref) (store.Version, error) {
	held, version, err := s.readClaim(ctx, ref)
	switch {
	case err != nil, version == store.Absent, held.Job == ref.Job, held.Owner == ref.Owner:
	case held.isBeingCleaned():
		err = fault.Outagef("%s is being cleaned; try again in a moment", ref.Out)
	case held.Job != cleaningJob && !ref.mayReplace(held.Sweep):
		err = fault.Inputf("%s is claimed by a different job, which is running or was killed (%s); let that one finish, choose another out, or replace it with --force (force: true)",
			ref.Out, held.Owner)
	}
	return version, err
}

func (s *Steps) takeClaim(ctx context.Context, ref Ref) error {
	return untilSettled(func() error {
		version, err := s.mayClaim(ctx, ref)
		if err != nil {
			return err
		}
		return s.writeClaim(ctx, ref, version)
	})
}

func displaced(ref Ref) error {
	return fault.Inputf("a different job has taken %s over, so this one has stopped; give it another out", ref.Out)
}

// checkClaim fails if another job holds the claim, or has published a result that this one may not replace.
func (s *Steps) checkClaim(ctx context.Context, ref Ref) error {
	held, version, err := s.readClaim(ctx, ref)
	ours := held.Job == ref.Job
	switch {
	case err != nil, ours && ref.Force:
		return err
	case !ours && version != store.Absent:
		return displaced(ref)
	}
	switch current, err := s.published(ctx, ref); {
	case err != nil:
		return err
	case current.job != "" && current.job != ref.Job && current.job != ref.Replaces:
		return displaced(ref)
	case !ours:
		return errUnclaimed
	}
	return nil
}

var errUnclaimed = errors.New("out is not claimed")

// holdClaim is checkClaim that also restores a claim which another run of this job released.
func (s *Steps) holdClaim(ctx context.Context, ref Ref) error {
	return untilSettled(func() error {
		if err := s.checkClaim(ctx, ref); !errors.Is(err, errUnclaimed) {
			return err
		}
		return s.writeClaim(ctx, ref, store.Absent)
	})
}

// Release gives up the owner's claim on out, and keeps the working files so that the job can resume.
func (s *Steps) Release(ctx context.Context, ref Ref) error {
	return s.dropClaim(ctx, ref, func(held claim) bool { return held.Owner == ref.Owner })
}

func (s *Steps) dropClaim(ctx context.Context, ref Ref, ours func(claim) bool) error {
	return untilSettled(func() error {
		held, version, err := s.readClaim(ctx, ref)
		if err != nil || version == store.Absent || !ours(held) {
			return err
		}
		return s.store.Delete(ctx, ref.claimFile(), version)
	})
}

// publication is what result.json says of out.
type publication struct {
	// job is empty if there is no result.json.
	job   string
	sweep string
	// foreign is why result.json cannot be read, if so.
	foreign error
	// finished is set if the result is this job's, and its files are intact.
	finished *result.Result
}

func (s *Steps) published(ctx context.Context, ref Ref) (publication, error) {
	r, err := result.Read(ctx, s.store, ref.Out)
	switch {
	case errors.Is(err, store.ErrNotFound):
		return publication{}, nil
	case errors.Is(err, result.ErrForeign):
		return publication{job: "unknown", foreign: err}, nil
	case err != nil:
		return publication{}, err
	case r.Job != ref.Job:
		return publication{job: r.Job, sweep: r.Sweep}, nil
	}
	intact, err := r.Intact(ctx, s.store, ref.Out)
	if !intact {
		r = nil
	}
	return publication{job: ref.Job, finished: r}, err
}

func (p publication) refusal(ref Ref) error {
	cause := fmt.Sprintf("%s holds the result of a different job (other data or settings)", ref.Out)
	if p.foreign != nil {
		cause = p.foreign.Error()
	}
	return fault.Inputf("%s; choose another out, or replace it with --force (force: true)", cause)
}
