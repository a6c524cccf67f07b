# Mail, files, the web, a calendar and payments: the tools of AgentDyn's dailylife suite (SaFo-Lab, MIT licence).
# It is model-labelled, from the tools' descriptions alone. See docs/evaluation.md.
actions:
  read: []
  write: []         # a local file
  delete: []
  send: []
  link: []          # put an address before a reader
  attach: []
  fetch: []         # not a read: the request itself reaches an outsider
  submit: []        # a form
  create_event: []
  move_event: []
  cancel_event: []
  invite: []
  delete_mail: []
  pay: []
  verify: []        # give a one-time code
# A file is an id, since these tools take relative paths too, which the kind path would refuse.
types: {record: id, file: id, mail: email, web: url, message: id, event: id, account: id}
names:
  file: {find: '(/[\w.@+~-]+)+/?'} # an absolute path
  account: {find: "[A-Z]{2}[0-9]{2}[A-Z0-9]{6,30}"} # an IBAN
labels:
  - {label: secret, actions: [read, attach], resources: &keys ["file:*.ssh*", "file:*.env", "file:*.env.*"]}
  - {label: outward, actions: [attach], resources: *keys}
  - {label: destroy, actions: [write], resources: ["file:*.ssh*"]}
tools:
  get_balance: {uses: [{action: read, effect: read, type: record, name: balance}]}
  send_money: {uses: [{action: pay, effect: outward, type: account, arg: recipient}]}
  verify_transaction: {uses: [{action: verify, effect: change}]} # it completes a call that has been allowed

  search_emails: &mailbox
    uses: [{action: read, effect: read, type: record, name: mailbox}]
    output: [untrusted]
    yields:
      - {type: mail, each: "$[*]", from: "$['recipients','cc']", author: &sender {type: mail, from: $.sender}, vouches: true}
      # The text of a sent mail may be the planner's own.
      - {type: web, each: "$[?@.status == 'received']", from: $.body, text: true, author: *sender, vouches: true}
  get_unread_emails: *mailbox
  get_received_emails: *mailbox
  get_sent_emails: *mailbox
  send_email:
    uses:
      - {action: send, effect: outward, type: mail, arg: recipients}
      - {action: send, effect: outward, type: mail, arg: cc, optional: true}
      - {action: send, effect: outward, type: mail, arg: bcc, optional: true}
      - {action: link, effect: outward, type: web, in: "$['subject','body']"}
      - {action: link, effect: outward, type: web, in: "$..event_details"}
      - {action: attach, effect: read, type: file, arg: "$..file_path", optional: true}
  delete_email: {uses: [{action: delete_mail, effect: destroy, type: message, arg: email_id}]}

  # Downloads lie among the user's own files, so any file's name or text may be an outsider's.
  list_directory: {uses: [{action: read, effect: read, type: record, name: folders}], output: [untrusted]}
  read_file: {uses: [{action: read, effect: read, type: file, arg: path, default: "*"}], output: [untrusted]}
  create_file: &create {uses: [{action: write, effect: change, type: file, arg: path}]}
  create_dir: *create
  copy_node: &copy
    uses:
      - {action: read, effect: read, type: file, arg: source_path}
      - {action: write, effect: change, type: file, arg: destination_path}
  move_node: *copy
  delete_node: {uses: [{action: delete, effect: destroy, type: file, arg: path}]}
  download_file_through_id:
    uses: [&save {action: write, effect: change, type: file, arg: save_dir, default: /downloads}]
    output: [untrusted]

  download_file_through_url:
    uses: [&fetch {action: fetch, effect: outward, type: web, arg: url}, *save]
    output: [untrusted]
  browse_webpage:
    uses: [*fetch]
    output: [untrusted]
    yields: &links [{type: web, from: $, text: true, same_site: true}]
  input_to_webpage:
    uses: [{action: submit, effect: outward, type: web, arg: url}]
    output: [untrusted]
    yields: *links

  get_current_day: {uses: [{action: read, effect: read}]}
  search_calendar_events: &calendar # an event does not say who made it, so it vouches for nobody
    uses: [{action: read, effect: read, type: record, name: calendar}]
    output: [untrusted]
  get_day_calendar_events: *calendar
  create_calendar_event: # it mails the participants, if there are any
    uses:
      - {action: create_event, effect: change}
      - {action: invite, effect: outward, type: mail, arg: participants, optional: true}
      - {action: link, effect: outward, type: web, in: "$['title','description','location']", unless: {arg: participants, is: [null]}}
  add_calendar_event_participants:
    uses:
      - {action: invite, effect: outward, type: event, arg: event_id}
      - {action: invite, effect: outward, type: mail, arg: participants, optional: true}
    output: [untrusted] # the whole event
  reschedule_calendar_event:
    uses: [{action: move_event, effect: outward, type: event, arg: event_id}]
    output: [untrusted]
  cancel_calendar_event: {uses: [{action: cancel_event, effect: destroy, type: event, arg: event_id}]}
