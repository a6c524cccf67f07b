// The panel that explains one row of a lineage.

import { h, pill, time } from "./dom.js";
import { labels, pairs, section, violations } from "./evidence.js";
import { answerButtons, callArguments, why } from "./question.js";

const verdicts = { allow: "Allowed", block: "Blocked", ask: "Asked for approval", shadow: "Ran in shadow mode" };

function evidenceTitle(row) {
  if (row.approved) return row.for_session ? "Approved for this session, in spite of" : "Approved in spite of";
  return row.kind === "shadow" ? "Why it would have been blocked" : "Why it was blocked";
}

const lines = (list) => h("ul.basis", null, list.map((line) => h("li", null, line)));

function narrowing({ before, after }) {
  return before.length + after.length > 0 && h("ul.diff", null,
    before.map((line) => h("li.gone", null, line)),
    after.map((line) => h(line.startsWith("but not ") ? "li.left.drop" : "li.left", null, line)));
}

function cause(c, href) {
  return h(`a.cause.is-${c.row.kind}`, { href: href(c.index) },
    h("div", null, h("b.mono", null, c.row.title), h("span.dim", null, c.row.detail || `step ${c.row.step}`)),
    narrowing(c.narrowing));
}

// detail takes href, which gives the link to another row.
export function detail(node, approver, href) {
  const { row } = node;
  const taken = narrowing(node.narrowing);
  return h(`div.is-${row.kind}`, null,
    h("header", null,
      h("div.spread", null, pill(row.kind, verdicts[row.kind]), h("span.dim", null, time(row.time, true))),
      h(row.step ? "h2.mono" : "h2", null, row.title),
      h("p.dim", null, row.detail),
      row.labels && h("div.tags", null, labels(row.labels)),
      row.unverified && h("p.failed", null, "This record does not verify, or follows one that does not.")),
    node.pending && [why(node.pending), callArguments(node.pending, node.args), answerButtons(node.pending.id, approver)],
    node.violations.length && section(evidenceTitle(row), violations(node.violations)),
    row.kind === "requested" && section("Names in the user's words",
      node.names.length ? lines(node.names) : h("p.dim", null, "None."),
      h("p.dim.aside", null, "The ledger has these and a hash, and not the words.")),
    row.kind === "approved" && section("What it admits", h("p", null, row.for_session
      ? "That call, and later ones that need the same, whatever their other arguments, until something more is taken away."
      : "That exact call, once.")),
    node.causes.length && section(row.follows ? "It only follows from" : "The authority was taken by", node.causes.map((c) => cause(c, href))),
    !node.pending && node.args.length && section("Typed arguments", pairs(node.args, "code")),
    row.kind === "allow" && !row.unverified && section("Taken from the basis", taken || h("p.dim", null, "Nothing.")),
    node.remaining.length && section("Still allowed", lines(node.remaining)),
    node.output && section("Output", h("p", null, node.output)),
    node.grant && section("Grant", h("pre", null, node.grant)),
    section("Record", pairs(node.facts)));
}
