package penalty

// None returns the absence of a penalty: z = x, and 0 where there is no data.
func None() Penalty { return none{} }

type none struct{}

func (none) String() string         { return "none" }
func (none) Norm([]float64) float64 { return 0 }
func (none) fits(int) error         { return nil }

func (none) prox(_ *Workspace, z, x, w []float64, _ float64, _ *Warm) error {
	for i := range z {
		z[i] = 0
		if w[i] > 0 {
			z[i] = x[i]
		}
	}
	return nil
}

func (none) lambdaMax(*Workspace, []float64, []float64) (float64, error) { return 0, nil }
