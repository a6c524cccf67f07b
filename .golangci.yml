version: "2"
linters:
  default: standard
  enable: [bodyclose, errorlint, gocritic, misspell, nilerr, revive, unconvert, unparam, usetesting]
  exclusions:
    presets: [std-error-handling]
    rules:
      - {path: test/e2e/, linters: [errcheck], source: '^\s*blocked\('} # it returns the block that it has asserted
formatters:
  enable: [gofmt]
run:
  build-tags: [mcp, browser, outside]
  allow-parallel-runners: true
