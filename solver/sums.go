package solver

import (
	"context"
	"fmt"

	"github.com/ptd/ptd/internal/kernel"
)

// Product is an outer product, with a vector for each mode.
type Product [][]float64

// Sums returns, for each of the products p and each slice i of a mode, sums over the set's cells in that slice:
//
//	k[n][i] = Σ y·p for p = withValues[n]        g[n][i] = Σ p for p = alone[n]
//
// The products leave out that mode, whose vectors may be nil. Many products in one call cost far less than one in each.
func (d *Data) Sums(ctx context.Context, mode int, withValues, alone []Product) (k, g [][]float64, err error) {
	if err := d.checkProducts(mode, withValues, alone); err != nil {
		return nil, nil, err
	}
	contractor := d.layout.Contractor(d.path)
	defer contractor.Release()
	k = newVectors(len(withValues), d.shape[mode])
	g = newVectors(len(alone), d.shape[mode])
	const leastLanes = 16 // a pass pads both K and G to 8 lanes anyway
	lanes := max(d.widestLanes(), leastLanes)
	passes := (len(k) + len(g) + lanes - 1) / lanes
	for pass := range passes {
		if err := ctx.Err(); err != nil {
			return nil, nil, err
		}
		kFirst := pass * len(k) / passes
		kEnd := (pass + 1) * len(k) / passes
		gFirst := pass * len(g) / passes
		gEnd := (pass + 1) * len(g) / passes
		contractor.Resize(max(1, kEnd-kFirst), max(1, gEnd-gFirst))
		for m := range d.shape {
			factors, pairs := contractor.Load(m)
			if m != mode {
				loadProducts(factors, withValues[kFirst:kEnd], m)
				loadProducts(pairs, alone[gFirst:gEnd], m)
			}
		}
		kSums, gSums := contractor.Contract(mode)
		kSums.Lanes(k[kFirst:kEnd], 0)
		gSums.Lanes(g[gFirst:gEnd], 0)
	}
	return k, g, nil
}

// Resolution is the Σ p², for a product of unit vectors, under which a slice has no data but rounding.
func (d *Data) Resolution() float64 { return d.layout.Resolution() }

func loadProducts(lanes *kernel.Matrix, products []Product, mode int) {
	vectors := make([][]float64, len(products))
	for lane, product := range products {
		vectors[lane] = product[mode]
	}
	lanes.SetLanes(vectors)
}

func (d *Data) checkProducts(mode int, lists ...[]Product) error {
	if mode < 0 || mode >= len(d.shape) {
		return fmt.Errorf("solver: there is no mode %d among %d, counted from 0", mode, len(d.shape))
	}
	for _, products := range lists {
		for n, product := range products {
			for m, size := range d.shape {
				if len(product) != len(d.shape) || m != mode && len(product[m]) != size {
					return fmt.Errorf("solver: product %d does not have the data's shape", n+1)
				}
			}
		}
	}
	return nil
}
