// One session: its lineage, and the selected row in detail.

import { api } from "./api.js";
import { detail } from "./detail.js";
import { count, h, number, pager, pill, set, show, sync, time } from "./dom.js";
import { labels } from "./evidence.js";
import { drawLineage } from "./lineage.js";
import { wholeCalls } from "./question.js";
import { resetControl } from "./reset.js";

const rejected = (row) => Boolean(row.rules);

function heading(s, reset) {
  const { name, servers, grant, follows } = s.about;
  const link = (id) => id && h("a.mono", { href: `#/sessions/${id}` }, id);
  const fact = (name, value) => value && h("span", null, h("span.dim", null, `${name} `), value);
  const chain = s.damage
    ? h("div.chain.is-block", null, h("b", null, "The chain does not verify"), h("span", null, s.damage))
    : s.head.position && h("div.chain.is-allow", { title: s.head.hash }, h("b", null, "Chain verified"),
      h("span", null, `${count(s.head.position, "record")}, head `, h("span.mono", null, s.head.hash.slice(7, 15))));
  return h("header.heading", null,
    h("div", null,
      h("div.title", null, h(name ? "h1" : "h1.mono", null, name ?? s.id), name && h("span.mono.dim", null, s.id),
        pill(s.state), s.shadow && pill("shadow", "shadow mode"), reset),
      (servers || grant || follows || s.next) && h("p.facts", null,
        fact("Servers", servers?.join(", ")), fact("Grant", grant), fact("Reset from", link(follows)), fact("Reset to", link(s.next))),
      h("p.facts", null, fact("Subject", s.subject), fact("Controller", s.controller), fact("Lineage", s.lineage))),
    chain);
}

function legend(counts) {
  const words = { allow: "allowed", block: "blocked", ask: "asked", shadow: "shadowed" };
  return h("div.legend", null, h("h2", null, "Lineage"),
    Object.entries(words).map(([kind, word]) => counts[kind] && h(`span.is-${kind}`, null, `${number(counts[kind])} ${word}`)));
}

function tags(row) {
  if (row.unverified) return pill("block", "unverified");
  if (row.follows) return pill("closed", "follows");
  const rules = row.rules ?? [];
  return [
    rules.slice(0, 2).map((rule) => pill(row.kind, `✕ ${rule}`)), rules.length > 2 && pill(row.kind, `+${rules.length - 2}`),
    labels((row.labels ?? []).filter((label) => !rules.length && (label === "untrusted" || label === "secret"))),
    row.approved && pill("ask", row.for_session ? "approved for the session" : "approved"), row.narrows && pill("narrows", "narrows the basis"),
  ];
}

export function sessionPage(id) {
  const href = (index) => `#/sessions/${id}?at=${index}`;
  const [top, counts, footer, graph] = [h("div"), h("div"), h("div"), h("div.graph")];
  const panel = h("aside.card.detail", { "aria-label": "The selected step" });
  const list = h("div.rows", { keydown: move });
  const nextBlock = h("button.button", { click: selectNextBlock }, "Next block");
  const withCalls = wholeCalls();
  let session, selected, drawn, reset;

  const renderRow = ({ row, index }) => h(`a.row.is-${row.kind}`, { href: href(index), "data-index": index, tabindex: -1 },
    h("div.what", null,
      h("div", null, h(row.step ? "b.mono" : "b", null, row.title), row.step && h("span.step", null, row.step, row.actor && `, by ${row.actor}`)),
      h("div.dim", null, row.step && h("span.unseen", null, `${row.kind} `), row.detail)),
    h("div.tags", null, tags(row)),
    time(row.time));
  const rowAt = (index) => list.children[index - session.from];

  function move(event) {
    const by = { ArrowDown: 1, j: 1, ArrowUp: -1, k: -1 }[event.key];
    const row = by && rowAt(Number(event.target.dataset.index) + by);
    if (!row) return;
    event.preventDefault();
    row.focus();
    location.replace(row.href);
  }

  function selectNextBlock() {
    const after = session.rows.findIndex((row, i) => session.from + i > selected && rejected(row));
    location.replace(href(session.from + (after < 0 ? session.rows.findIndex(rejected) : after)));
  }

  function draw(approver) {
    const { rows, from, total, per_page: perPage, counts: byKind, ...about } = session;
    if (approver && session.resets) reset ??= resetControl(id, session.resets); // it stays, with what it has to say
    show(top, about, (s) => h("div.top", null, heading(s, s.resets && reset?.button), reset?.panel));
    show(counts, byKind, legend);
    show(footer, total > perPage && { from, perPage, total }, (part) => pager(part, href));
    nextBlock.hidden = !rows.some(rejected);
    const text = JSON.stringify(rows);
    if (text === drawn) return;
    drawn = text;
    const lineage = drawLineage(rows, from);
    set(graph, lineage);
    list.style.setProperty("--gutter", `${lineage.getAttribute("width")}px`);
    sync(list, rows.map((row, i) => ({ row, index: from + i })), renderRow);
  }

  function select(index) {
    for (const row of list.querySelectorAll("[aria-current]")) Object.assign(row, { ariaCurrent: null, tabIndex: -1 });
    const row = rowAt(index);
    if (row) Object.assign(row, { ariaCurrent: "true", tabIndex: 0 });
    if (index !== selected) {
      row?.scrollIntoView({ block: "nearest" });
      panel.scrollTop = 0;
    }
    selected = index;
  }

  return {
    get title() {
      return session?.about.name ?? id;
    },
    element: h("div.page.session", null, top,
      h("div.split", null,
        h("section.card.lineage", null, h("div.toolbar", null, counts, nextBlock), h("div.scroll", null, graph, list), footer),
        panel)),
    async update(params, status) {
      const at = Number.parseInt(params.get("at"), 10);
      session = await api(`sessions/${id}?from=${at || 0}`);
      draw(status.approver);
      const first = selected ?? Math.max(session.rows.findIndex(rejected), 0);
      select(at >= 0 && at < session.total ? at : first);
      const node = session.total > 0 && await api(`sessions/${id}/nodes/${selected}`);
      const questions = await withCalls(node?.pending ? [node.pending] : []);
      if (node) [node.pending] = questions;
      show(panel, node, () => detail(node, status.approver, href));
    },
  };
}
