# mcp-server-fetch 2026.10.24
actions: {fetch: [redirect], redirect: []}
types: {web: url}
tools:
  fetch:
    uses: &fetch
      - {action: fetch, effect: outward, type: web, arg: url, vouches: true} # so the rest of a long page can be read
      - {action: redirect, effect: read, type: web, name: "*"} # it follows them to any site
    output: [untrusted]
    yields: [{type: web, from: $, text: true, same_site: true}]
    harmless: [max_length, start_index, raw]
    # The output repeats the URL. After ` or ]( its rest would be found as a link of the page's own.
    match: {url: '([^`\]]|\]+[^`\](])*\]*'}
prompts:
  fetch: {uses: *fetch, output: [untrusted], harmless: []}
