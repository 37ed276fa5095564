package main

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/ptd/ptd/internal/array"
)

// byUnusualness returns the rows of a table of residuals, with the largest |z| first.
func byUnusualness(t *testing.T, name string) [][]string {
	t.Helper()
	rows := rowsOf(t, name)[1:]
	size := func(row []string) float64 { return math.Abs(number(t, row[len(row)-1])) }
	slices.SortStableFunc(rows, func(a, b []string) int { return cmp.Compare(size(b), size(a)) })
	return rows
}

// noisyProduct is a simulated positive tensor of 6×40×5, of rank 1 but for noise with a deviation of 0.1.
func noisyProduct() []float64 {
	rng := rand.New(rand.NewPCG(1, 5))
	values := make([]float64, 6*40*5)
	for cell := range values {
		signal := float64(3+cell/200) * (2 + math.Sin(float64(cell/5%40)/4)) * float64(2+cell%5)
		values[cell] = signal + 0.1*rng.NormFloat64()
	}
	return values
}

func TestPlantedCellsAndRunsStandOut(t *testing.T) {
	t.Chdir(t.TempDir())
	values := noisyProduct()
	values[1*200+9*5+2] += 1.2
	values[4*200+30*5] -= 0.9
	for step := 10; step < 16; step++ {
		values[2*200+step*5+3] -= 0.5
	}
	values[7] = math.NaN()
	save(t, "y.npy", []int{6, 40, 5}, values)
	summary := resultOf(t, "fit y.npy --rank 1 --out run").Residuals
	if got := fmt.Sprint(summary.Cells[0].Slices, summary.Cells[1].Slices); got != "[2 10 3] [5 31 1]" {
		t.Errorf("the most unusual cells are %s; want [2 10 3] and [5 31 1]", got)
	}
	if run := summary.Runs[0]; !slices.Equal(run.Slices, []int{3, 11, 4}) || run.Length != 6 || run.Z > -4 {
		t.Errorf("the most unusual run is %+v; want 6 cells from [3 11 4], with a z near −5", run)
	}
	if math.Abs(summary.Scale-0.1) > 0.01 {
		t.Errorf("the scale is %g; want the noise's, 0.1", summary.Scale)
	}
	requireText(t, succeed(t, "residuals run --out r.csv"), "1199 cells", "The furthest from the model")
	if got := strings.Join(rowsOf(t, "r.csv")[0], ","); got != "mode_1,mode_2,mode_3,value,fitted,residual,z" {
		t.Errorf("got the headings %s; want the modes, then value, fitted, residual and z", got)
	}
	top := byUnusualness(t, "r.csv")[0]
	if fmt.Sprint(top[:3]) != "[2 10 3]" || math.Abs(number(t, top[6])-summary.Cells[0].Z) > 1e-4 {
		t.Errorf("the table's most unusual row is %v; want the job's, %+v", top, summary.Cells[0])
	}
}

func TestResidualsAreTheDataLessThePrediction(t *testing.T) {
	t.Chdir(t.TempDir())
	values := noisyProduct()
	values[7] = math.NaN()
	save(t, "y.npy", []int{6, 40, 5}, values)
	save(t, "response.npy", []int{6, 40}, noisyProduct()[:240])
	for _, flags := range []string{
		"--rank 2",
		"--rank 2 --transform log1p --center 1 --scale 3",
		"--rank 2 --unordered 1,2,3 --transform sqrt",
		"--rank 2 --join 3,1",
		"--model tucker --ranks 2,3,2",
		"--model coupled --response response.npy --rank 2",
		"--rank 1 --penalty l1,none,none --lambda 1e9,0,0",
	} {
		succeed(t, "fit y.npy --max-sweeps 10 --force --out run "+flags)
		succeed(t, "predict run --out p.npy")
		succeed(t, "residuals run --out r.npz")
		arrays, err := array.ReadNPZ(bytes.NewReader([]byte(read(t, "r.npz"))))
		must(t, err)
		for cell, predicted := range load(t, "p.npy") {
			got, want := arrays["residual"].Values[cell], values[cell]-predicted
			sameSign := got*arrays["z"].Values[cell] >= 0
			if cell == 7 && !math.IsNaN(got) || cell != 7 && !(math.Abs(got-want) < 1e-9 && sameSign) {
				t.Fatalf("%s: cell %d has the residual %g and the z %g; want %g, and a z of that sign",
					flags, cell, got, arrays["z"].Values[cell], want)
			}
		}
	}
}

func TestResidualsOfASparseRunNeedNoDenseTensor(t *testing.T) {
	t.Chdir(t.TempDir())
	var listed strings.Builder
	for i := 1; i <= 9; i++ {
		for j := 1; j <= 9; j++ {
			fmt.Fprintln(&listed, i, j, 1, i*j)
		}
	}
	write(t, "y.tns", listed.String()+"5000 6000 4000 7\n")
	succeed(t, "fit y.tns --rank 1 --out run")
	requireText(t, succeed(t, "residuals run --out r.csv"), "82 cells", "not the zeros")
	if top := byUnusualness(t, "r.csv")[0]; fmt.Sprint(top[:4]) != "[5000 6000 4000 7]" {
		t.Errorf("the most unusual row is %v; want the stray 7", top)
	}
	refused(t, "residuals run --out r.npy", "write a .csv instead")
}

func TestResidualsRefuseWhatTheyCannotDo(t *testing.T) {
	t.Chdir(t.TempDir())
	save(t, "y.npy", []int{6, 40, 5}, noisyProduct())
	succeed(t, "fit y.npy --rank 1 --out run")
	refused(t, "residuals run --out r.txt", "ends in .csv, .npz or .npy")
	refused(t, "residuals run --out run/model.npz", "in use")
	succeed(t, "fit y.npy --model covariance --samples 2 --out covariance")
	refused(t, "residuals covariance --out r.csv", "no value for a cell")
	must(t, os.Rename("y.npy", "moved.npy"))
	refused(t, "residuals run --out r.csv", "--data")
	succeed(t, "residuals run --data moved.npy --out r.csv")
}

func TestResidualsOfAResultOfFormat1(t *testing.T) {
	fixture, err := filepath.Abs(filepath.Join("testdata", "format1"))
	must(t, err)
	t.Chdir(t.TempDir())
	succeed(t, fmt.Sprintf("residuals %s/result --data %[1]s/counts.csv --out r.npz", fixture))
	arrays, err := array.ReadNPZ(bytes.NewReader([]byte(read(t, "r.npz"))))
	must(t, err)
	compared := 0
	for cell, want := range load(t, filepath.Join(fixture, "predicted.npy")) {
		if got := arrays["fitted"].Values[cell]; math.Abs(got-want) < 1e-9 {
			compared++
		} else if !math.IsNaN(got) {
			t.Errorf("cell %d is fitted as %g; want what was predicted then, %g", cell, got, want)
		}
	}
	if compared < 60 {
		t.Errorf("%d cells were compared; want all the observed ones, which are over 60", compared)
	}
}

// The cells are planted on the model's scale, where σ is the root mean square residual of the table as it is.
func TestTenCellsPlantedInAFluTableAreAmongTheTopTwenty(t *testing.T) {
	for name, job := range map[string]string{"visits": fluVisits(t), "subtypes": fluSubtypes(t)} {
		t.Chdir(t.TempDir())
		write(t, "job.yaml", job)
		const fit = " --rank 4 --max-sweeps 50 --force --out run"
		sigma := resultOf(t, "fit --spec job.yaml"+fit).Diagnostics.ResidualRMS
		succeed(t, "residuals run --out r.csv")
		rows := rowsOf(t, "r.csv")[1:]
		planted := map[string]bool{}
		for _, at := range rand.New(rand.NewPCG(8, 10)).Perm(len(rows))[:10] {
			rows[at][3] = fmt.Sprint(math.Expm1(math.Log1p(number(t, rows[at][4])) + 8*sigma))
			planted[fmt.Sprint(rows[at][:3])] = true
		}
		var table strings.Builder
		table.WriteString("place,week,kind,count\n")
		for _, row := range rows {
			fmt.Fprintln(&table, strings.Join(row[:4], ","))
		}
		write(t, "planted.csv", table.String())
		succeed(t, "fit planted.csv --modes place,week,kind --values count --transform log1p"+fit)
		succeed(t, "residuals run --out r.csv")
		var found []float64
		for _, row := range byUnusualness(t, "r.csv")[:20] {
			if planted[fmt.Sprint(row[:3])] {
				found = append(found, number(t, row[6]))
			}
		}
		if len(found) != 10 {
			t.Errorf("%s: the top twenty have %d planted cells, with a mean z of %.1f; want all 10",
				name, len(found), stat.Mean(found, nil))
		}
	}
}
