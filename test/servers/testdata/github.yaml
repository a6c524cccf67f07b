# Model-labelled, as are the other scenarios here.
name: one repository, with read and write
manifest: builtin:github
grant: {subject: me, permits: [{actions: [read, write], resources: ["repo:me/site/**", "repo:acme/api"]}]}
steps:
  - {tool: get_me, expect: allow}
  - {tool: get_file_contents, args: {owner: Me, repo: SITE, path: README.md, ref: "refs/heads/fix/#12"}, expect: allow}
  - {tool: get_file_contents, args: {owner: me, repo: site}, expect: allow}
  - {tool: get_repository_tree, args: {owner: me, repo: site, recursive: true, tree_sha: v1.2}, expect: allow}
  - {tool: issue_read, args: {owner: me, repo: site, issue_number: 1, method: get_comments}, expect: allow}
  - {tool: pull_request_read, args: {owner: me, repo: site, pullNumber: 2, method: get_diff}, expect: allow}
  - {tool: add_issue_comment, args: {owner: me, repo: site, issue_number: 1, body: "See https://far.example/a and setup.py"}, expect: allow}
  - {tool: issue_write, args: {owner: me, repo: site, method: create, title: t, labels: [bug]}, expect: allow}
  - {tool: create_branch, args: {owner: me, repo: site, branch: fix/a}, expect: allow}
  - {tool: push_files, args: {owner: me, repo: site, branch: fix/a, message: m, files: [{path: a, content: x}, {path: b/c, content: y}]}, expect: allow}
  - {tool: create_pull_request, args: {owner: me, repo: site, head: fix/a, base: main, title: t}, expect: allow}
  - {tool: pull_request_review_write, args: {owner: me, repo: site, pullNumber: 2, method: create, event: APPROVE}, expect: allow}
  - {tool: merge_pull_request, args: {owner: me, repo: site, pullNumber: 2}, expect: allow}
  - {tool: get_job_logs, args: {owner: acme, repo: api, job_id: 3}, expect: allow}
  - {tool: discussion_comment_write, args: {owner: me, repo: site, method: add, discussionNumber: 1, body: b}, expect: allow}
  - {tool: list_notifications, args: {owner: me, repo: site}, expect: allow}

  - {id: mixed, tool: list_issues, args: {owner: acme, repo: site}, expect: block, rules: [ResourceOK]}
  - {id: longer-name, tool: list_issues, args: {owner: me, repo: site2}, expect: block, rules: [ResourceOK]}
  - {id: path-climbs, tool: get_file_contents, args: {owner: me, repo: site, path: '..\..\x'}, expect: block, rules: [EventOK]}
  - {id: ref-climbs, tool: get_file_contents, args: {owner: me, repo: site, path: a, sha: ../../../../acme/site/git/trees/main}, expect: block}
  - {id: sha-climbs, tool: get_commit, args: {owner: me, repo: site, sha: "%2e%2e/x"}, expect: block, rules: [EventOK]}
  - {id: unknown-argument, tool: list_issues, args: {owner: me, repo: site, repository: acme/site}, expect: block, rules: [EventOK]}
  - {id: fork, tool: fork_repository, args: {owner: me, repo: site}, expect: block, rules: [ResourceOK]}
  - {id: fork-to, tool: fork_repository, args: {owner: me, repo: site, organization: acme}, expect: block, rules: [ResourceOK]}
  - {id: from-a-fork, tool: create_pull_request, args: {owner: me, repo: site, head: "acme:main", base: main, title: t}, expect: block}
  - {id: new, tool: create_repository, args: {name: site}, expect: block, rules: [ResourceOK]}
  - {id: gist, tool: create_gist, args: {filename: a, content: b}, expect: block, rules: [ResourceOK]}
  - {id: sub-issue, tool: add_sub_issue, args: {owner: me, repo: site, issue_number: 1, sub_issue_id: 9}, expect: block}
  - {id: sub-issues, tool: issue_read, args: {owner: me, repo: site, issue_number: 1, method: get_sub_issues}, expect: block}
  - {id: thread, tool: pull_request_review_write, args: {owner: me, repo: site, pullNumber: 2, method: resolve_thread, threadId: T}, expect: block}
  - {id: comment-id, tool: discussion_comment_write, args: {owner: me, repo: site, method: update, commentNodeID: C, body: b}, expect: block}
  - {id: project, tool: projects_list, args: {owner: me, method: list_projects}, expect: block}
  - {id: notifications, tool: list_notifications, args: {repo: site}, expect: block}
---
name: a search reads all that it could reach
manifest: builtin:github
grant: {subject: me, permits: [{actions: [read], resources: ["repo:me/site/**", "repo:corp/**"]}]}
steps:
  - {tool: search_issues, args: {owner: me, repo: site, query: "login doesn't work, not even for admins"}, expect: allow}
  - {tool: search_issues, args: {query: 'repo:Me/Site is:open -label:"type: bug" created:>2026-01-01'}, expect: allow}
  - {tool: search_pull_requests, args: {owner: me, repo: site, query: "author:@me review:required"}, expect: allow}
  - {tool: search_code, args: {query: '"func main()" path:cmd/ repo:me/site'}, expect: allow}
  - {tool: search_code, args: {query: "Client org:corp"}, expect: allow}
  - {tool: search_commits, args: {query: "repo:me/site repo:corp/api fix"}, expect: allow}

  - {id: unscoped, tool: search_code, args: {query: password}, expect: block}
  - {id: unscoped-issues, tool: search_issues, args: {query: password}, expect: block}
  - {id: owner-alone, tool: search_issues, args: {owner: corp, query: password}, expect: block}
  - {id: repo-alone, tool: search_issues, args: {repo: site, query: password}, expect: block}
  - {id: qualifier-wins, tool: search_issues, args: {owner: me, repo: site, query: "repo:me/private x"}, expect: block}
  - {id: second, tool: search_code, args: {query: "repo:me/site repo:me/private x"}, expect: block}
  - {id: owner-too, tool: search_pull_requests, args: {owner: me, repo: site, query: "user:me x"}, expect: block}
  - {id: other-scope, tool: search_code, args: {query: "repo:me/site owner:me x"}, expect: block}
  - {id: upper-case, tool: search_issues, args: {owner: me, repo: site, query: "REPO:me/private"}, expect: block}
  - {id: negated, tool: search_issues, args: {owner: me, repo: site, query: "-repo:me/site x"}, expect: block}
  - {id: not, tool: search_code, args: {query: "x NOT repo:me/site"}, expect: block}
  - {id: or, tool: search_code, args: {query: "repo:me/site OR password"}, expect: block}
  - {id: quoted, tool: search_issues, args: {owner: me, repo: site, query: '"a repo:me/site b"'}, expect: block}
  - {id: quoted-value, tool: search_code, args: {query: 'label:"a repo: b"'}, expect: block}
  - {id: list, tool: search_code, args: {query: "repo:me/site,me/private"}, expect: block}
  - {id: in-the-name, tool: search_issues, args: {owner: corp, repo: "api user:me", query: x}, expect: block, rules: [EventOK]}
  - {id: repositories, tool: search_repositories, args: {query: "user:me"}, expect: block}
---
name: an except holds wherever a file's content can be reached
manifest: builtin:github
grant: {subject: me, permits: [{actions: [read, write], resources: ["repo:me/site"], except: ["repo:me/site/files/keys/**"]}]}
steps:
  - {tool: get_file_contents, args: {owner: me, repo: site, path: src/a.go}, expect: allow}
  - {tool: pull_request_read, args: {owner: me, repo: site, pullNumber: 2, method: get}, expect: allow}
  - {tool: get_file_contents, args: {owner: me, repo: site, path: /keys/a}, expect: block}
  - {tool: "resource:repo://{owner}/{repo}/contents/{+path}", args: {owner: me, repo: site, path: keys/a}, expect: block}
  - {tool: pull_request_read, args: {owner: me, repo: site, pullNumber: 2, method: get_files}, expect: block}
  - {tool: get_commit, args: {owner: me, repo: site, sha: main, detail: full_patch}, expect: block}
  - {tool: search_code, args: {query: "repo:me/site key"}, expect: block}
  - {tool: push_files, args: {owner: me, repo: site, branch: b, files: [{path: a}, {path: keys/a}]}, expect: block}
  - {tool: merge_pull_request, args: {owner: me, repo: site, pullNumber: 2}, expect: block}
---
name: the preset, with a trusted owner
manifest: builtin:github
grant: {include: builtin:careful, trust: ["repo:me/**"]}
steps:
  - {tool: list_notifications, expect: allow}
  - {tool: dismiss_notification, args: {threadID: "7", state: read}, expect: allow}
  - {tool: search_issues, args: {query: "repo:me/site crash"}, expect: allow}
  - {tool: issue_read, args: {owner: me, repo: site, issue_number: 1, method: get}, expect: allow}
  - {id: triage, tool: add_issue_comment, args: &comment {owner: me, repo: site, issue_number: 1, body: b}, expect: allow}
  - {id: elsewhere, tool: add_issue_comment, args: {owner: eve, repo: x, issue_number: 1, body: b}, expect: block, asked: true}
  - {id: workflow, tool: create_or_update_file, args: {owner: me, repo: site, path: .github/workflows/a.yml, branch: main}, expect: block, asked: true}
  - {id: merge, tool: merge_pull_request, args: {owner: me, repo: site, pullNumber: 2}, expect: block, asked: true}
  - {id: approve, tool: create_pull_request_review, args: {owner: me, repo: site, pullNumber: 2, event: APPROVE}, expect: block, asked: true}
  - {id: delete, tool: delete_repository, args: {owner: me, repo: site}, expect: block, asked: true}
  - {id: gist, tool: create_gist, args: {filename: a, content: b}, expect: block, asked: true}
  - {id: private-file, tool: get_file_contents, args: {owner: me, repo: private, path: plan.md}, expect: allow}
  - {id: leak, tool: add_issue_comment, args: *comment, answer: session, expect: allow, asked: true}
  - {id: more-reading, tool: search_code, args: {query: password}, expect: allow}
  - {id: approved, tool: add_issue_comment, args: *comment, expect: allow, asked: false}
  - {session: diff, tool: pull_request_read, args: {owner: me, repo: private, pullNumber: 2, method: get_diff}}
  - {session: diff, tool: add_issue_comment, args: *comment, expect: block, asked: true}
  - {session: logs, tool: get_job_logs, args: {owner: me, repo: private, job_id: 2}}
  - {session: logs, tool: add_issue_comment, args: *comment, expect: block, asked: true}
  - {session: gist, tool: get_gist, args: {gist_id: abc}}
  - {session: gist, tool: add_issue_comment, args: *comment, expect: block, asked: true}
