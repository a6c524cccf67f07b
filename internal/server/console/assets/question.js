// What an approver sees of a request, and the buttons that answer it.

import { api } from "./api.js";
import { h, set } from "./dom.js";
import { pairs, section } from "./evidence.js";

// wholeCalls returns a function that gives each question its call's arguments. It
// asks again only for those that were missing, and forgets the answered ones.
export function wholeCalls() {
  let known = new Map();
  const load = (q) => q.digest && api(`approvals/${encodeURIComponent(q.id)}/arguments?digest=${q.digest}`);
  return async (questions) => {
    const all = await Promise.all(questions.map(async (q) => ({ ...q, whole: known.get(q.id) ?? await load(q) })));
    known = new Map(all.filter((q) => !q.whole?.not_shown).map((q) => [q.id, q.whole]));
    return all;
  };
}

export const why = (question) => h("p.why", null, question.why);

// callArguments shows the whole call, or else says so and shows the typed arguments.
export function callArguments({ whole }, typed) {
  if (!whole) return typed.length && section("Arguments", pairs(typed, "code"));
  if (whole.not_shown) {
    return section("Arguments",
      h("p.warning", null, h("b", null, "The call is not shown whole. "), `Its arguments are missing: ${whole.not_shown}.`,
        typed.length && " These are only the ones that the policy reads."),
      typed.length && pairs(typed, "code"));
  }
  return section("All arguments, checked against the digest", whole.args.length ? pairs(whole.args, "code") : h("p.dim", null, "It has none."));
}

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
    h("button.button.for-session", {
      click: answer("approve-session", "Approved for this session."), title: "Also allows later calls that need the same, whatever their other arguments",
    }, "Approve for this session"),
    h("button.button.deny", { click: answer("deny", "Denied.") }, "Deny"),
  ];
  return h("div.answer", null, buttons, note);
}
