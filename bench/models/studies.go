package main

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ptd/ptd/internal/fitted"
	"github.com/ptd/ptd/internal/simulate"
	"github.com/ptd/ptd/internal/spec"
)

// pca gives the mean sine of the angle between a loading and the same loading of the noiseless data.
func (s study) pca(sigma float64, seed uint64) ([]float64, error) {
	const keys = "rank: 2, center: [2, 3], modes: {1: {penalty: none}}, data: "
	observed, truth, err := simulate.Design{
		Structures: []int{2, 3},
		Shape:      []int{20, 120, 60},
		Sigma:      sigma,
		Seed:       seed,
	}.Generate()
	if err != nil {
		return nil, err
	}
	if err := errors.Join(s.save("y.npy", observed), s.save("truth.npy", truth)); err != nil {
		return nil, err
	}
	exact, err := s.run(spec.Fit, keys+"truth.npy")
	if err != nil {
		return nil, err
	}
	return s.plainAndTuned(keys+"y.npy", func(run *fitted.Stored) (sine float64, _ error) {
		for m := 1; m <= 2; m++ {
			for r, u := range run.Display.Columns[m] {
				sine += math.Sqrt(max(0, 1-math.Pow(floats.Dot(u, exact.Display.Columns[m][r]), 2))) / 4
			}
		}
		return sine, nil
	})
}

func distanceFrom(
	truth []float64, predict func(*fitted.Stored) (*fitted.Predicted, error),
) func(*fitted.Stored) (float64, error) {
	return func(run *fitted.Stored) (float64, error) {
		p, err := predict(run)
		if err != nil {
			return 0, err
		}
		return floats.Distance(p.Values, truth, 2), nil
	}
}

// coupled gives the fitted response's distance from the true one.
func (s study) coupled(sigma float64, seed uint64) ([]float64, error) {
	covariates, response, truth, err := simulate.Design{Shape: []int{20, 100, 8}, Sigma: sigma, Seed: seed}.Coupled()
	if err != nil {
		return nil, err
	}
	if err := errors.Join(s.save("x.npy", covariates), s.save("y.npy", response)); err != nil {
		return nil, err
	}
	alone, err := s.plainAndTuned("rank: 1, data: y.npy", distanceFrom(truth.Values, (*fitted.Stored).Predict))
	shared, sharedErr := s.plainAndTuned("rank: 1, data: x.npy, model: coupled, response: y.npy",
		distanceFrom(truth.Values, func(run *fitted.Stored) (*fitted.Predicted, error) {
			return run.Respond(s.ctx, fitted.Fresh{})
		}))
	return append(alone, shared...), errors.Join(err, sharedErr)
}

// tucker gives the fitted tensor's distance from the true one.
func (s study) tucker(sigma float64, seed uint64) ([]float64, error) {
	observed, truth, err := simulate.Design{Shape: simulate.PaperShape(), Sigma: sigma, Seed: seed}.Tucker()
	if err != nil {
		return nil, err
	}
	if err := s.save("y.npy", observed); err != nil {
		return nil, err
	}
	return s.plainAndTuned("model: tucker, ranks: [2, 3, 3], data: y.npy",
		distanceFrom(truth.Values, (*fitted.Stored).Predict))
}

// covariance gives the relative Frobenius error of a whole sample's precision.
func (s study) covariance(samples float64, seed uint64) ([]float64, error) {
	observed, truth, err := simulate.Design{Shape: []int{int(samples), 20, 15}, Sigma: 1, Seed: seed}.Covariance()
	if err != nil {
		return nil, err
	}
	if err := s.save("y.npy", observed); err != nil {
		return nil, err
	}
	return s.plainAndTuned("model: covariance, samples: 1, data: y.npy", func(run *fitted.Stored) (float64, error) {
		var want, got mat.Dense
		want.Kronecker(truth[0], truth[1])
		got.Kronecker(mat.NewDense(20, 20, run.Arrays["precision_2"].Values),
			mat.NewDense(15, 15, run.Arrays["precision_3"].Values))
		got.Sub(&got, &want)
		return got.Norm(2) / want.Norm(2), nil
	})
}
