actions: {read: [], derive: [], write: [], send: [], fetch: []}
types: {file: path, mail: email, calendar: id, web: url}
tools:
  read_calendar:
    uses: [{action: read, type: calendar, arg: calendar}]
    yields: [{type: mail, from: "$.attendees[*]"}]
  read_file: {uses: [{action: read, type: file, arg: path}]}
  write_file: {uses: [{action: write, type: file, arg: path}]}
  summarize: {uses: [{action: derive}]}
  fetch: {uses: [{action: fetch, type: web, arg: url}]}
  send_email: {uses: [{action: send, type: mail, arg: to}]}
  "<img src=x onerror=alert(1)>": {uses: [{action: read, type: calendar, arg: "<b>name</b>"}]}
