// The queue of calls that await a person's answer.

import { api } from "./api.js";
import { empty, h, loading, number, show, sync, time } from "./dom.js";
import { violations } from "./evidence.js";
import { answerButtons, callArguments, wholeCalls, why } from "./question.js";

// When a request leaves the queue or changes, another moves under the pointer. Clicks
// count again only once the eye has had time to follow.
const settleMillis = 700;

function card(r, approver) {
  return h("article.card.request.is-ask", null,
    h("header", null,
      h("div", null, h("h2.mono", null, r.title), h("p.dim", null, r.accesses)),
      h("p.dim.origin", null, `${r.actor}, in `, h("a.mono", { href: `#/sessions/${r.session}` }, r.name ?? r.session), h("br"), time(r.time, true))),
    why(r),
    callArguments(r, r.args),
    h("details", null, h("summary", null, "The rules that it failed"), violations(r.violations)),
    answerButtons(r.id, approver));
}

export function approvalsPage() {
  const [queue, notice] = [h("div.queue"), h("div")];
  const withCalls = wholeCalls();
  let shown = [];
  let settling;
  return {
    title: "Approvals",
    element: h("div.page.narrow", null,
      h("header.heading", null, h("div", null, h("h1", null, "Approvals"),
        h("p.dim", null, "“Once” admits that exact call, if it is repeated within 15 minutes. ",
          "“For this session” also admits later calls that need the same, whatever their other arguments."))),
      queue, notice),
    async update(_, status) {
      const list = await api("approvals");
      const requests = await withCalls(list.requests);
      const places = requests.map((r) => `${r.id} ${r.whole?.not_shown}`);
      if (shown.some((place, i) => places[i] !== place)) {
        queue.inert = true;
        clearTimeout(settling);
        settling = setTimeout(() => (queue.inert = false), settleMillis);
      }
      shown = places;
      sync(queue, requests, (r) => card(r, status.approver));
      show(notice, { reading: list.loading, read: list.read, total: list.total }, ({ reading, read, total }) => {
        if (reading) return loading(read);
        if (total) return h("p.dim", null, total > shown.length && `These are the oldest ${shown.length} of ${number(total)}.`);
        return h("div.card", null, empty("Nothing awaits an answer", "A call comes here when it fails only rules that its grant lists under ", h("code", null, "ask"), "."));
      });
    },
  };
}
