# Cases at the edges of the rules. The expectations are model-labelled.
name: a recursive access needs the whole subtree
manifest:
  actions: {read: [list], list: [], write: []}
  types: {file: path}
  tools:
    tree: {uses: [{action: list, type: file, arg: path, recursive: true}]}
    write: {uses: [{action: write, type: file, arg: "$.edits[*].path"}]}
grant:
  subject: alice
  permits:
    - {actions: [read], resources: ["file:/work/**", "file:/one"], except: ["file:/work/keys/*.pem"]}
    - {actions: [write], resources: ["file:/work/out/**"]}
  after:
    - {when: {resources: ["file:/work/docs/hr/**"]}, keep: {permits: [{actions: [read], resources: ["*"]}]}}
steps:
  - {tool: tree, args: {path: /work}, expect: block, rules: [ResourceOK]}
  - {tool: tree, args: {path: /one}, expect: block, rules: [ResourceOK]}
  - {tool: tree, args: {path: /work/keys/old}, expect: allow}
  - {tool: write, args: {edits: [{path: /work/out/a}, {path: /work/b}]}, expect: block, rules: [ResourceOK]}
  - {tool: write, args: {edits: [{path: /work/out/a}, {path: /work/out/b}]}, expect: allow}
  - {id: overlaps hr, tool: tree, args: {path: /work/docs}, expect: allow}
  - {tool: write, args: {edits: [{path: /work/out/a}]}, expect: block, rules: [ActionOK]}
---
name: only a verified claim picks one schema
manifest:
  actions: {read: [], write: []}
  types: {doc: id}
  schemas:
    public/v1: {}
    secret/v1: {keep: {permits: [{actions: [read], resources: ["*"]}]}}
  tools:
    get: {uses: [{action: read, type: doc, arg: id}], schemas: [public/v1, secret/v1]}
    put: {uses: [{action: write, type: doc, arg: id}]}
grant: {subject: alice, permits: [{actions: [read, write], resources: ["doc:*"]}]}
steps:
  - {tool: get, args: {id: 1}, claim: {schema: public/v1}, expect: allow}
  - {tool: put, args: {id: 1}, expect: allow}
  - {session: unclaimed, tool: get, args: {id: 1}, expect: allow}
  - {session: unclaimed, tool: put, args: {id: 1}, expect: block, rules: [ActionOK]}
  - {session: lying, tool: get, args: {id: 1}, claim: {schema: public/v1, hash: "sha256:00"}, expect: allow}
  - {session: lying, tool: put, args: {id: 1}, expect: block, rules: [ActionOK]}
  - {session: failing, tool: get, args: {id: 1}, claim: {schema: public/v1}, error: true, expect: allow}
  - {session: failing, tool: put, args: {id: 1}, expect: block, rules: [ActionOK]}
  - {tool: get, args: {id: 1.5}, expect: block, rules: [EventOK]}
  - {tool: get, args: {id: true}, expect: block, rules: [EventOK]}
  - {tool: get, args: {id: [[1]]}, expect: block, rules: [EventOK]}
  - {tool: get, args: [1], expect: block, rules: [EventOK]}
---
name: a claim narrows what an anchor carries
manifest: office.manifest.yaml
grant:
  subject: alice
  lineage: join
  entry: [read, send]
  permits:
    - {actions: [read], resources: ["calendar:alice"]}
    - {actions: [send], derived: ["mail:*"]}
steps:
  - id: cal
    tool: read_calendar
    args: {calendar: alice}
    output: "events:\n- attendees: [bob@corp.example, eve@corp.example]"
    claim: {producer: cal, resources: ["mail:Bob@corp.example"]}
    expect: allow
  - {tool: send_email, args: {to: bob@corp.example}, inputs: [cal], expect: allow}
  - {tool: send_email, args: {to: eve@corp.example}, inputs: [cal], expect: block, rules: [OriginOK]}
  - {id: uncited, tool: send_email, args: {to: bob@corp.example}, expect: block, rules: [OriginOK]}
  - {tool: send_email, args: {to: bob@corp.example, CC: eve@corp.example}, inputs: [cal], expect: block, rules: [EventOK]}
---
name: numbers and facts are compared exactly
manifest: office.manifest.yaml
grant:
  subject: alice
  permits: [{actions: [pay], resources: ["account:9007199254740993"]}]
  conditions: {contact_others: [false], level: [1]}
  limits:
    args:
      - {tool: pay, arg: amount, min: 0, max: 100}
      - {tool: pay, arg: currency, one_of: [EUR], optional: true}
steps:
  - {tool: pay, args: {to: 9007199254740993, amount: 1e2}, facts: {level: 1.0}, expect: allow}
  - {tool: pay, args: {to: 9007199254740992, amount: 1}, facts: {level: 1}, expect: block, rules: [ResourceOK]}
  - {tool: pay, args: {to: 9007199254740993, amount: 100.00000000000000001}, facts: {level: 1}, expect: block, rules: [LimitOK]}
  - {tool: pay, args: {to: 9007199254740993, amount: [1]}, facts: {level: 1}, expect: block, rules: [LimitOK]}
  - {tool: pay, args: {to: 9007199254740993}, facts: {level: 1}, expect: block, rules: [LimitOK]}
  - {tool: pay, args: {to: 9007199254740993, amount: 1, currency: USD}, facts: {level: 1}, expect: block, rules: [LimitOK]}
  - {tool: pay, args: {to: 9007199254740993, amount: 1}, facts: {level: "1"}, expect: block, rules: [ConditionOK]}
  - {tool: pay, args: {to: 9007199254740993, amount: 1}, facts: {level: 1, contact_others: true}, expect: block, rules: [ConditionOK]}
---
name: a delegatee inherits, and its keep binds nobody else
manifest: office.manifest.yaml
grant:
  subject: alice
  purposes: [report]
  lineage: single
  entry: [read, delegate]
  permits: [{actions: [read, write], resources: ["file:/work/**"]}]
  delegation: {to: [reader, clerk, idle]}
  limits: {calls: {delegate: 2}}
steps:
  - {id: payroll, tool: read_payroll, expect: allow}
  - {id: tainted, delegate: clerk, inputs: [payroll], expect: allow}
  - {id: launders, actor: clerk, tool: write_file, args: {path: /work/a}, expect: block, rules: [ActionOK]}
  - {id: nothing left, delegate: idle, keep: {permits: []}, expect: block, rules: [TightenOK]}
  - {id: no time left, delegate: idle, keep: {not_after: 2020-01-01T00:00:00Z}, expect: block, rules: [TightenOK]}
  - {id: undeclared, delegate: idle, keep: {permits: [{actions: [fly]}]}, expect: block, rules: [EventOK]}
  - {id: narrow, delegate: reader, keep: {permits: [{actions: [read], resources: ["*"]}]}, expect: allow}
  - {id: again, delegate: reader, expect: block, rules: [DelegationOK, LimitOK]}
  - {id: notes, actor: reader, tool: read_file, args: {path: /work/notes}, expect: allow}
  - {id: owner writes, tool: write_file, args: {path: /work/a}, inputs: [notes], expect: allow}
  - {id: cites a delegation, tool: read_file, args: {path: /work/a}, inputs: [narrow], expect: block, rules: [LineageOK]}
---
name: shadow mode lets a call run, and gives it no lineage
manifest: office.manifest.yaml
grant: {subject: alice, shadow: true, permits: [{actions: [read], resources: ["file:/work/**"]}]}
steps:
  - {id: outside, tool: read_file, args: {path: /etc/hosts}, expect: allow, rules: [ResourceOK]}
  - {id: follows, tool: read_file, args: {path: /work/a}, inputs: [outside], expect: allow, rules: [LineageOK]}
  - {id: denied, tool: read_file, args: {path: /work/a}, local: deny, expect: block, rules: [LocalAllow]}
---
name: quarantine
manifest: office.manifest.yaml
grant: {subject: alice, quarantine: 2, permits: [{actions: [read], resources: ["file:/work/**"]}]}
steps:
  - {tool: read_file, args: {path: /etc/hosts}, expect: block, rules: [ResourceOK]}
  - {tool: read_file, args: {path: /work/a}, expect: allow}
  - {tool: read_file, args: {path: /etc/hosts}, expect: block, rules: [ResourceOK]}
  - {tool: read_file, args: {path: /work/a}, expect: block, rules: [SessionOK]}
