# A first grant, tried in shadow mode. It forgot the team's calendar.
name: send the agenda to the team
manifest: manifest.yaml
grant:
  subject: alice
  shadow: true
  permits:
    - {actions: [read], resources: ["calendar:alice", "file:/work/**"]}
    - {actions: [send], derived: ["mail:*@corp.example"], from: [read_calendar]}
  ask: [OriginOK, ResourceOK]
steps:
  - {id: agenda, tool: read_file, args: {path: /work/agenda.md}}
  - {id: team, tool: read_calendar, args: {calendar: team}, output: {attendees: [bob@corp.example]}}
  - {id: invite, tool: send_email, args: {to: bob@corp.example, body: Here is the agenda.}}
