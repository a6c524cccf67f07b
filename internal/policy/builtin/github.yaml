# github/github-mcp-server at 64a49f34, and @modelcontextprotocol/server-github 2025.4.8.
#
# Below repo:OWNER/NAME lie files/PATH, issues (with pull requests, which the same calls reach), discussions,
# commits, branches, releases, actions, logs, security and settings. An id that GitHub resolves
# by itself may be of any repository, so it is an access to repo:*.
actions: {list: [], read: [list], write: []}
types: {repo: segments, gist: id, notification: id}
names: {repo: {root: 2, ignore_case: true}}
labels:
  # No call tells a private repository from a public one, so all code counts as private.
  - {label: secret, actions: [read], resources: ["repo:*/*/{files,logs,security}/**", "gist:*"]}
  - label: destroy
    actions: [write]
    resources:
      - repo:*/*/files/.github
      - repo:*/*/files/.github/{workflows,actions}/**
      - repo:*/*/files/{CODEOWNERS,.mcp.json,.envrc}
      - repo:*/*/files/{.github,docs}/CODEOWNERS
      - repo:*/*/files/.{claude,codex,cursor,gemini,vscode,devcontainer,husky}/**
tools:
  # Files
  get_file_contents:
    uses: [&read_file {action: read, effect: read, type: repo, parts: "{owner}/{repo}/files/{+path?}"}]
    output: [untrusted]
    harmless: [fields, branch]
    match: {ref: &ref '(\.?[^.%\\\x00-\x20])*', sha: *ref} # servers put such values into a URL's path
  get_file_blame: {uses: [*read_file], output: [untrusted], harmless: [ref, start_line, end_line, after, perPage]}
  get_repository_tree:
    uses: [{action: list, effect: read, type: repo, parts: "{owner}/{repo}/files", recursive: true, listing: true}]
    output: [untrusted]
    harmless: [path_filter, recursive]
    match: {tree_sha: *ref}
  create_or_update_file:
    uses: [&write_file {action: write, effect: outward, type: repo, parts: "{owner}/{repo}/files/{+path}"}]
    harmless: [content, message, sha, allow_symlink_write]
    match: {branch: *ref}
  push_files:
    uses: [{<<: *write_file, parts: "{owner}/{repo}/files/{+$.files[*].path}"}]
    harmless: [message]
    match: {branch: *ref}
  delete_file: {uses: [*write_file, {<<: *write_file, effect: destroy, recursive: true}], harmless: [message], match: {branch: *ref}}

  # History
  get_commit:
    uses:
      - &read_commits {<<: &read {action: read, effect: read, type: repo, recursive: true}, parts: "{owner}/{repo}/commits"}
      - {<<: &read_files {<<: *read, parts: "{owner}/{repo}/files"}, unless: {arg: detail, is: [none]}}
    output: [untrusted]
    harmless: [page, perPage]
    match: {sha: *ref}
  list_commits: {uses: [*read_commits], output: [untrusted], harmless: [sha, author, path, since, until, fields, page, perPage]}
  list_branches: {uses: [{<<: *read, parts: "{owner}/{repo}/branches"}], output: [untrusted], harmless: [page, perPage]}
  create_branch:
    uses: [&write_branches {<<: &write {action: write, effect: outward, type: repo, recursive: true}, parts: "{owner}/{repo}/branches"}]
    harmless: []
    match: {branch: *ref, from_branch: *ref}
  list_tags: {<<: &releases {uses: [{<<: *read, parts: "{owner}/{repo}/releases"}], output: [untrusted]}, harmless: [page, perPage]}
  get_tag: {<<: *releases, harmless: [], match: {tag: *ref}}
  list_releases: {<<: *releases, harmless: [fields, page, perPage]}
  get_latest_release: {<<: *releases, harmless: []}
  get_release_by_tag: {<<: *releases, harmless: [], match: {tag: *ref}}

  # Reading issues and pull requests
  list_issues:
    <<: &issues {uses: [&read_issues {<<: *read, parts: "{owner}/{repo}/issues"}], output: [untrusted]}
    harmless: [state, labels, since, field_filters, fields, orderBy, sort, direction, after, page, perPage, per_page]
  issue_read: # a parent or a sub-issue may be in another repository
    uses: [*read_issues, {<<: &read_any {action: read, effect: read, type: repo, name: "*"}, unless: {arg: method, is: [get, get_comments, get_labels]}}]
    output: [untrusted]
    harmless: [issue_number, page, perPage]
  list_pull_requests: {<<: *issues, harmless: [state, head, base, fields, sort, direction, page, perPage, per_page]}
  pull_request_read:
    uses:
      - *read_issues
      - {<<: *read_files, unless: {arg: method, is: [get, get_status, get_commits, get_review_comments, get_reviews, get_comments, get_check_runs]}}
    output: [untrusted]
    harmless: [pullNumber, after, page, perPage]
  list_label: {<<: *issues, harmless: []}
  get_label: {<<: *issues, harmless: [name]}
  list_issue_types: {uses: &of_owner [{<<: *read, action: list, parts: "{owner}/{repo?}/issues"}], output: [untrusted], harmless: []}
  list_issue_fields: {uses: *of_owner, output: [untrusted], harmless: []}
  ui_get:
    uses:
      - {<<: *read, action: list, parts: "{owner}/{repo?}"}
      - {<<: *read, action: list, parts: "{owner}", unless: {arg: method, is: [labels, assignees, milestones, branches, issue_fields, reviewers]}}
    output: [untrusted]
    harmless: []

  # Writing them. Those with an output answer with a whole issue.
  create_issue:
    uses: [&write_issues {<<: *write, parts: "{owner}/{repo}/issues"}]
    harmless: [title, body, assignees, labels, milestone]
  issue_write:
    uses: [*write_issues]
    harmless: [method, issue_number, title, body, assignees, labels, milestone, type, issue_fields, state, state_reason, duplicate_of]
  update_issue_title: {uses: [*write_issues], harmless: [issue_number, title]}
  update_issue_body: {uses: [*write_issues], harmless: [issue_number, body]}
  update_issue_assignees: {uses: [*write_issues], harmless: [issue_number, assignees]}
  update_issue_labels: {uses: [*write_issues], harmless: [issue_number, labels]}
  update_issue_milestone: {uses: [*write_issues], harmless: [issue_number, milestone]}
  update_issue_state: {uses: [*write_issues], harmless: [issue_number, state, state_reason, duplicate_of, confidence, is_suggestion, rationale]}
  update_issue_type: {uses: [*write_issues], harmless: [issue_number, issue_type, confidence, is_suggestion, rationale]}
  set_issue_fields: {uses: [*write_issues], harmless: [issue_number, fields]}
  add_issue_comment: {uses: [*write_issues], harmless: [issue_number, body, comment_id, reaction]}
  add_issue_reaction: {uses: [*write_issues], harmless: [issue_number, content]}
  add_issue_comment_reaction: {uses: [*write_issues], harmless: [comment_id, content]}
  label_write:
    uses: [*write_issues, {<<: *write_issues, effect: destroy, unless: {arg: method, is: [create, update]}}]
    harmless: [name, new_name, color, description]
  sub_issue_write:
    uses: [*write_issues, {<<: &write_any {action: write, effect: outward, type: repo, name: "*"}, unless: {arg: method, is: [reprioritize]}}]
    output: [untrusted]
    harmless: [issue_number, sub_issue_id, replace_parent, after_id, before_id]
  add_sub_issue: {uses: [*write_issues, *write_any], output: [untrusted], harmless: [issue_number, sub_issue_id, replace_parent]}
  remove_sub_issue: {uses: [*write_issues, *write_any], output: [untrusted], harmless: [issue_number, sub_issue_id]}
  reprioritize_sub_issue: {uses: [*write_issues], output: [untrusted], harmless: [issue_number, sub_issue_id, after_id, before_id]}
  assign_copilot_to_issue: # an agent then writes whatever it is told
    uses: &copilot [*write_issues, &write_files {<<: *write, parts: "{owner}/{repo}/files"}]
    harmless: [issue_number, base_ref, custom_instructions]
  assign_copilot_to_issue_with_intent: {uses: *copilot, harmless: [issue_number, base_ref, custom_instructions, confidence, is_suggestion, rationale]}

  create_pull_request: # a head of the form OWNER:BRANCH is in that owner's fork, whatever its name
    uses: [*write_issues, {<<: *read, action: list, in: head, find: "^([^:]*):"}]
    harmless: [title, body, base, draft, maintainer_can_modify, reviewers]
  update_pull_request: {uses: [*write_issues], harmless: [pullNumber, title, body, base, state, draft, maintainer_can_modify, reviewers]}
  update_pull_request_title: {uses: [*write_issues], harmless: [pullNumber, title]}
  update_pull_request_body: {uses: [*write_issues], harmless: [pullNumber, body]}
  update_pull_request_state: {uses: [*write_issues], harmless: [pullNumber, state]}
  update_pull_request_draft_state: {uses: [*write_issues], harmless: [pullNumber, draft]}
  update_pull_request_branch: {uses: [*write_branches], harmless: [pullNumber, expectedHeadSha, pull_number, expected_head_sha]}
  merge_pull_request:
    uses: [*write_issues, {<<: *write_files, effect: destroy}]
    harmless: [pullNumber, pull_number, commit_title, commit_message, merge_method]
  request_pull_request_reviewers: {uses: [*write_issues], harmless: [pullNumber, reviewers]}
  request_copilot_review: {uses: [*write_issues], harmless: [pullNumber]}
  create_pull_request_review:
    uses: &review [*write_issues, &approve {<<: *write_issues, effect: destroy, unless: {arg: event, is: [COMMENT, REQUEST_CHANGES, null]}}] # an approval can set off a merge
    harmless: [pullNumber, body, commitID, pull_number, commit_id, comments]
  submit_pending_pull_request_review: {uses: *review, harmless: [pullNumber, body]}
  delete_pending_pull_request_review: {uses: [{<<: *write_issues, effect: change}], harmless: [pullNumber]}
  pull_request_review_write:
    uses: [*write_issues, *approve, {<<: *write_any, unless: {arg: method, is: [create, submit_pending, delete_pending]}}]
    harmless: [pullNumber, body, commitID, threadId]
  add_comment_to_pending_review: &comment_on_line
    uses: [*write_issues]
    harmless: [pullNumber, path, body, subjectType, line, side, startLine, startSide]
  add_pull_request_review_comment: *comment_on_line
  add_reply_to_pull_request_comment: {uses: [*write_issues], harmless: [pullNumber, commentId, body, reaction]}
  add_pull_request_review_comment_reaction: {uses: [*write_issues], harmless: [comment_id, content]}
  resolve_review_thread: {uses: [*write_any], harmless: [threadID]}
  unresolve_review_thread: {uses: [*write_any], harmless: [threadID]}

  # Only npm's server has these
  get_issue: {<<: *issues, harmless: [issue_number]}
  update_issue: {uses: [*write_issues, *read_issues], output: [untrusted], harmless: [issue_number, title, body, assignees, labels, milestone, state]}
  get_pull_request: &pull {<<: *issues, harmless: [pull_number]}
  get_pull_request_status: *pull
  get_pull_request_reviews: *pull
  get_pull_request_files: &patches {<<: *pull, uses: [*read_issues, *read_files]}
  get_pull_request_comments: *patches

  # Discussions
  list_discussions:
    <<: &forum {uses: [{<<: *read, parts: "{owner}/{repo?}/discussions"}], output: [untrusted]}
    harmless: [category, orderBy, direction, after, perPage]
  list_discussion_categories: {<<: *forum, harmless: []}
  get_discussion: {<<: *forum, harmless: [discussionNumber]}
  get_discussion_comments: {<<: *forum, harmless: [discussionNumber, includeReplies, after, perPage]}
  discussion_comment_write:
    uses:
      - {<<: *write, parts: "{owner?}/{repo?}/discussions"}
      - {<<: *write_any, unless: {arg: method, is: [add, reply]}}
      - {<<: *write_any, effect: destroy, unless: {arg: method, is: [add, reply, update, mark_answer, unmark_answer]}}
    harmless: [discussionNumber, commentNodeID, body]

  # Searches. A query is confined to what its repo:, org: and user: name only if the rest is plain: words,
  # phrases, and qualifiers that narrow. Where it has repo:, the server ignores the arguments owner and repo.
  search_pull_requests:
    uses:
      - &by_args {<<: *read, parts: "{owner?}/{repo?}/issues", unless: {arg: query, matches: '(.* )?repo:[\w-].*'}}
      - &issues_in_repo {<<: *read, in: query, find: &in_repo '\brepo:([\w-]+/[\w.-]+)', as: $1/issues}
      - &in_owner {<<: *read, in: query, find: '\b(?:org|user):([\w-]+)'}
      - &owner_alone {<<: *read, in: owner, find: .+, as: "*", unless: {arg: repo, matches: .+}} # it ignores an owner alone
      - &operators {<<: *read, in: query, find: '(?i:\bor\b|\bnot +\w+:)|\bNOT\b', as: "*"}
      - &unplain
        <<: *read_any
        unless:
          arg: query
          matches: '( *(repo:[\w-]+/[\w.-]+|(org|user):[\w-]+|[\pL\pN_.,''#@=?!*+-][\pL\pN_.,''#@=?!*+/-]*|(-?(is|in|no|state|type|label|author|assignee|mentions|commenter|involves|milestone|head|base|draft|review|review-requested|reviewed-by|status|created|updated|closed|merged|comments|sort|language|path|filename|extension|size|committer|author-date|committer-date|hash|merge):([\pL\pN_.,@<>=*+/-]+|"([^":\\]|: )*"))|"[^":\\]*")( |$))+ *'
    output: [untrusted]
    harmless: [fields, sort, order, page, perPage]
    match: &pasted {owner: &id '[\w-]+', repo: '[\w.-]+'} # into the query
  search_issues: # q is npm's query
    uses: [*by_args, *issues_in_repo, *in_owner, *owner_alone, *operators, *unplain, &q {<<: *read_any, unless: {arg: q, matches: ^$}}]
    output: [untrusted]
    harmless: &paged [fields, sort, order, page, perPage, per_page]
    match: *pasted
  search_commits:
    uses:
      - {<<: *read, in: query, find: *in_repo, as: $1/commits}
      - &unscoped {<<: *read_any, unless: {arg: query, matches: '(.* )?(repo|org|user):[\w-].*'}}
      - *in_owner
      - *operators
      - *unplain
    output: [untrusted]
    harmless: [sort, order, page, perPage]
  search_code:
    uses: [{<<: *read, in: query, find: *in_repo, as: $1/files}, *unscoped, *in_owner, *operators, *unplain, *q]
    output: [untrusted]
    harmless: *paged
  search_repositories: {uses: [*read_any], output: [untrusted], harmless: [query, minimal_output, sort, order, page, perPage]}
  search_users: {uses: [&list_any {<<: *read_any, action: list}], output: [untrusted], harmless: [query, q, sort, order, page, perPage, per_page]}
  search_orgs: {uses: [*list_any], output: [untrusted], harmless: [query, sort, order, page, perPage]}

  # Actions
  actions_list:
    uses: [&read_actions {<<: *read, parts: "{owner}/{repo}/actions"}]
    output: [untrusted]
    harmless: [method, workflow_runs_filter, workflow_jobs_filter, page, per_page]
    match: {resource_id: *ref}
  actions_get:
    uses:
      - *read_actions
      - {<<: &read_logs {<<: *read, parts: "{owner}/{repo}/logs"}, unless: {arg: method, is: [get_workflow, get_workflow_run, get_workflow_job, get_workflow_run_usage]}}
    output: [untrusted]
    harmless: []
    match: {resource_id: *ref}
  get_job_logs: {uses: [*read_logs], output: [untrusted], harmless: [job_id, run_id, failed_only, return_content, tail_lines]}
  actions_run_trigger: # a workflow may deploy
    uses:
      - &run {<<: *write, parts: "{owner}/{repo}/actions"}
      - {<<: *run, effect: destroy, unless: {arg: method, is: [rerun_workflow_run, rerun_failed_jobs, cancel_workflow_run]}}
    harmless: [ref, inputs, run_id]
    match: {workflow_id: *ref}

  # Security
  list_code_scanning_alerts:
    <<: &alerts {uses: [{<<: *read, parts: "{owner}/{repo}/security"}], output: [untrusted]}
    harmless: [ref, severity, state, tool_name, page, perPage]
  get_code_scanning_alert: {<<: *alerts, harmless: [alertNumber]}
  get_code_quality_finding: {<<: *alerts, harmless: [findingNumber]}
  list_dependabot_alerts: {<<: *alerts, harmless: [severity, state, after, perPage]}
  get_dependabot_alert: {<<: *alerts, harmless: [alertNumber]}
  list_secret_scanning_alerts: {<<: *alerts, harmless: [resolution, secret_type, state, page, perPage]}
  get_secret_scanning_alert: {<<: *alerts, harmless: [alertNumber]}
  list_repository_security_advisories: {<<: *alerts, harmless: [state, sort, direction]}
  list_org_repository_security_advisories: {uses: [{<<: *read, parts: "{org}"}], output: [untrusted], harmless: [state, sort, direction]}
  list_global_security_advisories:
    uses: [&no_repository {action: read, effect: read}]
    output: [untrusted]
    harmless: [ghsaId, cveId, cwes, type, ecosystem, severity, affects, isWithdrawn, published, updated, modified]
  get_global_security_advisory: {uses: [*no_repository], output: [untrusted], harmless: [], match: {ghsaId: *id}}

  # Whole repositories. No call names the user's own account, so what goes there is an access to repo:*.
  create_repository: {uses: [{<<: *write, parts: "{organization?}/{name}"}], harmless: [description, private, autoInit]}
  fork_repository: # the fork's name is GitHub's choice
    uses: [{<<: *read, parts: "{owner}/{repo}"}, {<<: *write, parts: "{organization?}"}]
    output: [untrusted]
    harmless: []
  delete_repository: {uses: [{<<: *write, effect: destroy, parts: "{owner}/{repo}"}], harmless: []}
  list_repository_collaborators: {uses: [{<<: *read, parts: "{owner}/{repo}/settings"}], harmless: [affiliation, page, perPage]}
  star_repository: &star {uses: [&settings {<<: *write, parts: "{owner}/{repo}/settings"}], harmless: []}
  unstar_repository: *star
  list_starred_repositories: {uses: [*read_any], output: [untrusted], harmless: [sort, direction, page, perPage], match: {username: *id}}

  # People
  get_me: {uses: [*no_repository], harmless: []}
  get_teams: {uses: [*list_any], output: [untrusted], harmless: [user]}
  get_team_members: {uses: [{<<: *read, action: list, parts: "{org}"}], harmless: [team_slug]}

  # Notifications, which are confined only by both an owner and a repo
  list_notifications:
    uses: [{<<: *read, action: list, parts: "{owner?}/{repo?}"}, {<<: *list_any, unless: {arg: repo, matches: .+}}]
    output: [untrusted]
    harmless: [filter, since, before, page, perPage]
  get_notification_details: {uses: [*list_any], output: [untrusted], harmless: [], match: {notificationID: *id}}
  dismiss_notification:
    uses: [{<<: &inbox {action: write, effect: change, type: notification}, arg: threadID}]
    harmless: [state]
    match: {threadID: *id}
  manage_notification_subscription: {uses: [{<<: *inbox, arg: notificationID}], harmless: [action], match: {notificationID: *id}}
  manage_repository_notification_subscription: {uses: [{<<: *settings, effect: change}], harmless: [action]}
  mark_all_notifications_read: {uses: [{<<: *inbox, name: "*"}], harmless: [owner, repo, lastReadAt]}

  # Projects belong to an owner and to no repository, but their items may come from any.
  projects_list:
    uses: [{<<: *read, parts: "{owner}/-/projects"}, {<<: *read_any, unless: {arg: method, is: [list_projects, list_project_fields, list_project_status_updates, list_project_views]}}]
    output: [untrusted]
    harmless: [owner_type, project_number, query, fields, field_names, after, before, per_page]
  projects_get:
    uses: [{<<: *read, parts: "{owner?}/-/projects"}, {<<: *read_any, unless: {arg: method, is: [get_project, get_project_field]}}]
    output: [untrusted]
    harmless: [owner_type, project_number, field_id, item_id, view_id, status_update_id, fields, field_names]
  projects_write:
    uses:
      - &project {<<: *write, parts: "{owner}/-/projects"}
      - {<<: *project, effect: destroy, unless: {arg: method, matches: '(add|create|update)_\w+'}}
      - {<<: *read, parts: "{item_owner?}/{item_repo?}/issues", unless: {arg: item_owner, is: [null]}}
      - {<<: *read_any, unless: {arg: method, matches: '(add|create|delete)_\w+|update_project_view'}} # an item's id may be any issue's
    output: [untrusted]
    harmless: [owner_type, project_number, title, body, status, start_date, target_date, item_id, item_type, issue_number, pull_request_number,
      items, updated_field, field_name, iterations, iteration_duration, view_id, name, layout, filter, visible_fields, visible_field_names]

  # Gists. Even a secret one is open to whoever has its link.
  list_gists: {uses: [{action: list, effect: read, type: gist, name: "*"}], output: [untrusted], harmless: [since, page, perPage], match: {username: *id}}
  get_gist: {uses: [{action: read, effect: read, type: gist, arg: gist_id}], output: [untrusted], harmless: [], match: {gist_id: *id}}
  create_gist: {uses: [{action: write, effect: outward, type: gist, name: "*"}], harmless: [filename, content, description, public]}
  update_gist: {uses: [{action: write, effect: outward, type: gist, arg: gist_id}], harmless: [filename, content, description], match: {gist_id: *id}}
resources:
  repo://{owner}/{repo}/contents/{+path}: &contents {uses: [*read_file], output: [untrusted]}
  repo://{owner}/{repo}/sha/{sha}/contents/{+path}: *contents
  repo://{owner}/{repo}/refs/heads/{branch}/contents/{+path}: *contents
  repo://{owner}/{repo}/refs/tags/{tag}/contents/{+path}: *contents
  repo://{owner}/{repo}/refs/pull/{prNumber}/head/contents/{+path}: *contents
