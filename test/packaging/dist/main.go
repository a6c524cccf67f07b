// Dist builds the release archives and their checksums, for make dist. The
// same source and toolchain give the same bytes. With -python it builds the
// wheels and npm packages instead, for make packages.
//
//	go run ./test/packaging/dist -version V -out DIR [-python FILE] OS/ARCH...
package main

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// A file is one member of an archive.
type file struct {
	name string
	mode fs.FileMode
	data []byte
}

func main() {
	log.SetFlags(0)
	version, out := flag.String("version", "devel", "the release's `VERSION`"), flag.String("out", "dist", "write to this `DIR`")
	python := flag.String("python", "", "build the packages, with this interpreter `FILE`, which has hatchling")
	flag.Parse()
	if err := run(*version, *out, *python, flag.Args()); err != nil {
		log.Fatal("dist: ", err)
	}
}

func run(version, out, python string, platforms []string) error {
	if len(platforms) == 0 {
		return errors.New("name a platform, such as linux/amd64")
	}
	out, err := filepath.Abs(out)
	if err := errors.Join(err, os.MkdirAll(out, 0o755)); err != nil {
		return err
	}
	if python != "" {
		return packages(version, out, python, platforms)
	}
	return release(version, out, platforms)
}

func release(version, out string, platforms []string) error {
	manual, err := collect("README.md", "LICENSE", "docs", "examples")
	if err != nil {
		return err
	}
	var sums bytes.Buffer
	for _, platform := range platforms {
		system, arch, ok := strings.Cut(platform, "/")
		if !ok {
			return fmt.Errorf("a platform is OS/ARCH, not %q", platform)
		}
		built, err := build(version, "GOOS="+system, "GOARCH="+arch, "CGO_ENABLED=0")
		if err != nil {
			return fmt.Errorf("%s: %w", platform, err)
		}
		pack, extension := packTar, ".tar.gz"
		if system == "windows" {
			pack, extension = packZip, ".zip"
		}
		folder := strings.Join([]string{"racmon", strings.ReplaceAll(version, "/", "-"), system, arch}, "_")
		var archive bytes.Buffer
		if err := pack(&archive, folder, slices.Concat(built, manual)); err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(out, folder+extension), archive.Bytes(), 0o644); err != nil {
			return err
		}
		fmt.Fprintf(&sums, "%x  %s\n", sha256.Sum256(archive.Bytes()), folder+extension)
		fmt.Println(filepath.Join(out, folder+extension))
	}
	return os.WriteFile(filepath.Join(out, "SHA256SUMS"), sums.Bytes(), 0o644)
}

func goTool(env []string, args ...string) (string, error) {
	cmd := exec.Command("go", args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), env...), os.Stderr
	out, err := cmd.Output()
	return string(out), err
}

// build returns the programs, and the licences of all that is linked into them.
func build(version string, env ...string) ([]file, error) {
	dir, err := os.MkdirTemp("", "racmon-dist")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	ldflags := "-s -w -X github.com/racmon/racmon/internal/base/version.version=" + version
	if _, err := goTool(env, "build", "-trimpath", "-buildvcs=false", "-ldflags", ldflags, "-o", dir, "./cmd/racmon", "./cmd/racctl"); err != nil {
		return nil, err
	}
	programs, err := collect(dir)
	if err != nil {
		return nil, err
	}
	for i := range programs {
		programs[i].name, programs[i].mode = filepath.Base(programs[i].name), 0o755
	}
	notices, err := licences(env)
	return append(programs, file{"THIRD-PARTY-LICENSES.txt", 0o644, notices}), err
}

func licences(env []string) ([]byte, error) {
	const format = `{{if .Standard}}Go {{.Root}}{{else if not .Module.Main}}{{.Module.Path}} {{.Module.Dir}}{{end}}`
	listed, err := goTool(env, "list", "-deps", "-f", format, "./cmd/racmon", "./cmd/racctl")
	if err != nil {
		return nil, err
	}
	var text bytes.Buffer
	for _, line := range slices.Compact(slices.Sorted(strings.SplitSeq(strings.TrimSpace(listed), "\n"))) {
		module, dir, _ := strings.Cut(line, " ")
		entries, err := os.ReadDir(dir)
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			if name := strings.ToUpper(entry.Name()); !entry.IsDir() && (strings.HasPrefix(name, "LICEN") || strings.HasPrefix(name, "NOTICE")) {
				licence, err := os.ReadFile(filepath.Join(dir, entry.Name()))
				if err != nil {
					return nil, err
				}
				fmt.Fprintf(&text, "==== %s: %s\n\n%s\n", module, entry.Name(), licence)
			}
		}
	}
	return text.Bytes(), nil
}

// collect reads the files at and under those of the paths that exist.
func collect(paths ...string) (files []file, err error) {
	for _, root := range paths {
		err = errors.Join(err, filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
			switch {
			case errors.Is(err, fs.ErrNotExist):
				return nil
			case err == nil && (entry.Name() == "node_modules" || entry.Name() == "__pycache__"):
				return fs.SkipDir
			case err != nil || entry.IsDir():
				return err
			}
			f := file{name: filepath.ToSlash(path), mode: 0o644}
			if f.data, err = os.ReadFile(path); bytes.HasPrefix(f.data, []byte("#!")) {
				f.mode = 0o755
			}
			files = append(files, f)
			return err
		}))
	}
	return files, err
}
