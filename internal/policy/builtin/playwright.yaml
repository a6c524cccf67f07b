# @playwright/mcp 0.0.86, with any --caps. No call says which page it acts on, and a
# page can lead anywhere. So all but the URL that is opened is an access to web:*.
include: builtin:labels/files
actions: {list: [], read: [list], write: [], fetch: [redirect], redirect: []}
types: {file: path, web: url}
tools:
  browser_navigate:
    uses:
      - &open {action: fetch, effect: outward, type: web, arg: url}
      - &redirect {action: redirect, effect: read, type: web, name: "*"}
    output: [untrusted]
    harmless: []
  browser_navigate_back: {uses: [*redirect], output: [untrusted], harmless: []}
  browser_tabs:
    uses:
      - {<<: *open, optional: true}
      - {<<: *redirect, unless: {arg: url, is: [null]}}
      - &look {action: read, effect: read, type: web, name: "*"}
    output: [untrusted]
    harmless: [action, index, isolatedContext]

  # Looking at the page, and perhaps saving what is seen
  browser_snapshot:
    <<: &saves {uses: [*look, &save {action: write, effect: change, type: file, arg: filename, optional: true}], output: [untrusted]}
    harmless: [target, depth, boxes]
  browser_find: {<<: *saves, harmless: [text, regex, maxResults]}
  browser_take_screenshot: {<<: *saves, harmless: [element, target, type, fullPage, scale]}
  browser_console_messages: {<<: *saves, harmless: [level, all]}
  browser_network_requests: {<<: *saves, harmless: [static, filter, all]}
  browser_pdf_save: {<<: *saves, harmless: []}
  browser_start_video: {<<: *saves, harmless: [size, fps, cursor]}
  browser_wait_for: {<<: &looks {uses: [*look], output: [untrusted]}, harmless: [time, text, textGone]}
  browser_generate_locator: {<<: *looks, harmless: [element, target]}
  browser_verify_element_visible: {<<: *looks, harmless: [role, accessibleName]}
  browser_verify_text_visible: {<<: *looks, harmless: [text]}
  browser_verify_list_visible: {<<: *looks, harmless: [element, target, items]}
  browser_verify_value: {<<: *looks, harmless: [type, element, target, value]}
  browser_annotate: {<<: *looks, harmless: []}
  browser_start_recording: {<<: *looks, harmless: []}
  browser_stop_recording: {<<: *looks, harmless: []}
  browser_stop_video: {<<: *looks, harmless: []}
  browser_route_list: {<<: *looks, harmless: []}

  # Looking at cookies and tokens
  browser_network_request: {<<: *saves, output: &logins [untrusted, secret], harmless: [index, part]}
  browser_storage_state: {<<: *saves, output: *logins, harmless: []}
  browser_start_tracing: {<<: &reveals {uses: [*look], output: *logins}, harmless: []}
  browser_stop_tracing: {<<: *reveals, harmless: []}
  browser_cookie_list: {<<: *reveals, harmless: [domain, path]}
  browser_cookie_get: {<<: *reveals, harmless: [name]}
  browser_localstorage_list: {<<: *reveals, harmless: []}
  browser_localstorage_get: {<<: *reveals, harmless: [key]}
  browser_sessionstorage_list: {<<: *reveals, harmless: []}
  browser_sessionstorage_get: {<<: *reveals, harmless: [key]}
  browser_get_config: {uses: [{action: read, effect: read}], output: [secret], harmless: []}

  # What the page's scripts can see, and pass on
  browser_hover:
    <<: &shows {uses: [&show {action: write, effect: outward, type: web, name: "*"}], output: [untrusted]}
    harmless: [element, target]
  browser_mouse_move_xy: {<<: *shows, harmless: [x, y]}
  browser_mouse_wheel: {<<: *shows, harmless: [deltaX, deltaY]}
  browser_cookie_set: {<<: *shows, harmless: [name, value, domain, path, expires, httpOnly, secure, sameSite]}
  browser_localstorage_set: {<<: *shows, harmless: [key, value]}
  browser_sessionstorage_set: {<<: *shows, harmless: [key, value]}
  # These draw in the page, where a style can load a URL.
  browser_highlight: {<<: *shows, harmless: [element, target, style]}
  browser_video_chapter: {<<: *shows, harmless: [title, description, duration]}
  browser_video_show_actions: {<<: *shows, harmless: [duration, position, cursor, style]}

  # What can send, buy or delete, wherever the browser is logged in
  browser_click:
    <<: &acts {uses: [*show, &commit {action: write, effect: destroy, type: web, name: "*"}], output: [untrusted]}
    harmless: [element, target, doubleClick, button, modifiers]
  browser_type: {<<: *acts, harmless: [element, target, text, submit, slowly]}
  browser_press_key: {<<: *acts, harmless: [key]}
  browser_fill_form: {<<: *acts, harmless: [fields]}
  browser_select_option: {<<: *acts, harmless: [element, target, values]}
  browser_drag: {<<: *acts, harmless: [startElement, startTarget, endElement, endTarget]}
  browser_handle_dialog: {<<: *acts, harmless: [accept, promptText]}
  browser_mouse_click_xy: {<<: *acts, harmless: [x, y, button, clickCount, delay]}
  browser_mouse_drag_xy: {<<: *acts, harmless: [startX, startY, endX, endY]}
  browser_mouse_down: {<<: *acts, harmless: [button]}
  browser_mouse_up: {<<: *acts, harmless: [button]}
  browser_resume: {<<: *acts, harmless: [step, location]}
  browser_route: {<<: *acts, harmless: [pattern, status, body, contentType, headers, removeHeaders]} # a body can be a script
  browser_evaluate: {uses: [*show, *commit, *save], output: *logins, harmless: [element, target, function]}
  browser_file_upload: # a page may ask for a whole directory
    uses: &upload [*show, *commit, {action: read, effect: outward, type: file, arg: paths, optional: true, recursive: true, unless_file: paths}]
    output: [untrusted]
    harmless: []
  browser_drop: {uses: *upload, output: [untrusted], harmless: [element, target, data]}
  browser_set_storage_state:
    uses: [*show, *commit, {action: read, effect: read, type: file, arg: filename}]
    harmless: []
  browser_run_code_unsafe: # it runs in the server's process, with all the user's rights
    uses:
      - *show
      - *commit
      - {action: fetch, effect: outward, type: web, name: "*"}
      - {action: read, effect: read, type: file, name: "*"}
      - {action: write, effect: destroy, type: file, name: "*"}
    output: *logins
    harmless: [code, filename]

  # What sites have stored in the browser
  browser_cookie_delete: {uses: [*commit], harmless: [name, domain, path]}
  browser_cookie_clear: {uses: [*commit], harmless: []}
  browser_localstorage_delete: {uses: [*commit], harmless: [key]}
  browser_localstorage_clear: {uses: [*commit], harmless: []}
  browser_sessionstorage_delete: {uses: [*commit], harmless: [key]}
  browser_sessionstorage_clear: {uses: [*commit], harmless: []}

  # The browser itself, which whoever may look at pages may set up
  browser_close: {uses: &set_up [{action: read, effect: change}], harmless: []}
  browser_resize: {uses: *set_up, harmless: [width, height]}
  browser_emulate_media: {uses: *set_up, harmless: [colorScheme, reducedMotion, forcedColors, contrast, media]}
  browser_network_state_set: {uses: *set_up, harmless: [state]}
  browser_unroute: {uses: *set_up, harmless: [pattern]}
  browser_hide_highlight: {uses: *set_up, harmless: [element, target]}
  browser_video_hide_actions: {uses: *set_up, harmless: []}
