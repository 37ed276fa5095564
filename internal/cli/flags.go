package cli

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/solver/tensor"
)

// SpecFlags builds a spec from a command's --spec, flags and arguments.
type SpecFlags struct {
	command *cobra.Command
	flags   []specFlag
	file    string
	force   bool
	// keywordsFile is how the Python package gives the flags.
	keywordsFile string
}

// AddDataFlags gives a command the flags that say how to read data.
func AddDataFlags(command *cobra.Command) *SpecFlags {
	f := &SpecFlags{command: command}
	command.Flags().SortFlags = false
	command.Flags().StringVar(&f.file, "spec", "",
		"a job spec `file`, in YAML or JSON, or - for standard input; flags override it")
	command.Flags().StringVar(&f.keywordsFile, "keywords", "", "a `file` of flags in JSON, from the Python package")
	command.Flags().Lookup("keywords").Hidden = true
	f.add(dataFlags)
	return f
}

// AddJobFlags gives a command all the flags of a job.
func AddJobFlags(command *cobra.Command, kind spec.Command) *SpecFlags {
	f := AddDataFlags(command)
	f.add(fitFlags)
	if kind == spec.Tune {
		f.add(tuneFlags)
	}
	command.Flags().BoolVar(&f.force, "force", false, "replace a different job's result")
	return f
}

func (f *SpecFlags) add(flags []specFlag) {
	for _, flag := range flags {
		if flag.form == bare {
			f.command.Flags().Bool(flag.name, false, flag.usage)
			continue
		}
		f.command.Flags().Var(&text{list: flag.form != scalar && flag.form != eachMode}, flag.name, flag.usage)
		if choices := completions[flag.name]; choices != nil {
			complete := cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp)
			_ = f.command.RegisterFlagCompletionFunc(flag.name, complete) // this fails only for an unknown flag
		}
	}
	f.flags = append(f.flags, flags...)
}

// text is a flag's value. Repeating a list's flag extends the list.
type text struct {
	value string
	list  bool
}

func (t *text) String() string { return t.value }
func (t *text) Type() string   { return "string" }

func (t *text) Set(value string) error {
	if t.list && t.value != "" {
		value = t.value + "," + value
	}
	t.value = value
	return nil
}

// Spec returns the spec, with args as its data and every location absolute.
func (f *SpecFlags) Spec(from store.Store, args []string) (*spec.Spec, error) {
	here, err := os.Getwd()
	if err != nil {
		return nil, err
	}
	sp, err := f.readFile(from, here)
	if err != nil {
		return nil, err
	}
	if len(args) > 0 {
		if err := sp.Set("the arguments", "data", args...); err != nil {
			return nil, err
		}
	}
	if err := f.applyKeywords(sp); err != nil {
		return nil, err
	}
	for _, flag := range f.flags {
		if given := f.command.Flags().Lookup(flag.name); given.Changed {
			if err := flag.apply(sp, given.Value.String()); err != nil {
				return nil, err
			}
		}
	}
	if f.command.Flags().Changed("force") {
		sp.Force = f.force
	}
	sp.Anchor(here)
	return sp, nil
}

// ShortPenalties warns of the modes that a --penalty list stops short of, since one name is often meant for all.
func (f *SpecFlags) ShortPenalties(kind spec.Command, sp *spec.Spec, modes []tensor.Mode) (warning string) {
	given := f.command.Flags().Lookup("penalty")
	var names, left []string
	for _, mode := range modes {
		names = append(names, mode.Name)
	}
	settings, err := sp.ModesOf(names)
	if err != nil || !given.Changed {
		return ""
	}
	listed := strings.Count(given.Value.String(), ",") + 1
	for m := listed; m < len(modes); m++ {
		if settings[m].Penalty == nil {
			left = append(left, names[m])
		}
	}
	if left == nil {
		return ""
	}
	fate := map[spec.Command]string{spec.Fit: model.None, spec.Tune: "auto"}[kind]
	return fmt.Sprintf("--penalty names %d of the %d modes, so the rest (%s) have the penalty %s. "+
		"Give one name for each mode, in order.", listed, len(modes), strings.Join(left, ", "), fate)
}

func (f *SpecFlags) readFile(from store.Store, here string) (*spec.Spec, error) {
	if f.file == "" {
		return spec.Default(), nil
	}
	if f.file == "-" {
		document, err := io.ReadAll(f.command.InOrStdin())
		if err != nil {
			return nil, err
		}
		return spec.Parse("the spec", document)
	}
	location := spec.Anchored(here, f.file)
	document, err := store.Read(f.command.Context(), from, location)
	if err != nil {
		return nil, err
	}
	sp, err := spec.Parse(f.file, document)
	if err != nil {
		return nil, err
	}
	if store.IsS3(location) {
		sp.Anchor(location[:strings.LastIndex(location, "/")])
	} else {
		sp.Anchor(filepath.Dir(location))
	}
	return sp, nil
}
