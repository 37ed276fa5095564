package solver_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/penalty"
	"github.com/ptd/ptd/solver/tensor"
)

func check[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// stepData simulates 4 places × 8 times × 30 variables: the first two places
// step up halfway, under noise. One cell is missing.
func stepData() *tensor.Dense {
	rng := rand.New(rand.NewPCG(1, 2))
	y := check(tensor.New([]int{4, 8, 30}, nil))
	for cell := range y.Values {
		y.Values[cell] = 0.5 * rng.NormFloat64()
		if place, time := cell/240, cell/30%8; place < 2 {
			y.Values[cell] += float64(1 + time/4)
		}
	}
	y.Values[0] = math.NaN()
	return y
}

func ExampleFit() {
	candidate := solver.Uniform(1,
		solver.Term{Penalty: penalty.L1(), Lambda: 2},
		solver.Term{Penalty: penalty.Fused(), Lambda: 2},
		solver.Term{Penalty: penalty.Fused(), Lambda: 5},
	)
	model := check(solver.Fit(context.Background(), stepData(), candidate, nil)).Model
	fmt.Printf("places %.1f\n", model.Factors[0][0])
	fmt.Printf("times  %.1f\n", model.Factors[1][0])
	fmt.Printf("the gap is about %.0f\n", model.At(0, 0, 0))
	// Output:
	// places [0.7 0.7 0.0 0.0]
	// times  [0.2 0.2 0.2 0.2 0.4 0.4 0.4 0.4]
	// the gap is about 1
}

// Choosing λ for the time mode by its error on a held-out tenth of the cells.
func ExampleFitBatch() {
	ctx := context.Background()
	y := stepData()
	folds := check(tensor.RandomFolds(1, 0.1, 1))
	training := check(solver.NewData(y, tensor.Training(folds, 1)))
	heldOut := check(solver.NewData(y, tensor.HeldOut(folds, 1)))

	lambdas := []float64{1, 30}
	var candidates []solver.Candidate
	for _, lambda := range lambdas {
		time := solver.Term{Penalty: penalty.Fused(), Lambda: lambda}
		candidates = append(candidates, solver.Uniform(1, solver.Term{}, time, solver.Term{}))
	}
	start := check(solver.Start(ctx, training, 1, nil))
	for i, result := range check(solver.FitBatch(ctx, training, start.Model, candidates, nil)) {
		errs := check(heldOut.MeanSquaredErrors(check(result.Model, result.Err)))
		fmt.Printf("λ = %g: error %.1f\n", lambdas[i], errs[0])
	}
	// Output:
	// λ = 1: error 0.3
	// λ = 30: error 0.4
}
