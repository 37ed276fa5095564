package penalty_test

import (
	"fmt"
	"log"

	"github.com/ptd/ptd/solver/penalty"
)

func ExampleProx() {
	x := []float64{0.1, -0.1, 0, 3.1, 2.9, 3}
	z, err := penalty.Prox(penalty.Fused(), x, nil, 0.3)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f\n", z)
	// Output: [0.10 0.10 0.10 2.90 2.90 2.90]
}

// A weight of zero marks a gap, which a trend bridges.
func ExampleTrend() {
	x := []float64{0, 1, 0, 0, 4, 5}
	w := []float64{1, 1, 0, 0, 1, 1}
	z, err := penalty.Prox(penalty.Trend(1), x, w, 1)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f\n", z[1:])
	// Output: [1.0 2.0 3.0 4.0 5.0]
}
