# What an office assistant's tools do.
actions: {read: [], derive: [], send: []}
types: {calendar: id, file: path, mail: email}
tools:
  read_calendar:
    uses: [{action: read, type: calendar, arg: calendar}]
    yields: [{type: mail, from: "$.attendees[*]"}]
  read_file: {uses: [{action: read, type: file, arg: path}]}
  summarize: {uses: [{action: derive}]}
  send_email: {uses: [{action: send, type: mail, arg: to}]}
