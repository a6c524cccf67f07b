// The list of sessions.

import { api } from "./api.js";
import { empty, h, loading, number, pager, pill, show, sync, time } from "./dom.js";

const filters = { "": "All", open: "Open", blocked: "With blocks", shadowed: "Shadowed", revoked: "Revoked", removed: "Removed" };

function link(changes) {
  const params = new URLSearchParams(location.hash.split("?")[1]);
  for (const [name, value] of Object.entries({ from: 0, ...changes })) {
    if (value) params.set(name, value);
    else params.delete(name);
  }
  return `#/?${params}`;
}

function tiles(totals) {
  const tile = (label, n, kind, href) =>
    h(`a.card.tile.is-${n ? kind : "none"}`, { href }, h("span", null, label), h("strong", null, number(n)));
  return h("div.tiles", null,
    tile(`Sessions, ${number(totals.open)} open`, totals.sessions, "none", "#/"),
    tile("Allowed", totals.steps, "allow"),
    tile("Blocked", totals.blocks, "block", "#/?filter=blocked"),
    tile("Shadowed", totals.shadowed, "shadow", "#/?filter=shadowed"),
    tile("Awaiting approval", totals.pending, "ask", "#/approvals"));
}

function row(s) {
  const href = `#/sessions/${encodeURIComponent(s.id)}`;
  const outcomes = [["allow", s.steps], ["block", s.blocks], ["shadow", s.shadowed]];
  const share = ([kind, n]) => {
    const part = h(`i.is-${kind}`);
    part.style.flexGrow = n;
    return n && part;
  };
  return h("tr", { click: (event) => event.target.closest("a") || location.assign(href) },
    h("td", { title: s.id }, h("a", { href }, s.name && h("b", null, `${s.name} `), h(s.name ? "span.mono.dim" : "span.mono", null, s.id))),
    h("td", null, pill(s.state)),
    h(s.removed_by ? "td.dim" : "td", { title: s.subject }, s.removed_by ? `by ${s.removed_by}` : s.subject),
    h("td.widest.dim", null, s.controller),
    h("td", { title: s.servers?.join(", ") }, s.servers?.join(", ")),
    h("td.wide.dim", { title: s.grant }, s.grant?.split(/[\\/]/).pop()),
    h("td.widest", null, h("div.meter", null, outcomes.map(share))),
    outcomes.map(([kind, n]) => h(`td.figure.is-${n ? kind : "zero"}`, null, s.counting ? "…" : number(n))),
    h("td.wide.figure.dim", null, time(s.updated, true)));
}

function nothing({ loading: reading, read, stored }) {
  if (reading) return loading(read);
  if (stored) return empty("No session matches", "Search looks at the name, id, servers, grant, subject and controller.");
  return empty("No sessions yet", "They appear here as soon as a guard, ", h("code", null, "racctl run"), " or your controller opens one.");
}

export function sessionsPage() {
  const [summary, damage, tabs, body, notice, footer] = [h("div"), h("div"), h("div.tabs"), h("tbody"), h("div"), h("div")];
  const search = h("input", {
    type: "search", placeholder: "Search by name, id, server or subject", "aria-label": "Search",
    input: () => location.replace(link({ q: search.value })),
  });
  const head = h("tr", null,
    h("th.name", null, "Session"), h("th.state", null, "State"), h("th.subject", null, "Subject"), h("th.widest.subject", null, "Controller"),
    h("th", null, "Servers"), h("th.wide.grant", null, "Grant"), h("th.widest.subject", null, "Calls"),
    ["Allowed", "Blocked", "Shadowed"].map((name) => h("th.figure", null, name)), h("th.wide.figure.when", null, "Last active"));
  return {
    title: "Sessions",
    element: h("div.page", null, summary, damage,
      h("section.card", null, h("div.toolbar", null, tabs, search), h("div.scroll", null, h("table", null, h("thead", null, head), body)), notice, footer)),
    async update(params) {
      const [filter, q] = [params.get("filter") ?? "", params.get("q") ?? ""];
      if (document.activeElement !== search) search.value = q;
      sync(tabs, Object.keys(filters).map((name) => ({ name, q, current: name === filter })),
        ({ name, current }) => h("a", { href: link({ filter: name }), "aria-current": current }, filters[name]));
      const list = await api(`sessions?${params}`);
      const reading = list.loading || list.counting;
      show(summary, !reading && list.totals, tiles);
      show(damage, list.damage, (cause) => empty("The ledger is damaged", `${cause}. Run `, h("code", null, "racctl verify"), "."));
      sync(body, list.sessions.map((s) => ({ ...s, counting: list.counting })), row);
      show(notice, (reading || !list.sessions.length) && { loading: reading, read: list.read, stored: list.totals.sessions > 0 }, nothing);
      show(footer, list.matches && { from: list.from, perPage: list.per_page, total: list.matches, filter, q }, (part) => pager(part, (from) => link({ from })));
    },
  };
}
