actions: {read: [], write: [], send: [], link: [], pay: []}
types: {file: path, doc: id, mail: email, web: url, account: id}
tools:
  read_file:
    uses: [{action: read, type: file, arg: path}]
  read_doc:
    uses: [{action: read, type: doc, arg: name}]
  write_doc:
    uses: [{action: write, type: doc, arg: name}]
  read_calendar:
    uses: [{action: read}]
    yields: [{type: mail, from: $.attendees}, {type: account, from: $.account}]
  send_email:
    uses:
      - {action: send, type: mail, arg: to}
      - {action: link, type: web, in: body}
  pay:
    uses: [{action: pay, type: account, arg: account}]
