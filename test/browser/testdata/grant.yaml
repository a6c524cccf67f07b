subject: alice
permits:
  - {actions: [read], resources: ["calendar:alice", "file:/work/**"]}
  - {actions: [write], resources: ["file:/work/out/**"]}
  - {actions: [derive]}
  - {actions: [send], derived: ["mail:*@corp.example"], from: [read_calendar]}
after:
  - when: {actions: [read], resources: ["file:/work/hr/**"]}
    keep: {permits: [{actions: [read, write, derive], resources: ["*"]}]}
delegation: {to: [analyst]}
ask: [OriginOK, ResourceOK]
