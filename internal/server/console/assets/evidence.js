// What the session's page and the approval queue both show of a call.

import { h, pill } from "./dom.js";

export const section = (title, ...content) => h("section.part", null, h("h3", null, title), content);

export const pairs = (list, style = "") =>
  h(`dl.${style}`, null, list.map(({ name, value }) => [h("dt", null, name), h("dd", null, value)]));

export const violations = (list) =>
  h("ul.violations", null, list.map((v) =>
    h("li", null, h("div", null, h("b", null, v.rule), h("span.mono.dim", null, v.field)), h("p", null, v.evidence))));

const meanings = {
  read: "It only reads", change: "Its change stays with the user", outward: "Others can see it", destroy: "It cannot be undone, or changes who has access",
  untrusted: "An outsider may have written some of its output", secret: "Its output is secret",
};

export const labels = (list) => list.map((label) => Object.assign(pill("label", label), { title: meanings[label] }));
