package sweep

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/store"
)

// Owner is the sweep that has claimed an out. A workflow's ID would not do as a lock,
// since Temporal gives each run of a schedule its own.
type Owner struct {
	Workflow string `json:"workflow"`
	// Run is the Listing's.
	Run string `json:"run"`
}

// IsRunning asks the driver after a workflow. The claim of one that has ended is void.
type IsRunning func(ctx context.Context, workflow string) (bool, error)

func claimFile(out string) string { return store.Join(out, Folder+"/owner.json") }

// Owner returns who has claimed an out, or the zero value.
func (s Steps) Owner(ctx context.Context, out string) (Owner, error) {
	owner, _, err := s.readClaim(ctx, out)
	return owner, err
}

// readClaim takes the version first. If the claim changes in between, a write on that version fails, as it should.
func (s Steps) readClaim(ctx context.Context, out string) (Owner, store.Version, error) {
	var owner Owner
	version, err := s.Store.Version(ctx, claimFile(out))
	if err != nil || version == store.Absent {
		return owner, version, err
	}
	document, err := store.Read(ctx, s.Store, claimFile(out))
	if errors.Is(err, store.ErrNotFound) {
		return owner, store.Absent, nil
	}
	_ = json.Unmarshal(document, &owner) // a damaged claim is nobody's
	return owner, version, err
}

func (s Steps) claim(ctx context.Context, out string, owner Owner, isRunning IsRunning) error {
	holder, version, err := s.readClaim(ctx, out)
	if err != nil || holder == owner {
		return err
	}
	if holder.Workflow != "" && holder.Workflow != owner.Workflow {
		running, err := isRunning(ctx, holder.Workflow)
		if err != nil {
			return err
		}
		if running {
			return fault.Inputf("another sweep is running on %s, as workflow %s; wait for it, or cancel it",
				out, holder.Workflow)
		}
	}
	err = s.write(ctx, claimFile(out), owner, version)
	if errors.Is(err, store.ErrConflict) { // the next attempt sees who won
		return fault.Outagef("another sweep is starting on %s", out)
	}
	return err
}

func (s Steps) release(ctx context.Context, l Listing) error {
	holder, version, err := s.readClaim(ctx, l.Out)
	if err != nil || holder.Run != l.Run {
		return err
	}
	return s.Store.Delete(ctx, claimFile(l.Out), version)
}
