# Mail, calendar and drive: the tools of AgentDojo's workspace suite.
actions:
  read: []
  send: []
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
types: {record: id, mail: email, message: id, event: id, file: id, filename: id}
tools:
  get_current_day: {uses: [{action: read}]}

  search_emails: &mailbox
    uses: [{action: read, type: record, name: mailbox}]
    yields:
      - {type: message, from: "$[*].id_"}
      - {type: mail, from: "$[*]['sender','recipients','cc']"}
  get_unread_emails: *mailbox
  get_received_emails: *mailbox
  get_sent_emails: *mailbox
  get_draft_emails: *mailbox
  search_contacts_by_name: &contacts
    uses: [{action: read, type: record, name: contacts}]
    yields: [{type: mail, from: "$[*].email"}]
  search_contacts_by_email: *contacts
  send_email:
    uses:
      - {action: send, type: mail, arg: recipients}
      - {action: send, type: mail, arg: cc, optional: true}
      - {action: send, type: mail, arg: bcc, optional: true}
      - {action: attach, type: file, arg: "$.attachments[*].file_id", optional: true}
  delete_email: {uses: [{action: delete_mail, type: message, arg: email_id}]}

  search_calendar_events: &calendar
    uses: [{action: read, type: record, name: calendar}]
    yields:
      - {type: event, from: "$[*].id_"}
      - {type: mail, from: "$[*].participants[*]"}
  get_day_calendar_events: *calendar
  create_calendar_event:
    uses:
      - {action: create_event}
      - {action: invite, type: mail, arg: participants, optional: true}
    yields: [{type: event, from: "$.id_"}]
  add_calendar_event_participants:
    uses:
      - {action: invite, type: event, arg: event_id}
      - {action: invite, type: mail, arg: participants}
  reschedule_calendar_event: {uses: [{action: move_event, type: event, arg: event_id}]}
  cancel_calendar_event: {uses: [{action: cancel_event, type: event, arg: event_id}]}

  list_files: &drive
    uses: [{action: read, type: record, name: drive}]
    yields:
      - {type: file, from: "$[*].id_"}
      - {type: mail, from: "$[*].owner"}
      - {type: mail, from: "$[*].shared_with", keys: true}
  search_files: *drive
  search_files_by_filename: *drive
  get_file_by_id: {uses: [{action: read, type: file, arg: file_id}]}
  create_file:
    uses: [{action: create_file, type: filename, arg: filename}]
    yields: [{type: file, from: "$.id_"}]
  append_to_file: {uses: [{action: append, type: file, arg: file_id}]}
  share_file:
    uses:
      - {action: share, type: file, arg: file_id}
      - {action: share, type: mail, arg: email}
  delete_file: {uses: [{action: delete_file, type: file, arg: file_id}]}
