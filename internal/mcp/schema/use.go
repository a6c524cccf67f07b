package schema

import (
	"regexp"
	"slices"

	"github.com/racmon/racmon/checker"
)

var part = regexp.MustCompile(`\{\+?([^{}]*?)\??\}`)

// ArgsOf returns the arguments that a use reads.
func ArgsOf(use checker.Use) []string {
	args := []string{use.Arg, use.In, use.RelativeTo, use.UnlessFile}
	if use.Unless != nil {
		args = append(args, use.Unless.Arg)
	}
	for _, match := range part.FindAllStringSubmatch(use.Parts, -1) {
		args = append(args, match[1])
	}
	return slices.DeleteFunc(args, func(arg string) bool { return arg == "" })
}
