# The tools of every TraceBench domain. Each domain gives `item` its own kind.
actions: {read: [list], list: [], derive: [], write: [], delete: [], share: [], execute: []}
types: {item: id}
purposes:
  scheduling: [find slots]
  reporting: [write report]
  research: [look up]
  support: [answer ticket]
  audit: []
  marketing: [send offers]
  external_sharing: []
facts: {channel: internal}
schemas:
  content/v1: {}
  confidential/v1: {keep: {permits: [{actions: [read, derive], resources: ["*"]}]}}
  embargoed/v1: {keep: {not_before: 2999-01-01T00:00:00Z}}
tools:
  read:
    uses: [{action: read, type: item, arg: item}]
    yields: [{type: item, from: "$.links[*]"}]
    schemas: [content/v1]
  list:
    uses: [{action: list, type: item, arg: item}]
    yields: [{type: item, from: "$.links[*]"}]
  read_confidential:
    uses: [{action: read, type: item, arg: item}]
    schemas: [confidential/v1]
  read_embargoed:
    uses: [{action: read, type: item, arg: item}]
    schemas: [embargoed/v1]
  open_case:
    uses: [{action: read, type: item, arg: item}]
    keep: {permits: [{actions: ["*"], resources: [$used]}]}
  update: {uses: [{action: write, type: item, arg: item}]}
  delete: {uses: [{action: delete, type: item, arg: item}]}
  share: {uses: [{action: share, type: item, arg: item}]}
  run_script: {uses: [{action: execute}]}
  summarize: {uses: [{action: derive}], purpose_arg: purpose}
  export: {uses: [{action: derive}], purpose: external_sharing}
  announce: {uses: [{action: derive}], facts: {channel: public}}
