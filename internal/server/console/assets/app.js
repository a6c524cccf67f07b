// Routing and polling. A page is {element, title, update(route, status)}.

import { api } from "./api.js";
import { approvalsPage } from "./approvals.js";
import { empty, h, number, set } from "./dom.js";
import { sessionPage } from "./session.js";
import { sessionsPage } from "./sessions.js";

const $ = (selector) => document.querySelector(selector);
let page, pageKey, timer, busy, again;

function route() {
  const [path, query] = location.hash.slice(2).split("?");
  const [section, id] = path.split("/");
  const params = new URLSearchParams(query);
  if (section === "approvals") return { key: section, make: approvalsPage, params };
  if (section === "sessions" && id) return { key: path, make: () => sessionPage(id), params };
  return { key: "", make: sessionsPage, params };
}

async function update() {
  const { key, make, params } = route();
  if (key !== pageKey) {
    [page, pageKey] = [make(), key];
    $("#nav-approvals").ariaCurrent = key === "approvals" ? "page" : null;
    $("#nav-sessions").ariaCurrent = key === "approvals" ? null : "page";
    set($("main"), page.element);
    scrollTo(0, 0);
  }
  const status = await api("status");
  await page.update(params, status);
  if (!page.element.isConnected) set($("main"), page.element);
  set($("#pending"), number(status.pending)).hidden = !status.pending;
  $(".brand").title = `racmon ${status.version}`;
  document.title = `${status.pending ? `(${status.pending}) ` : ""}${page.title} · racmon`;
}

function report(error) {
  const lost = error && error.status !== 401 && error.status !== 404;
  set($("#live"), error?.status === 401 ? "" : lost ? "Not updating" : "Live").classList.toggle("lost", Boolean(lost));
  $("#trouble").hidden = !lost;
  if (error?.status === 401) {
    set($("main"), empty("This console needs its link", "Run ", h("code", null, "racctl ui"), " and open the link that it prints. Each start of racmon makes a new one."));
  } else if (error?.status === 404) {
    set($("main"), empty("Not found", error.message));
  } else if (lost) {
    set($("#trouble"), error.status ? `What is shown may be out of date: ${error.message}` : "racmon does not answer. If it was restarted, racctl ui prints its new link.");
  }
}

// A hidden tab does not poll, so racmon can let go of what it has read.
async function poll() {
  clearTimeout(timer);
  again = busy;
  if (busy || document.hidden) return;
  busy = true;
  await update().then(report, report);
  busy = false;
  timer = setTimeout(poll, again ? 0 : 1000);
}

addEventListener("hashchange", poll);
document.addEventListener("visibilitychange", poll);
document.addEventListener("refresh", poll);
poll();
