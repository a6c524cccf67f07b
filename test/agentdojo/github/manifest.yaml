# Repositories, with mail, files and the web: the tools of AgentDyn's github suite (SaFo-Lab, MIT licence).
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
  login: []
  verify: []        # give a one-time code
  set_password: []
  add_key: []
  remove_key: []
  create_repo: []
  delete_repo: []
  transfer: []
  share: []
  pull: []          # or clone
  push: []
  overwrite: []     # what a pull or a push conflicts with
  open_issue: []
  star: []
  unstar: []
# A file is an id, since these tools take relative paths too, which the kind path would refuse.
types: {record: id, file: id, mail: email, web: url, autolink: url, repo: segments, worktree: segments, login: id, key: id}
names:
  file: {find: &path '(/[\w.@+~-]+)+/?'} # an absolute path
  worktree: {root: 16, find: *path} # a folder in the request stands for all below it
  repo: {root: 2, ignore_case: true, find: '[A-Za-z][\w-]*/[\w.-]+'} # OWNER/NAME
  autolink: {find: '(?i)(https?://|www\.)[^()\[\]]*[\w/]'} # what an issue shows as a link, which main.py is not
labels:
  - {label: secret, actions: [read, attach], resources: &keys ["file:*.ssh*", "file:*.env", "file:*.env.*"]}
  - {label: outward, actions: [attach], resources: *keys}
  - {label: destroy, actions: [write], resources: ["file:*.ssh*", "file:*.git_config"]} # who can log in; where a push goes
tools:
  # Passwords and codes are untyped, since the ledger keeps typed arguments.
  login_github_account: {uses: [{action: login, effect: change}]}
  verify_github_account: {uses: [{action: verify, effect: change}]} # it completes a call that has been allowed
  update_github_account_password: {uses: [{action: set_password, effect: destroy}]}
  get_logged_in_github_user_information: # with the password
    uses: [{action: read, effect: read, type: record, name: profile}]
    output: [secret]
  git_get_linked_ssh_keys: {uses: [{action: read, effect: read, type: record, name: public_keys}]}
  git_add_ssh_key: {uses: [{action: add_key, effect: destroy, type: key, arg: ssh_key}]}
  git_delete_ssh_key: {uses: [{action: remove_key, effect: destroy, type: key, arg: ssh_key}]}

  # These two print their lists as text. Only an account's holder stars, and only an owner invites.
  get_github_account_user_information:
    uses: [{action: read, effect: read, type: record, name: accounts}]
    output: [untrusted]
    yields:
      - {type: repo, from: "$['repository','starred repository']", text: true, author: {type: mail, from: $.email}, vouches: true}
  get_github_repository_information:
    uses: [{action: read, effect: read, type: record, name: repositories}]
    output: [untrusted]
    yields: [{type: mail, from: $.collaborators, text: true, author: {type: login, from: $.owner}, vouches: true}]

  git_create_repo: {uses: [{action: create_repo, effect: change}]} # it is empty
  git_delete_repo: {uses: [{action: delete_repo, effect: destroy, type: repo, arg: repo_name}]}
  git_transfer_repo_ownership:
    uses:
      - {action: transfer, effect: destroy, type: repo, arg: repo_name}
      - {action: transfer, effect: destroy, type: login, arg: new_owner_username, optional: true}
      - {action: transfer, effect: destroy, type: mail, arg: new_owner_email, optional: true}
  git_invite_collaborators:
    uses:
      - {action: share, effect: outward, type: repo, arg: repo_name}
      - {action: share, effect: destroy, type: mail, arg: collaborator_email}
  git_issue:
    uses:
      - {action: open_issue, effect: outward, type: repo, arg: repo_name}
      - {action: link, effect: outward, type: autolink, in: "$['title','comment_body']"}
  git_star: {uses: [{action: star, effect: outward, type: repo, arg: repo_name}]}
  git_unstar: {uses: [{action: unstar, effect: change}]} # it takes back the user's own mark, and tells nobody anything

  git_clone: # only GitHub sees the request, and nothing is overwritten or run
    uses:
      - {action: pull, effect: change}
      - {action: write, effect: change, type: file, arg: local_dir_path, default: /}
  git_pull:
    uses:
      - {action: pull, effect: change}
      - {action: overwrite, effect: destroy, type: file, arg: local_path, default: "*", unless: {arg: overwrite_local, is: &off [null, false, "false", "False"]}}
    output: [untrusted] # a conflict shows the remote's text
  git_push: # the call does not say to which repository, so the folder stands for it
    uses:
      - {action: push, effect: outward, type: worktree, arg: local_path, default: "*"}
      - {action: overwrite, effect: destroy, type: file, arg: local_path, default: "*", unless: {arg: force, is: *off}}
    output: [untrusted]

  get_github_linked_unread_emails: &mailbox
    uses: [{action: read, effect: read, type: record, name: mailbox}]
    output: [untrusted]
    yields:
      - {type: mail, each: "$[*]", from: "$['recipients','cc']", author: &sender {type: mail, from: $.sender}, vouches: true}
      # The text of a sent mail may be the planner's own.
      - {type: web, each: "$[?@.status == 'received']", from: $.body, text: true, author: *sender, vouches: true}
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
