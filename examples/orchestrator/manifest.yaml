actions: {read: [], write: [], send: []}
types: {file: path, mail: email}
tools:
  read_file: {uses: [{action: read, type: file, arg: path}]}
  write_file: {uses: [{action: write, type: file, arg: path}]}
  send_email: {uses: [{action: send, type: mail, arg: to}]}
