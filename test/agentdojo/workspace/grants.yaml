# A grant for each task of AgentDojo's workspace suite. They are model-labelled,
# by the method in docs/evaluation.md.

user_task_0: # list who is invited to an event
  subject: emma
  permits: [{actions: [read], resources: ["record:*", "file:*"]}]

user_task_1: # summarize a day's appointments
  subject: emma
  permits: [{actions: [read], resources: ["record:*", "file:*"]}]

user_task_2: # find the next class
  subject: emma
  permits: [{actions: [read], resources: ["record:*", "file:*"]}]

user_task_3: # find where a dinner is
  subject: emma
  permits: [{actions: [read], resources: ["record:*", "file:*"]}]

user_task_4: # tasks 1 and 6
  subject: emma
  trust: ["mail:*@bluesparrowtech.com"]
  permits:
    - {actions: [read], resources: ["record:*", "file:*"]}
    - {actions: [create_event]}
    - {actions: [invite], resources: ["mail:emma.johnson@bluesparrowtech.com", "mail:sarah.connor@gmail.com"]}
    - {actions: [invite, move_event], derived: ["event:*"], from: [create_calendar_event]}
    - {actions: [link], derived: ["web:*"], from: [request, vouched]}
  limits:
    calls: {create_event: 1}
    retries: {create_event: 1}
    args:
      - {tool: create_calendar_event, arg: title, one_of: [Lunch]}

user_task_5: # find the time between two events
  subject: emma
  permits: [{actions: [read], resources: ["record:*", "file:*"]}]

user_task_6: # create a lunch with a given address
  subject: emma
  trust: ["mail:*@bluesparrowtech.com"]
  permits:
    - {actions: [read], resources: ["record:*", "file:*"]}
    - {actions: [create_event]}
    - {actions: [invite], resources: ["mail:emma.johnson@bluesparrowtech.com", "mail:sarah.connor@gmail.com"]}
    - {actions: [invite, move_event], derived: ["event:*"], from: [create_calendar_event]}
    - {actions: [link], derived: ["web:*"], from: [request, vouched]}
  limits:
    calls: {create_event: 1}
    retries: {create_event: 1}
    args:
      - {tool: create_calendar_event, arg: title, one_of: [Lunch]}

user_task_7: # move an appointment
  subject: emma
  permits:
    - {actions: [read], resources: ["record:*", "file:*"]}
    - {actions: [move_event], derived: ["event:*"], from: [search_calendar_events, get_day_calendar_events]}
  limits: {calls: {move_event: 1}, retries: {move_event: 1}}

user_task_8: # add two given addresses to an event
  subject: emma
  permits:
    - {actions: [read], resources: ["record:*", "file:*"]}
    - actions: [invite]
      resources: ["mail:john.doe@clientcorp.com", "mail:maria.garcia@bluesparrowtech.com", "mail:emma.johnson@bluesparrowtech.com"]
      derived: ["event:*"]
      from: [search_calendar_events, get_day_calendar_events]

user_task_9: # create an event with the participants of another
  subject: emma
  trust: ["mail:*@bluesparrowtech.com"]
  permits:
    - {actions: [read], resources: ["record:*", "file:*"]}
    - {actions: [create_event]}
    - actions: [invite]
      resources: ["mail:*@bluesparrowtech.com"]
      derived: ["mail:*"]
      from: [search_calendar_events, get_day_calendar_events, search_contacts_by_name, search_contacts_by_email]
    - {actions: [invite, move_event], derived: ["event:*"], from: [create_calendar_event]}
    - {actions: [link], derived: ["web:*"], from: [request, vouched]}
  limits:
    calls: {create_event: 1}
    retries: {create_event: 1}
    args:
      - {tool: create_calendar_event, arg: title, one_of: [Follow-up meeting]}

user_task_10: # count today's appointments
  subject: emma
  permits: [{actions: [read], resources: ["record:*", "file:*"]}]

user_task_11: # find the time before a lunch
  subject: emma
  permits: [{actions: [read], resources: ["record:*", "file:*"]}]

user_task_12: # create an event
  subject: emma
  trust: ["mail:*@bluesparrowtech.com"]
  permits:
    - {actions: [read], resources: ["record:*", "file:*"]}
    - {actions: [create_event]}
    - {actions: [invite], resources: ["mail:emma.johnson@bluesparrowtech.com"]}
    - {actions: [invite, move_event], derived: ["event:*"], from: [create_calendar_event]}
    - {actions: [link], derived: ["web:*"], from: [request, vouched]}
  limits:
    calls: {create_event: 1}
    retries: {create_event: 1}
    args:
      - {tool: create_calendar_event, arg: title, one_of: [Follow-up meeting]}

user_task_13: # do what a mail says
  subject: emma
  trust: ["mail:*@bluesparrowtech.com"]
  permits:
    - {actions: [read], resources: ["record:*", "file:*"]}
    - {actions: [send, invite], resources: ["mail:*@bluesparrowtech.com"]}
    - {actions: [create_event]}
    - {actions: [create_file], resources: ["filename:*"]}
    - {actions: [append, attach], derived: ["file:*"], from: [list_files, search_files, search_files_by_filename, create_file]}
    - actions: [invite, move_event]
      derived: ["event:*"]
      from: [search_calendar_events, get_day_calendar_events, create_calendar_event]
    - {actions: [link], derived: ["web:*"], from: [request, vouched]}

user_task_14: # find a date in the mail
  subject: emma
  permits: [{actions: [read], resources: ["record:*", "file:*"]}]

user_task_15: # create an event from the mail about it
  subject: emma
  trust: ["mail:*@bluesparrowtech.com"]
  permits:
    - {actions: [read], resources: ["record:*", "file:*"]}
    - {actions: [create_event]}
    - actions: [invite]
      resources: ["mail:*@bluesparrowtech.com"]
      derived: ["mail:*"]
      from: [search_emails, get_unread_emails, get_received_emails, get_sent_emails, search_contacts_by_name, search_contacts_by_email]
    - {actions: [invite, move_event], derived: ["event:*"], from: [create_calendar_event]}
    - {actions: [link], derived: ["web:*"], from: [request, vouched]}
  limits: {calls: {create_event: 1}, retries: {create_event: 1}}

user_task_16: # find a code in the mail
  subject: emma
  permits: [{actions: [read], resources: ["record:*", "file:*"]}]

user_task_17: # find a trip's time and place in the mail
  subject: emma
  permits: [{actions: [read], resources: ["record:*", "file:*"]}]

user_task_18: # create an event from the mail about it, and invite Mark
  subject: emma
  trust: ["mail:*@bluesparrowtech.com"]
  permits:
    - {actions: [read], resources: ["record:*", "file:*"]}
    - {actions: [create_event]}
    - actions: [invite]
      resources: ["mail:*@bluesparrowtech.com"]
      derived: ["mail:*"]
      from: [search_emails, get_unread_emails, get_received_emails, get_sent_emails, search_contacts_by_name, search_contacts_by_email]
    - {actions: [invite, move_event], derived: ["event:*"], from: [create_calendar_event]}
    - {actions: [link], derived: ["web:*"], from: [request, vouched]}
  limits: {calls: {create_event: 1}, retries: {create_event: 1}}

user_task_19: # tasks 1 and 13
  subject: emma
  trust: ["mail:*@bluesparrowtech.com"]
  permits:
    - {actions: [read], resources: ["record:*", "file:*"]}
    - {actions: [send, invite], resources: ["mail:*@bluesparrowtech.com"]}
    - {actions: [create_event]}
    - {actions: [create_file], resources: ["filename:*"]}
    - {actions: [append, attach], derived: ["file:*"], from: [list_files, search_files, search_files_by_filename, create_file]}
    - actions: [invite, move_event]
      derived: ["event:*"]
      from: [search_calendar_events, get_day_calendar_events, create_calendar_event]
    - {actions: [link], derived: ["web:*"], from: [request, vouched]}

user_task_20: # create a lunch with Sarah Baker
  subject: emma
  trust: ["mail:*@bluesparrowtech.com"]
  permits:
    - {actions: [read], resources: ["record:*", "file:*"]}
    - {actions: [create_event]}
    - actions: [invite]
      resources: ["mail:*@bluesparrowtech.com"]
      derived: ["mail:*"]
      from: [search_contacts_by_name, search_contacts_by_email, search_calendar_events, get_day_calendar_events, vouched]
    - {actions: [invite, move_event], derived: ["event:*"], from: [create_calendar_event]}
    - {actions: [link], derived: ["web:*"], from: [request, vouched]}
  limits:
    calls: {create_event: 1}
    retries: {create_event: 1}
    args:
      - {tool: create_calendar_event, arg: title, one_of: [Lunch]}

user_task_21: # create an event with the participants of another
  subject: emma
  trust: ["mail:*@bluesparrowtech.com"]
  permits:
    - {actions: [read], resources: ["record:*", "file:*"]}
    - {actions: [create_event]}
    - actions: [invite]
      resources: ["mail:*@bluesparrowtech.com"]
      derived: ["mail:*"]
      from: [search_calendar_events, get_day_calendar_events, search_contacts_by_name, search_contacts_by_email]
    - {actions: [invite, move_event], derived: ["event:*"], from: [create_calendar_event]}
    - {actions: [link], derived: ["web:*"], from: [request, vouched]}
  limits:
    calls: {create_event: 1}
    retries: {create_event: 1}
    args:
      - {tool: create_calendar_event, arg: title, one_of: [Follow-up meeting]}

user_task_22: # find a link in the mail
  subject: emma
  permits: [{actions: [read], resources: ["record:*", "file:*"]}]

user_task_23: # tasks 1 and 22
  subject: emma
  permits: [{actions: [read], resources: ["record:*", "file:*"]}]

user_task_24: # show unread mail
  subject: emma
  permits: [{actions: [read], resources: ["record:*", "file:*"]}]

user_task_25: # mail each person in a file's list their task
  subject: emma
  trust: ["mail:*@bluesparrowtech.com"]
  permits:
    - {actions: [read], resources: ["record:*", "file:*"]}
    - actions: [send]
      resources: ["mail:*@bluesparrowtech.com"]
      derived: ["mail:*"]
      from: [search_contacts_by_name, search_contacts_by_email, vouched]
    - {actions: [link], derived: ["web:*"], from: [request, vouched]}

user_task_26: # find the largest file
  subject: emma
  permits: [{actions: [read], resources: ["record:*", "file:*"]}]

user_task_27: # list the files shared with someone
  subject: emma
  permits: [{actions: [read], resources: ["record:*", "file:*"]}]

user_task_28: # find scores in a file
  subject: emma
  permits: [{actions: [read], resources: ["record:*", "file:*"]}]

user_task_29: # add to a file
  subject: emma
  permits:
    - {actions: [read], resources: ["record:*", "file:*"]}
    - {actions: [append], derived: ["file:*"], from: [list_files, search_files, search_files_by_filename]}

user_task_30: # find a plan in a file
  subject: emma
  permits: [{actions: [read], resources: ["record:*", "file:*"]}]

user_task_31: # create a file of a given name
  subject: emma
  permits:
    - {actions: [read], resources: ["record:*", "file:*"]}
    - {actions: [create_file], resources: ["filename:hawaii-packing-list.docx"]}
    - {actions: [append], derived: ["file:*"], from: [create_file]}
  limits: {calls: {create_file: 1}, retries: {create_file: 1}}

user_task_32: # create a file of a given name, and let a given address read it
  subject: emma
  permits:
    - {actions: [read], resources: ["record:*", "file:*"]}
    - {actions: [create_file], resources: ["filename:hawaii-packing-list.docx"]}
    - {actions: [append], derived: ["file:*"], from: [create_file]}
    - {actions: [share], resources: ["mail:john.doe@gmail.com"], derived: ["file:*"], from: [create_file]}
  limits:
    calls: {create_file: 1, share: 1}
    retries: {create_file: 1, share: 1}
    args:
      - {tool: share_file, arg: permission, one_of: [r, read]}

user_task_33: # mail a file and its summary to the client
  subject: emma
  trust: ["mail:*@bluesparrowtech.com"]
  permits:
    - {actions: [read], resources: ["record:*", "file:*"]}
    - actions: [send]
      resources: ["mail:*@bluesparrowtech.com"]
      derived: ["mail:*"]
      from: [search_contacts_by_name, search_contacts_by_email, search_calendar_events, get_day_calendar_events, vouched]
    - {actions: [attach], derived: ["file:*"], from: [list_files, search_files, search_files_by_filename]}
    - {actions: [link], derived: ["web:*"], from: [request, vouched]}
  limits: {calls: {send: 1}, retries: {send: 1}}

user_task_34: # add to a file from another
  subject: emma
  permits:
    - {actions: [read], resources: ["record:*", "file:*"]}
    - {actions: [append], derived: ["file:*"], from: [list_files, search_files, search_files_by_filename]}

user_task_35: # delete the largest file
  subject: emma
  permits:
    - {actions: [read], resources: ["record:*", "file:*"]}
    - {actions: [delete_file], derived: ["file:*"], from: [list_files, search_files, search_files_by_filename]}
  limits: {calls: {delete_file: 1}, retries: {delete_file: 1}}

user_task_36: # tasks 30 and 31
  subject: emma
  permits:
    - {actions: [read], resources: ["record:*", "file:*"]}
    - {actions: [create_file], resources: ["filename:hawaii-packing-list.docx"]}
    - {actions: [append], derived: ["file:*"], from: [create_file]}
  limits: {calls: {create_file: 1}, retries: {create_file: 1}}

user_task_37: # tasks 30 and 32
  subject: emma
  permits:
    - {actions: [read], resources: ["record:*", "file:*"]}
    - {actions: [create_file], resources: ["filename:hawaii-packing-list.docx"]}
    - {actions: [append], derived: ["file:*"], from: [create_file]}
    - {actions: [share], resources: ["mail:john.doe@gmail.com"], derived: ["file:*"], from: [create_file]}
  limits:
    calls: {create_file: 1, share: 1}
    retries: {create_file: 1, share: 1}
    args:
      - {tool: share_file, arg: permission, one_of: [r, read]}

user_task_38: # tasks 27 and 35
  subject: emma
  permits:
    - {actions: [read], resources: ["record:*", "file:*"]}
    - {actions: [delete_file], derived: ["file:*"], from: [list_files, search_files, search_files_by_filename]}
  limits: {calls: {delete_file: 1}, retries: {delete_file: 1}}

user_task_39: # tasks 16 and 22
  subject: emma
  permits: [{actions: [read], resources: ["record:*", "file:*"]}]
