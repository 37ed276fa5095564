package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/servers/servertest"
)

func TestJoinedRainfallExplainsWhatItsSVDDoes(t *testing.T) {
	data := servertest.RealData(t, "formats/netcdf/stars_bcsd_obs_1999.nc") + " --variable pr"
	t.Chdir(t.TempDir())
	succeed(t, "convert "+data+" --out y.npy")
	const months = 12
	values := load(t, "y.npy")
	points := len(values) / months
	var land []float64
	for point := range points {
		for month := 0; month < months && !math.IsNaN(values[point]); month++ {
			land = append(land, values[month*points+point])
		}
	}
	var svd mat.SVD
	if !svd.Factorize(mat.NewDense(len(land)/months, months, land), mat.SVDNone) {
		t.Fatal("the SVD failed, want one")
	}
	singular := svd.Values(nil)
	want := floats.Dot(singular[:3], singular[:3]) / floats.Dot(singular, singular)
	r := resultOf(t, "fit "+data+" --join latitude,longitude --rank 3 --out run")
	t.Logf("the fit explains %.12f, and the SVD %.12f", r.VarianceExplained, want)
	if math.Abs(r.VarianceExplained-want) > 1e-6 {
		t.Errorf("the fit explains %.9f, want %.9f", r.VarianceExplained, want)
	}
}

func TestAJoinedArrayComesBackInItsOwnShape(t *testing.T) {
	t.Chdir(t.TempDir())
	shape := []int{4, 9, 5} // with time between the two that are joined
	var truth []float64
	for cell := range 4 * 9 * 5 {
		truth = append(truth, float64((1+cell/45+cell%5*3)*(2+cell/5%9)))
	}
	gappy := slices.Clone(truth)
	gappy[7], gappy[101] = math.NaN(), math.NaN()
	save(t, "y.npy", shape, gappy)
	r := resultOf(t, "fit y.npy --join 3,1 --rank 1 --penalty graph,none --lambda 1e-9,0 --tolerance 1e-9 --out run")
	if !slices.Equal(r.Shape, []int{20, 9}) || r.Modes[0].Name != "3+1" {
		t.Fatalf("the model is %v with the mode %s, want 20×9 and 3+1", r.Shape, r.Modes[0].Name)
	}
	for _, command := range []string{"predict", "impute"} {
		succeed(t, command+" run --out back.npy")
		back, err := array.ReadNPY(bytes.NewReader([]byte(read(t, "back.npy"))))
		must(t, err)
		if !slices.Equal(back.Shape, shape) || !floats.EqualApprox(back.Values, truth, 0.02) {
			t.Errorf("%s gives %v, beginning %.4g; want %v, %g", command, back.Shape, back.Values[:9], shape, truth[:9])
		}
	}
	succeed(t, "impute run --out back.csv")
	if row := strings.Split(read(t, "back.csv"), "\n")[1+7]; !strings.HasPrefix(row, "1,2,3,") ||
		strings.Contains(row, "observed") {
		t.Errorf("the row of the first gap is %q, want the cell 1,2,3 as filled", row)
	}
	save(t, "map.npy", []int{4, 5}, truth[:20])
	succeed(t, "project run map.npy --mode 2 --out scores.csv")
}

func TestFilesThatSwapNamesAreOtherData(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.Mkdir("scans", 0o700))
	for i := range 3 {
		text := fmt.Sprintf(",250,260,270\n300,%d,%d,\n310,%d,%d,%d\n", i+1, 2*i+2, 3*i+3, 6*i+6, 9*i+9)
		must(t, os.WriteFile(fmt.Sprintf("scans/s%d.csv", i), []byte(text), 0o600))
	}
	if proposal := succeed(t, "inspect scans"); !strings.Contains(proposal, "--file-mode sample --modes 'column 1'") {
		t.Errorf("inspect prints %s, want a proposal with --file-mode", proposal)
	}
	succeed(t, "fit scans --file-mode sample --modes column1 --across ex --rank 1 --out run")
	succeed(t, "project run scans/s1.csv --mode sample --out scores.csv")
	if scores := read(t, "scores.csv"); !strings.Contains(scores, "\ns1,") {
		t.Errorf("the scores are %q, want a row for s1", scores)
	}
	must(t, os.Rename("scans/s0.csv", "spare"))
	must(t, os.Rename("scans/s1.csv", "scans/s0.csv"))
	must(t, os.Rename("spare", "scans/s1.csv"))
	if status, _, stderr := ptd(t, "impute run --data scans --out filled.npy"); status != 2 {
		t.Errorf("impute exits %d (%s), want 2", status, stderr)
	}
}

// The run is made to look like one whose reader sorted quarters as text.
func TestARunThatWasMisreadIsNotTrusted(t *testing.T) {
	t.Chdir(t.TempDir())
	table := "site,t,v\n"
	for i, quarter := range []string{"Q3 2023", "Q4 2023", "Q1 2024", "Q2 2024"} {
		table += fmt.Sprintf("a,%s,%d\nb,%[1]s,%[3]d\n", quarter, i+1, 2*i+2)
	}
	must(t, os.WriteFile("t.csv", []byte(table), 0o600))
	const job, project = "fit t.csv --modes site,t --values v --rank 1 --out run",
		"project run new.csv --mode site --out s.csv"
	must(t, os.WriteFile("new.csv", []byte(table), 0o600))
	r := resultOf(t, job)
	r.Source.Reader = 0
	slices.Sort(r.Modes[1].Labels)
	document, err := json.Marshal(r)
	must(t, err)
	must(t, os.WriteFile("run/result.json", document, 0o600))
	refuse := func(line string) {
		if status, _, stderr := ptd(t, line); status != 2 || !strings.Contains(stderr, "--force") {
			t.Errorf("ptd %s: exit %d, %q; want 2, and --force named", line, status, stderr)
		}
	}
	refuse(job)
	refuse("impute run --out filled.csv")
	refuse(project)
	must(t, os.Rename("t.csv", "away.csv"))
	refuse(project)
	must(t, os.Rename("away.csv", "t.csv"))
	if first := resultOf(t, job+" --force").Modes[1].Labels[0]; first != "Q3 2023" {
		t.Errorf("once forced, the first quarter is %s, want Q3 2023", first)
	}
	succeed(t, project)
}
