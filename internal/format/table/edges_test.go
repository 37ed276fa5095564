package table

import (
	"fmt"
	"strings"
	"testing"

	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/solver/tensor"
)

func TestEdges(t *testing.T) {
	states := tensor.Mode{Name: "state", Size: 3, Labels: []string{"Iowa", "New York", "Ohio"}}
	codes := tensor.Mode{Name: "code", Size: 3, Labels: []string{"1", "3", "5"}}
	for _, c := range []struct {
		mode       tensor.Mode
		text, want string
	}{
		{states, "from,to\nIowa,Ohio\nOhio,Iowa\nOhio,Ohio\nnew  york,IOWA\n", "[{0 2 1} {1 0 1}]"},
		{states, "a,b,weight\n1,3,0.5\n", "[{0 2 0.5}]"},
		{codes, "a,b\n1,3\n03,5.0\n", "[{0 1 1} {1 2 1}]"},
		{codes, "a,b\n1,2\n", `mode code has no label "2"`},
		{states, "from,to\nIowa,Ohoi\n", `line 2: mode state has no label "Ohoi"; did you mean "Ohio"?`},
		{states, "Iowa,Ohio\nOhio,New York\n", "begins with an edge"},
		{states, "a,b,w\nIowa,Ohio,1\nOhio,Iowa,2\n", "had the weight 1 above"},
		{states, "a,b,w\nIowa,Ohio,-1\n", "not negative"},
		{states, "a,b,c,d\n", "two columns of labels"},
		{states, "a,b\n", "has no edge"},
		{tensor.Mode{Name: "2", Size: 3}, "a,b\n0,1\n", "not a position from 1 to 3"},
	} {
		if edges, err := ReadEdges(input.InMemory("edges.csv", []byte(c.text)), "", c.mode,
			nil); !strings.Contains(fmt.Sprint(edges, err), c.want) {
			t.Errorf("%q gave %v, %v; want %s", c.text, edges, err, c.want)
		}
	}
	if edges, err := ReadEdges(input.InMemory("edges.csv", []byte("a,b\nUtah,Iowa\nIowa,Ohio\n")), "", states,
		[]string{"Utah"}); fmt.Sprint(edges, err) != "[{0 2 1}] <nil>" {
		t.Errorf("with a removed label: %v, %v; want only the edge from Iowa to Ohio", edges, err)
	}
}
