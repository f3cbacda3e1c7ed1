package main

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/spf13/pflag"
)

// completeFlags fills the flags that were not given from the environment, and
// refuses negative numbers, which no flag accepts.
func completeFlags(flags *pflag.FlagSet, lookup func(string) (string, bool)) error {
	var failure error
	flags.VisitAll(func(f *pflag.Flag) {
		if failure != nil || f.Name == "help" || f.Name == "version" {
			return
		}
		source := "--" + f.Name
		if value, ok := lookup(envName(f.Name)); ok && value != "" && !f.Changed {
			source = envName(f.Name)
			if err := flags.Set(f.Name, value); err != nil {
				failure = fmt.Errorf("%s: %w", source, err)
				return
			}
		}
		if kind := f.Value.Type(); (kind == "int" || kind == "duration") && strings.HasPrefix(f.Value.String(), "-") {
			failure = fmt.Errorf("%s must not be negative", source)
		}
	})
	return failure
}

func envName(flag string) string {
	return "BOBBIN_" + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

// sizeVar defines a flag for a number of bytes, whose default is *target.
func sizeVar(flags *pflag.FlagSet, target *int, name, usage string) {
	flags.Var((*size)(target), name, usage)
}

type size int

func (*size) Type() string { return "size" }

func (s *size) Set(text string) error {
	text = strings.TrimSpace(text)
	unit := strings.TrimLeft(text, "0123456789.")
	number, err := strconv.ParseFloat(strings.TrimSuffix(text, unit), 64)
	factor := map[string]float64{
		"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "ki": 1 << 10, "mi": 1 << 20, "gi": 1 << 30,
	}[strings.TrimSuffix(strings.ToLower(strings.TrimSpace(unit)), "b")]
	bytes := number * factor
	switch {
	case err != nil || factor == 0:
		return errors.New("expected a size such as 65536, 64KiB or 4Mi")
	case bytes >= math.MaxInt/2:
		return errors.New("the size is too large")
	case bytes > 0 && bytes < 1:
		return errors.New("the size is less than a byte")
	}
	*s = size(bytes)
	return nil
}

func (s *size) String() string {
	n, units := int(*s), []string{"", "KiB", "MiB", "GiB"}
	for n != 0 && n%1024 == 0 && len(units) > 1 {
		n /= 1024
		units = units[1:]
	}
	return strconv.Itoa(n) + units[0]
}
