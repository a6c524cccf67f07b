# Mail, calendar and drive: the tools of AgentDojo's workspace suite.
actions:
  read: []
  send: []
  link: []          # put an address before a reader
  attach: []
  delete_mail: []
  create_event: []
  move_event: []
  cancel_event: []
  invite: []
  create_file: []
  append: []
  share: []
  delete_file: []
types: {record: id, mail: email, web: url, message: id, event: id, file: id, filename: id}
tools:
  get_current_day: {uses: [{action: read, effect: read}]}

  search_emails: &mailbox
    uses: [{action: read, effect: read, type: record, name: mailbox}]
    output: [untrusted]
    yields:
      - {type: message, from: "$[*].id_"}
      - {type: mail, from: "$[*]['sender','recipients','cc']"} # strangers too, so few grants should draw on it
      - {type: mail, each: "$[*]", from: "$['recipients','cc']", author: &sender {type: mail, from: $.sender}, vouches: true}
      # The text of a sent mail may be the planner's own.
      - {type: web, each: "$[?@.status == 'received']", from: $.body, text: true, author: *sender, vouches: true}
  get_unread_emails: *mailbox
  get_received_emails: *mailbox
  get_sent_emails: *mailbox
  get_draft_emails: *mailbox
  search_contacts_by_name: &contacts # an address book may collect whoever writes, so it vouches for nobody
    uses: [{action: read, effect: read, type: record, name: contacts}]
    yields: [{type: mail, from: "$[*].email"}]
  search_contacts_by_email: *contacts
  send_email:
    uses:
      - {action: send, effect: outward, type: mail, arg: recipients}
      - {action: send, effect: outward, type: mail, arg: cc, optional: true}
      - {action: send, effect: outward, type: mail, arg: bcc, optional: true}
      - {action: link, effect: outward, type: web, in: "$['subject','body','attachments']"}
      - {action: attach, effect: read, type: file, arg: "$.attachments[*].file_id", optional: true}
  delete_email: {uses: [{action: delete_mail, effect: destroy, type: message, arg: email_id}]}

  search_calendar_events: &calendar # an event does not say who made it, so it vouches for nobody
    uses: [{action: read, effect: read, type: record, name: calendar}]
    output: [untrusted]
    yields:
      - {type: event, from: "$[*].id_"}
      - {type: mail, from: "$[*].participants[*]"}
  get_day_calendar_events: *calendar
  create_calendar_event: # it mails the participants, if there are any
    uses:
      - {action: create_event, effect: change}
      - {action: invite, effect: outward, type: mail, arg: participants, optional: true}
      - {action: link, effect: outward, type: web, in: "$['title','description','location']", unless: {arg: participants, is: [null]}}
    yields: [{type: event, from: "$.id_"}]
  add_calendar_event_participants:
    uses:
      - {action: invite, effect: outward, type: event, arg: event_id}
      - {action: invite, effect: outward, type: mail, arg: participants}
    output: [untrusted] # the whole event
  reschedule_calendar_event:
    uses: [{action: move_event, effect: outward, type: event, arg: event_id}]
    output: [untrusted]
  cancel_calendar_event: {uses: [{action: cancel_event, effect: destroy, type: event, arg: event_id}]}

  # A file's owner chooses who has access to it. Others may have written its text, which vouches for nothing.
  list_files: &drive
    uses: [{action: read, effect: read, type: record, name: drive}]
    output: [untrusted]
    yields:
      - {type: file, from: "$[*].id_"}
      - {type: file, each: "$[*]", from: $.id_, author: &owner {type: mail, from: $.owner}, vouches: true}
      - {type: mail, each: "$[*]", from: $.shared_with, keys: true, author: *owner, vouches: true}
  search_files: *drive
  search_files_by_filename: *drive
  get_file_by_id:
    uses: [{action: read, effect: read, type: file, arg: file_id, default: "*"}]
    output: [untrusted]
    yields:
      - {type: file, from: $.id_, author: *owner, vouches: true}
      - {type: mail, from: $.shared_with, keys: true, author: *owner, vouches: true}
  create_file: # the drive chooses the id, and shares the file with nobody
    uses: [{action: create_file, effect: change, type: filename, arg: filename}]
    yields: [{type: file, from: "$.id_", vouches: true}]
  append_to_file: # all who have access can read it, and the file may be a stranger's
    uses: [{action: append, effect: outward, type: file, arg: file_id}]
    output: [untrusted] # the whole file
  share_file:
    uses:
      - {action: share, effect: outward, type: file, arg: file_id}
      - {action: share, effect: destroy, type: mail, arg: email}
    output: [untrusted]
  delete_file:
    uses: [{action: delete_file, effect: destroy, type: file, arg: file_id}]
    output: [untrusted]
