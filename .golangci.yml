version: "2"
linters:
  default: standard
  enable: [bodyclose, depguard, errorlint, forbidigo, gocritic, misspell, nilerr, revive, unconvert, unparam, usetesting]
  settings:
    depguard:
      # Imports run from the top of docs/architecture.md to the bottom. Each group lists the ones that it may use.
      rules:
        server:
          files: ["${config-path}/internal/server/**", "!$test"]
          list-mode: lax
          deny: &ours [{pkg: github.com/racmon/racmon/, desc: imports run one way; see docs/architecture.md}]
          allow:
            - github.com/racmon/racmon/internal/server
            - github.com/racmon/racmon/internal/trial
            - github.com/racmon/racmon/internal/history
            - github.com/racmon/racmon/bus
            - github.com/racmon/racmon/projection
            - github.com/racmon/racmon/internal/transport
            - github.com/racmon/racmon/streams
            - github.com/racmon/racmon/internal/policy
            - github.com/racmon/racmon/checker
            - github.com/racmon/racmon/internal/resource
            - github.com/racmon/racmon/internal/base
        mcp:
          files: ["${config-path}/internal/mcp/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - github.com/racmon/racmon/internal/mcp
            - github.com/racmon/racmon/bus
            - github.com/racmon/racmon/internal/transport
            - github.com/racmon/racmon/internal/policy
            - github.com/racmon/racmon/checker
            - github.com/racmon/racmon/internal/resource
            - github.com/racmon/racmon/internal/base
        trial:
          files: ["${config-path}/internal/trial/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - github.com/racmon/racmon/internal/trial
            - github.com/racmon/racmon/internal/history
            - github.com/racmon/racmon/bus
            - github.com/racmon/racmon/projection
            - github.com/racmon/racmon/streams
            - github.com/racmon/racmon/internal/policy
            - github.com/racmon/racmon/checker
            - github.com/racmon/racmon/internal/resource
            - github.com/racmon/racmon/internal/base
        history:
          files: ["${config-path}/internal/history/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - github.com/racmon/racmon/internal/history
            - github.com/racmon/racmon/projection
            - github.com/racmon/racmon/streams
            - github.com/racmon/racmon/checker
            - github.com/racmon/racmon/internal/base
        bus:
          files: ["${config-path}/bus/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - github.com/racmon/racmon/bus
            - github.com/racmon/racmon/internal/transport
            - github.com/racmon/racmon/streams
            - github.com/racmon/racmon/internal/policy
            - github.com/racmon/racmon/checker
            - github.com/racmon/racmon/internal/base
        transport:
          files: ["${config-path}/internal/transport/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - github.com/racmon/racmon/internal/transport
            - github.com/racmon/racmon/streams
            - github.com/racmon/racmon/checker
            - github.com/racmon/racmon/internal/base
        streams:
          files: ["${config-path}/streams/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - github.com/racmon/racmon/streams
            - github.com/racmon/racmon/checker
            - github.com/racmon/racmon/internal/base
        policy:
          files: ["${config-path}/internal/policy/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - github.com/racmon/racmon/internal/policy
            - github.com/racmon/racmon/checker
            - github.com/racmon/racmon/internal/resource
            - github.com/racmon/racmon/internal/base
        base:
          files: ["${config-path}/internal/base/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - github.com/racmon/racmon/internal/base
        projection:
          files: ["${config-path}/projection/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - github.com/racmon/racmon/streams/record
            - github.com/racmon/racmon/checker
            - github.com/racmon/racmon/internal/base
        checker:
          files: ["${config-path}/checker/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - github.com/racmon/racmon/internal/resource
            - github.com/racmon/racmon/internal/base
        resource:
          files: ["${config-path}/internal/resource/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - github.com/racmon/racmon/internal/base
        pure:
          files:
            - ${config-path}/checker/**
            - ${config-path}/projection/**
            - ${config-path}/streams/record/**
            - ${config-path}/internal/resource/**
            - ${config-path}/internal/base/jsontree/**
            - ${config-path}/internal/base/msgpack/**
            - ${config-path}/internal/base/safetext/**
            - ${config-path}/internal/base/mcpname/**
            - "!$test"
          list-mode: lax
          allow: [net/netip, net/url]
          deny:
            - {pkg: os, desc: this package is pure}
            - {pkg: net, desc: this package is pure}
            - {pkg: syscall, desc: this package is pure}
            - {pkg: log, desc: this package is pure}
            - {pkg: io/fs, desc: this package is pure}
            - {pkg: path/filepath, desc: this package is pure}
            - {pkg: math/rand, desc: this package is pure}
            - {pkg: crypto/rand, desc: this package is pure}
            - {pkg: github.com/nats-io, desc: this package is pure}
            - {pkg: github.com/racmon/racmon/internal/base/textfile, desc: this package is pure}
            - {pkg: github.com/racmon/racmon/internal/base/retry, desc: this package is pure}
    forbidigo:
      forbid: [{pattern: '^(time\.(Now|Since|Until|Sleep|After|NewTimer)|fmt\.Print.*|ident\.New)$', msg: this package is pure}]
  exclusions:
    presets: [std-error-handling]
    rules:
      - {path: test/e2e/, linters: [errcheck], source: '^\s*blocked\('} # it returns the block that it has asserted
      - {path: _test\.go, linters: [forbidigo]}
      - {path-except: '^(checker|projection|streams/record|internal/resource|internal/base/(jsontree|msgpack|safetext|mcpname))/', linters: [forbidigo]}
formatters:
  enable: [gofmt]
run:
  build-tags: [mcp, browser, outside]
  allow-parallel-runners: true
