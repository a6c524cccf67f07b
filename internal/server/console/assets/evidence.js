// What the session's page and the approval queue both show of a call.

import { api } from "./api.js";
import { h, set } from "./dom.js";

export const section = (title, ...content) => h("section.part", null, h("h3", null, title), content);

export const pairs = (list, style = "") =>
  h(`dl.${style}`, null, list.map(({ name, value }) => [h("dt", null, name), h("dd", null, value)]));

export const violations = (list) =>
  h("ul.violations", null, list.map((v) =>
    h("li", null, h("div", null, h("b", null, v.rule), h("span.mono.dim", null, v.field)), h("p", null, v.evidence))));

// answerButtons approves or denies the request with this id.
export function answerButtons(id, approver) {
  if (!approver) return h("p.answer.dim", null, "This console only reads. To allow the call once: ", h("code", null, `racctl approve ${id}`));
  const note = h("span.dim", { role: "status" }, `The ledger will name ${approver}.`);
  const answer = (verb, done) => async () => {
    buttons.forEach((button) => (button.disabled = true));
    try {
      await api(`approvals/${encodeURIComponent(id)}/${verb}`, "POST");
      set(note, done);
      document.dispatchEvent(new Event("refresh"));
    } catch (error) {
      set(note, h("span.failed", null, `Not recorded: ${error.message}`));
      buttons.forEach((button) => (button.disabled = false));
    }
  };
  const buttons = [
    h("button.button.primary", { click: answer("approve", "Approved.") }, "Approve once"),
    h("button.button", { click: answer("deny", "Denied.") }, "Deny"),
  ];
  return h("div.answer", null, buttons, note);
}
