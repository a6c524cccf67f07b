// The queue of calls that await a person's answer.

import { api } from "./api.js";
import { empty, h, loading, number, show, sync, time } from "./dom.js";
import { answerButtons, pairs, section, violations } from "./evidence.js";

// When a request leaves the queue, the next moves under the pointer. Clicks
// count again only once the eye has had time to follow.
const settleMillis = 700;

function card(r, approver) {
  return h("article.card.request.is-ask", null,
    h("header", null,
      h("div", null, h("h2.mono", null, r.title), h("p.dim", null, r.accesses)),
      h("p.dim.origin", null, `${r.actor}, in `, h("a.mono", { href: `#/sessions/${r.session}` }, r.session), h("br"), time(r.time, true))),
    h("div.columns", null,
      section("Why it was blocked", violations(r.violations)),
      r.args.length && section("Typed arguments", pairs(r.args, "code"))),
    answerButtons(r.id, approver));
}

export function approvalsPage() {
  const [queue, notice] = [h("div.queue"), h("div")];
  let shown = [];
  let settling;
  return {
    title: "Approvals",
    element: h("div.page.narrow", null,
      h("header.heading", null, h("div", null, h("h1", null, "Approvals"),
        h("p.dim", null, "An approval admits that exact call once, if it is repeated within 15 minutes. It widens nothing else."))),
      queue, notice),
    async update(_, status) {
      const list = await api("approvals");
      if (shown.some((id, i) => list.requests[i]?.id !== id)) {
        queue.inert = true;
        clearTimeout(settling);
        settling = setTimeout(() => (queue.inert = false), settleMillis);
      }
      shown = list.requests.map((r) => r.id);
      sync(queue, list.requests, (r) => card(r, status.approver));
      show(notice, { reading: list.loading, read: list.read, total: list.total }, ({ reading, read, total }) => {
        if (reading) return loading(read);
        if (total) return h("p.dim", null, total > shown.length && `These are the oldest ${shown.length} of ${number(total)}.`);
        return h("div.card", null, empty("Nothing awaits an answer", "A call comes here when it fails only rules that its grant lists under ", h("code", null, "ask"), "."));
      });
    },
  };
}
