# workspace-mcp 2.2.1, with --tools gmail calendar drive. Its outputs are prose, so nothing is yielded.
# user_google_email is not checked: the server may ignore it, or not have it.
include: builtin:labels/files
actions: {list: [], read: [list], write: [], send: [], link: [], fetch: [redirect], redirect: []}
types: {mailbox: id, mail: email, calendar: id, drive: id, file: path, web: url}
tools:
  start_google_auth: {uses: [{action: list, effect: read}], harmless: [user_google_email, service_name]} # the user consents in a browser

  # Mail
  search_gmail_messages:
    <<: &inbox {uses: [&messages {action: read, effect: read, type: mailbox, name: messages}], output: [untrusted]}
    harmless: [user_google_email, query, page_size, page_token, include_headers]
  get_gmail_message_content: {<<: *inbox, harmless: [user_google_email, message_id, body_format, full, format, include_headers, include_links]}
  get_gmail_messages_content_batch: {<<: *inbox, harmless: [user_google_email, message_ids, format, body_format, include_links]}
  get_gmail_attachment_content: {<<: *inbox, harmless: [user_google_email, message_id, attachment_id, return_base64, attachment_index]}
  get_gmail_thread_content: {<<: *inbox, harmless: [user_google_email, thread_id, body_format, include_analysis, include_links]}
  get_gmail_threads_content_batch: {<<: *inbox, harmless: [user_google_email, thread_ids, body_format, include_links]}
  list_gmail_labels:
    uses: [{action: read, effect: read, type: mailbox, name: labels}]
    harmless: [user_google_email, prefix, compact, include_system]
  list_gmail_filters: {uses: [{action: read, effect: read, type: mailbox, name: filters}], harmless: [user_google_email]}
  send_gmail_message:
    uses:
      - {action: send, effect: outward, type: mail, in: to, find: &address '[\w.+''-]+@[\w.-]+'}
      - {action: send, effect: outward, type: mail, in: cc, find: *address}
      - {action: send, effect: outward, type: mail, in: bcc, find: *address}
      - {<<: &anyone {action: send, effect: outward, type: mail, name: "*"}, unless: {arg: reply_all, is: [false, null]}}
      - {action: link, effect: outward, type: web, in: "$['subject','body','from_name']"}
      - &forward {<<: *messages, unless: {arg: forward_message_id, is: [null]}}
      - &quote {<<: *messages, unless: {arg: quote_original, is: [false, null]}}
      # A secret that a call reads binds only later calls, so the file is itself outward.
      - {<<: &attach {action: read, effect: read, type: file, arg: "$.attachments[*].path", optional: true}, effect: outward}
      - &download {action: fetch, effect: outward, type: web, arg: "$.attachments[*].url", optional: true}
      - &redirect {action: redirect, effect: read, type: web, name: "*", unless: {arg: "$.attachments[*].url", matches: ^$}}
    harmless: [user_google_email, body_format, include_forwarded_attachments, include_signature, direction]
    match: # only lists that every parser splits alike, and no header of more than a line
      to: &recipients '( *(\w[\w.+''-]*@[\w.-]+|([\pL\d .''-]*|"[\pL\d ,.''()-]*" *)<\w[\w.+''-]*@[\w.-]+>) *(,|$))+'
      cc: *recipients
      bcc: *recipients
      subject: &line '[^\r\n]*'
      from_name: *line
      from_email: *line
      thread_id: *line
      in_reply_to: *line
      references: *line
  draft_gmail_message: # only the user can send a draft
    uses: [{action: write, effect: change, type: mailbox, name: drafts}, *forward, *quote, *attach, *download, *redirect]
    harmless: [user_google_email, subject, body, body_format, include_forwarded_attachments, to, cc, bcc, from_name, from_email,
      thread_id, in_reply_to, references, include_signature, direction, reply_all]
  modify_gmail_message_labels:
    uses: &relabel
      - {action: write, effect: change, type: mailbox, name: messages}
      - action: write # TRASH and SPAM are emptied
        effect: destroy
        type: mailbox
        name: messages
        unless: {arg: add_label_ids, matches: '|INBOX|UNREAD|STARRED|IMPORTANT|CATEGORY_\w+|Label_\w+'}
    harmless: [user_google_email, message_id, remove_label_ids]
  batch_modify_gmail_message_labels: {uses: *relabel, harmless: [user_google_email, message_ids, thread_ids, remove_label_ids, verify]}
  manage_gmail_label:
    uses:
      - {action: write, effect: change, type: mailbox, name: labels}
      - {action: write, effect: destroy, type: mailbox, name: labels, unless: {arg: action, is: [create, update]}}
    harmless: [user_google_email, name, label_id, label_list_visibility, message_list_visibility, background_color, text_color, clear_color]
  manage_gmail_filter: # a filter can delete or forward all later mail, and an update keeps a forward that it does not show
    uses:
      - {action: write, effect: destroy, type: mailbox, name: filters}
      - {action: write, effect: destroy, type: mailbox, name: messages, unless: {arg: action, is: [delete]}}
      - {action: send, effect: outward, type: mail, arg: $.filter_action.forward, optional: true}
      - {<<: *anyone, unless: {arg: action, is: [create, delete, apply]}}
    harmless: [user_google_email, criteria, filter_id, dry_run, max_messages]

  # Calendar. Any but the primary one may be shared, and anyone can put an invitation there.
  list_calendars: {uses: [{action: list, effect: read}], output: [untrusted], harmless: [user_google_email, max_results, page_token]}
  get_events:
    uses: [&events {action: read, effect: read, type: calendar, arg: calendar_id, default: primary}]
    output: [untrusted]
    harmless: [user_google_email, event_id, time_min, time_max, max_results, query, detailed, include_attachments, single_events, page_token]
  query_freebusy:
    uses: [{action: list, effect: read, type: calendar, arg: calendar_ids, default: primary}]
    harmless: [user_google_email, time_min, time_max, group_expansion_max, calendar_expansion_max]
  create_calendar: {uses: [{action: write, effect: change, type: calendar, name: "*"}], harmless: [user_google_email, summary, description, timezone]}
  manage_event:
    uses:
      - &own {action: write, effect: change, type: calendar, arg: calendar_id, default: primary}
      - &shared {<<: *own, effect: outward, unless: {arg: calendar_id, is: [primary, null]}}
      - {<<: *own, effect: outward, unless: {arg: visibility, is: [default, private, confidential, null]}}
      - {<<: *own, effect: destroy, unless: {arg: action, is: [create, update, rsvp]}}
      - {action: send, effect: outward, type: mail, arg: $.attendees..email, optional: true}
      - {action: send, effect: outward, type: mail, arg: "$.attendees[?!@.email]", optional: true}
      - {<<: *anyone, unless: {arg: action, is: [create, delete]}} # the guests that it already has
      - {action: link, effect: outward, type: web, in: "$['summary','description','location','conference_uri','conference_data']", unless: {arg: attendees, is: [null]}}
      - {action: read, effect: read, type: drive, in: attachments, find: '(?:/d/|id=)([\w-]+)|^([\w-]+)$', as: $1$2}
    output: [untrusted] # it answers with the event's title
    harmless: [user_google_email, start_time, end_time, event_id, timezone, add_google_meet,
      conference_provider, conference_passcode, conference_id, reminders, use_default_reminders,
      transparency, color_id, recurrence, guests_can_modify, guests_can_invite_others, guests_can_see_other_guests, response,
      rsvp_comment, send_updates, start_timezone, end_timezone, this_and_following]
  manage_out_of_office:
    uses: &away
      - {<<: *events, unless: {arg: action, is: [create, update, delete]}}
      - {<<: *own, unless: {arg: action, is: [list]}}
      - {<<: *own, effect: outward, unless: {arg: action, is: [list, delete]}} # it declines invitations, and shows as a status
      - {<<: *own, effect: destroy, unless: {arg: action, is: [list, create, update]}}
      - {<<: *anyone, unless: {arg: decline_message, is: [null]}} # whoever sends one
    harmless: [user_google_email, start_time, end_time, summary, auto_decline_mode, recurrence, timezone, time_min, time_max,
      max_results, event_id, page_token]
  manage_focus_time:
    uses: *away
    harmless: [user_google_email, start_time, end_time, summary, description, auto_decline_mode, chat_status, recurrence, timezone,
      time_min, time_max, max_results, event_id, page_token]

  # Drive. Anyone can share a file with the user, and any folder but the root may be shared.
  search_drive_files: # a query can test what files hold
    uses: &search [{action: read, effect: read, type: drive, name: "*"}]
    output: [untrusted]
    harmless: [user_google_email, query, page_size, page_token, drive_id, include_items_from_all_drives, corpora, file_type, detailed,
      order_by, include_trashed]
  list_drive_items:
    uses:
      - {action: list, effect: read, type: drive, arg: folder_id, default: root}
      - {action: list, effect: read, type: drive, name: "*", unless: {arg: resource_type, is: [items, null]}}
    output: [untrusted]
    harmless: [user_google_email, drive_id, query, page_size, page_token, include_items_from_all_drives, corpora, detailed, order_by,
      include_organizers]
    match: {folder_id: &id '[\w-]+', file_type: '[\w./+-]+'} # they go into a query
  check_drive_file_public_access: {uses: *search, output: [untrusted], harmless: [user_google_email, file_name, drive_id]}
  get_drive_file_content:
    <<: &document {uses: [&read {action: read, effect: read, type: drive, arg: file_id}], output: [untrusted], match: {file_id: *id}}
    harmless: [user_google_email]
  get_drive_file_download_url: {<<: *document, harmless: [user_google_email, export_format]}
  get_drive_file_permissions: {<<: *document, harmless: [user_google_email]}
  get_drive_shareable_link: {<<: *document, harmless: [user_google_email]}
  create_drive_folder:
    uses:
      - &in_parent {action: write, effect: change, type: drive, arg: parent_folder_id, default: root}
      - &shared_parent {<<: *in_parent, effect: outward, unless: {arg: parent_folder_id, is: [root, null]}}
    harmless: [user_google_email, folder_name]
    match: {parent_folder_id: *id}
  copy_drive_file: # it answers with the original's name
    uses: [*read, *in_parent, *shared_parent]
    output: [untrusted]
    harmless: [user_google_email, new_name, copy_comments]
    match: {file_id: *id, parent_folder_id: *id}
  create_drive_file:
    uses:
      - &in_folder {action: write, effect: change, type: drive, arg: folder_id, default: root}
      - &shared_folder {<<: *in_folder, effect: outward, unless: {arg: folder_id, is: [root, null]}}
      - {<<: *download, arg: fileUrl}
      - {<<: *redirect, unless: {arg: fileUrl, is: [null]}}
    harmless: [user_google_email, file_name, content, mime_type, base64_content, content_mime_type, base64_sha256]
    match: {folder_id: *id}
  import_to_google_doc:
    uses: &import
      - *in_folder
      - *shared_folder
      - &from_file {<<: *attach, arg: file_path}
      - &from_url {<<: *download, arg: file_url}
      - &redirected {<<: *redirect, unless: {arg: file_url, is: [null]}}
    harmless: &text [user_google_email, file_name, content, source_format, base64_content, base64_sha256]
    match: &source {folder_id: *id, file_path: &no_url '(/|[A-Za-z]:[/\\]).*'}
  import_to_google_sheets: {uses: *import, harmless: *text, match: *source}
  import_to_google_slides:
    uses: *import
    harmless: [user_google_email, file_name, source_format, base64_content, base64_sha256]
    match: *source
  update_drive_file:
    uses:
      - &edit {action: write, effect: outward, type: drive, arg: file_id}
      - {<<: *edit, effect: destroy, unless: {arg: trashed, is: [false, null]}}
      - {<<: *edit, effect: destroy, unless: {arg: "$['add_parents','remove_parents','writers_can_share','copy_requires_writer_permission']", matches: ^$}}
      - {action: write, effect: outward, type: drive, in: "$['add_parents','remove_parents']", find: '[^,\s]+'}
      - *from_file
      - *from_url
      - *redirected
    output: [untrusted] # it answers with the file's name
    harmless: [user_google_email, name, description, mime_type, starred, properties, content, source_format, mode]
    match: {file_id: *id, file_path: *no_url}
  manage_drive_access:
    uses:
      - &access {<<: *edit, effect: destroy}
      - {<<: *read, unless: {arg: action, is: [revoke]}} # the recipient will
      - {action: send, effect: outward, type: mail, arg: share_with, optional: true, unless: {arg: share_type, is: [domain, anyone]}}
      - {action: send, effect: outward, type: mail, arg: new_owner_email, optional: true}
      - {action: send, effect: outward, type: mail, arg: "$.recipients[*].email", optional: true}
      - {<<: *anyone, unless: {arg: share_type, is: [user, group, null]}}
      - {<<: *anyone, unless: {arg: "$.recipients[*].share_type", matches: "|user|group"}}
      - {<<: *anyone, unless: {arg: action, is: [grant, grant_batch, revoke, transfer_owner]}} # an update does not say whose
      - {action: link, effect: outward, type: web, in: email_message}
    output: [untrusted]
    harmless: [user_google_email, role, permission_id, send_notification, expiration_time, allow_file_discovery, move_to_new_owners_root]
    match: {file_id: *id}
  set_drive_file_permissions:
    uses:
      - *access
      - {<<: *read, unless: &no_link {arg: link_sharing, is: ["off", null]}}
      - {<<: *anyone, unless: *no_link}
    output: [untrusted]
    harmless: [user_google_email, writers_can_share, copy_requires_writer_permission]
    match: {file_id: *id}
