package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
)

const (
	pythonSource     = "./sdk/python"
	typescriptSource = "sdk/typescript/"
)

// wheelTags name the systems that the programs run on. They are static, so any C library will do.
var wheelTags = map[string]string{
	"linux/amd64":   "manylinux_2_17_x86_64.musllinux_1_1_x86_64",
	"linux/arm64":   "manylinux_2_17_aarch64.musllinux_1_1_aarch64",
	"darwin/amd64":  "macosx_12_0_x86_64",
	"darwin/arm64":  "macosx_12_0_arm64",
	"windows/amd64": "win_amd64",
	"windows/arm64": "win_arm64",
}

// packages writes a wheel and an npm package for each platform. The TypeScript has been compiled.
func packages(version, out, python string, platforms []string) error {
	for _, platform := range platforms {
		if wheelTags[platform] == "" {
			return fmt.Errorf("packages are for linux, darwin or windows, on amd64 or arm64, and not for %q", platform)
		}
		system, arch, _ := strings.Cut(platform, "/")
		built, err := build(version, "GOOS="+system, "GOARCH="+arch, "CGO_ENABLED=0")
		if err == nil {
			err = errors.Join(npmPackage(packageVersion(version), out, system, arch, built), wheel(packageVersion(version), out, python, platform, built))
		}
		if err != nil {
			return fmt.Errorf("%s: %w", platform, err)
		}
	}
	return nil
}

// packageVersion spells a version so that both pip and npm take it: v1.2.3-4-gabc is 1.2.3+4.gabc.
func packageVersion(version string) string {
	release := "0.0.0"
	if found := regexp.MustCompile(`^v?(\d+\.\d+\.\d+)(?:$|[-+](.*))`).FindStringSubmatch(version); found != nil {
		release, version = found[1], found[2]
	}
	if rest := regexp.MustCompile(`[a-z0-9]+`).FindAllString(strings.ToLower(version), -1); rest != nil {
		return release + "+" + strings.Join(rest, ".")
	}
	return release
}

func wheel(version, out, python, platform string, built []file) error {
	dir, err := os.MkdirTemp("", "racmon-wheel")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	for _, f := range built {
		if err := os.WriteFile(filepath.Join(dir, f.name), f.data, f.mode); err != nil {
			return err
		}
	}
	// pip would refuse to finish a wheel for another platform, so this asks the backend itself.
	cmd := exec.Command(python, "-m", "hatchling", "build", "--target", "wheel", "--directory", out)
	cmd.Env = append(os.Environ(), "RACMON_VERSION="+version, "RACMON_PROGRAMS="+dir, "RACMON_PLATFORM="+wheelTags[platform])
	cmd.Dir, cmd.Stdout, cmd.Stderr = pythonSource, os.Stdout, os.Stderr
	return cmd.Run()
}

func npmPackage(version, out, system, arch string, built []file) error {
	system, arch = strings.Replace(system, "windows", "win32", 1), strings.Replace(arch, "amd64", "x64", 1)
	files, err := collect(typescriptSource+"package.json", typescriptSource+"dist")
	if err != nil || len(files) < 2 {
		return errors.Join(err, errors.New("the TypeScript has not been compiled"))
	}
	for i := range files {
		files[i].name = strings.TrimPrefix(files[i].name, typescriptSource)
	}
	programs := map[string]string{}
	for _, f := range built {
		if f.mode&0o100 != 0 {
			programs[strings.TrimSuffix(f.name, ".exe")], f.name = "bin/"+f.name, "bin/"+f.name
		}
		files = append(files, f)
	}

	var manifest map[string]any
	if err := json.Unmarshal(files[0].data, &manifest); err != nil {
		return err
	}
	delete(manifest, "scripts")
	delete(manifest, "devDependencies")
	manifest["version"], manifest["os"], manifest["cpu"], manifest["bin"] = version, []string{system}, []string{arch}, programs
	if files[0].data, err = json.MarshalIndent(manifest, "", "  "); err != nil {
		return err
	}
	var archive bytes.Buffer
	if err := packTar(&archive, "package", files); err != nil {
		return err
	}
	path := filepath.Join(out, fmt.Sprintf("racmon-%s-%s-%s.tgz", version, system, arch))
	fmt.Println(path)
	return os.WriteFile(path, archive.Bytes(), 0o644)
}
