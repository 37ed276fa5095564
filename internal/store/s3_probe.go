package store

import (
	"context"
	"crypto/rand"
	"errors"
	"regexp"

	"github.com/ptd/ptd/internal/fault"
)

var probeName = regexp.MustCompile(`^probe-[A-Z2-7]{26}$`)

// probeAttempts allows for a probe that is upset by a lost answer, or by another run that cleans its folder.
const probeAttempts = 3

// brokenCondition says what a service does wrong.
type brokenCondition string

func (b brokenCondition) Error() string { return string(b) }

// Probe implements Store. A bucket that passes is not probed again.
func (s *S3) Probe(ctx context.Context, folder string) error {
	bucket, _ := splitS3(folder)
	if _, passed := s.probed.Load(bucket); passed {
		return nil
	}
	var broken brokenCondition
	for range probeAttempts {
		location := Join(folder, "probe-"+rand.Text())
		err := s.tryConditions(ctx, location)
		if err == nil {
			s.probed.Store(bucket, true)
			return nil
		}
		_ = s.Delete(context.WithoutCancel(ctx), location, Any) // if it stays, it is only litter
		if !errors.As(err, &broken) {
			return err
		}
	}
	return fault.Inputf("%s%s: this service %s, and ptd needs conditional writes to keep one run from overwriting "+
		"another; upgrade the service, or choose an out elsewhere", s3Scheme, bucket, broken)
}

// tryConditions makes each kind of conditional write that a run depends on.
func (s *S3) tryConditions(ctx context.Context, location string) error {
	put := func(contents string, expected Version) error {
		return s.put(ctx, location, Bytes([]byte(contents)), expected)
	}
	if err := mustPass(put("first", Absent), "If-None-Match"); err != nil {
		return err
	}
	if err := mustConflict(put("again", Absent), "If-None-Match"); err != nil {
		return err
	}
	first, err := s.Version(ctx, location)
	if err != nil {
		return err
	}
	if err := mustPass(put("second", first), "If-Match"); err != nil {
		return err
	}
	if err := mustConflict(put("stale", first), "If-Match"); err != nil {
		return err
	}
	second, err := s.Version(ctx, location)
	if err != nil {
		return err
	}
	return mustPass(s.Delete(ctx, location, second), "If-Match on a delete")
}

func mustPass(err error, header string) error {
	if errors.Is(err, ErrConflict) || errors.Is(err, errors.ErrUnsupported) {
		return brokenCondition("refuses a correct " + header)
	}
	return err
}

func mustConflict(err error, header string) error {
	switch {
	case err == nil:
		return brokenCondition("ignores " + header)
	case errors.Is(err, ErrConflict):
		return nil
	}
	return err
}
