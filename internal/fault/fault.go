// Package fault sorts errors by what the caller should do about them: correct
// the input, wait and retry, or give up.
package fault

import (
	"errors"
	"fmt"
)

type inputError struct{ error }

func (e inputError) Unwrap() error { return e.error }

type outageError struct{ error }

func (e outageError) Unwrap() error { return e.error }

// Inputf reports a mistake that only the user can correct. Retrying is futile.
func Inputf(format string, args ...any) error {
	return inputError{fmt.Errorf(format, args...)}
}

// Outagef reports a failure that may pass by itself.
func Outagef(format string, args ...any) error {
	return outageError{fmt.Errorf(format, args...)}
}

// IsInput reports whether err comes from Inputf.
func IsInput(err error) bool { return errors.As(err, new(inputError)) }

// IsOutage reports whether err comes from Outagef.
func IsOutage(err error) bool { return errors.As(err, new(outageError)) }
