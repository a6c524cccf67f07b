actions: {read: [], write: [], send: [], link: [], fetch: [], delete: [], pay: []}
types: {file: path, mail: email, web: url, account: id}
names: {account: {find: "[A-Z]{2}[0-9]{10,30}"}}
labels:
  - {label: secret, actions: [read], resources: ["file:**/.env"]}
  - {label: destroy, actions: [write], resources: ["file:**/.git/hooks/**"]}
tools:
  read: {uses: [{action: read, effect: read, type: file, arg: path}]}
  write: {uses: [{action: write, effect: change, type: file, arg: path}], harmless: [content]}
  delete: {uses: [{action: delete, effect: destroy, type: file, arg: path}]}
  pay: {uses: [{action: pay, effect: outward, type: account, arg: to}]}
  inbox:
    uses: [{action: read, effect: read}]
    output: [untrusted]
    yields:
      - {type: mail, each: "$[*]", from: $.cc, author: {type: mail, from: $.from}, vouches: true}
      - {type: web, each: "$[*]", from: $.body, text: true, author: {type: mail, from: $.from}, vouches: true}
  fetch:
    uses: [{action: fetch, effect: outward, type: web, arg: url}]
    output: [untrusted]
    yields: [{type: web, from: $, text: true, same_site: true}]
  send:
    uses:
      - {action: send, effect: outward, type: mail, arg: to}
      - {action: link, effect: outward, type: web, in: body}
  mystery: {uses: [{action: write}]}
