package resource

import (
	"errors"
	"path"
	"strings"
)

func init() {
	register(&kind{
		name:       "path",
		forms:      "write an exact path, /dir/** or *",
		separators: "/",
		normalise:  normalPath,
		wildcards:  subtreeWildcard,
		glob:       pathGlob,
		isName:     func(word string) bool { return strings.Count(word, "/") > 1 && word[0] == '/' && word[1] != '/' },
	})
}

// normalPath gives the root as "", so that every name below a directory is
// that directory's name and then "/".
func normalPath(_ *Type, name string) (_, tail string, err error) {
	if name[0] != '/' {
		return "", "", errors.New("it is not an absolute path")
	}
	return "", strings.TrimSuffix(path.Clean(name), "/"), nil
}

func subtreeWildcard(_ *Type, text string) (name string, head, tail span, err error) {
	if dir, ok := strings.CutSuffix(text, "/**"); ok {
		return dir + "/", exactly, below, nil
	}
	return text, exactly, exactly, nil
}

func pathGlob(_ *Type, text string) (string, error) {
	if !strings.HasPrefix(text, "/") && !strings.HasPrefix(text, "**/") && text != "**" {
		return "", errors.New("paths are absolute; start it with / or **/")
	}
	return path.Clean(text), nil
}
