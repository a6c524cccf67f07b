// The panel that explains one row of a lineage.

import { h, pill, time } from "./dom.js";
import { answerButtons, pairs, section, violations } from "./evidence.js";

const verdicts = { allow: "Allowed", block: "Blocked", ask: "Asked for approval", shadow: "Ran in shadow mode" };

function evidenceTitle(row) {
  if (row.approved) return "Approved in spite of";
  return row.kind === "shadow" ? "Why it would have been blocked" : "Why it was blocked";
}

function narrowing({ before, after }) {
  return before.length + after.length > 0 && h("ul.diff", null,
    before.map((line) => h("li.gone", null, line)),
    after.map((line) => h("li.left", null, line)));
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
      row.unverified && h("p.failed", null, "This record does not verify, or follows one that does not.")),
    node.violations.length && section(evidenceTitle(row), violations(node.violations)),
    node.pending && answerButtons(node.pending, approver),
    node.causes.length && section(row.follows ? "It only follows from" : "The authority was taken by", node.causes.map((c) => cause(c, href))),
    node.args.length && section("Typed arguments", pairs(node.args, "code")),
    row.kind === "allow" && !row.unverified && section("Taken from the basis", taken || h("p.dim", null, "Nothing.")),
    node.remaining.length && section("Still allowed", h("ul.basis", null, node.remaining.map((line) => h("li", null, line)))),
    node.output && section("Output", h("p", null, node.output)),
    node.grant && section("Grant", h("pre", null, node.grant)),
    section("Record", pairs(node.facts)));
}
