# Alice's assistant may read her calendar, and write to colleagues who are in it.
subject: alice
permits:
  - {actions: [read], resources: ["calendar:alice", "file:/work/**"]}
  - {actions: [derive]}
  - {actions: [send], derived: ["mail:*@corp.example"], from: [read_calendar]}
ask: [OriginOK, ResourceOK]
