package dataset

import "github.com/ptd/ptd/internal/format"

// Layout reads the data, and says where its labels went.
func (in *Inputs) Layout() (*format.Layout, error) {
	read, err := in.readCompact()
	if err != nil {
		return nil, err
	}
	return read.Layout(), nil
}
