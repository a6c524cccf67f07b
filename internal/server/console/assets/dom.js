// Helpers that build the page. Strings only ever become text nodes.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== undefined && value !== false) element.setAttribute(name, value);
  }
  return set(element, children);
}

// set replaces an element's children. It passes over false, "" and the like.
export function set(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(Boolean));
  return element;
}

// h("a.big", {href, click() {}}, "text") makes an element with classes,
// attributes, listeners and children.
export function h(spec, attributes, ...children) {
  const [tag, ...classes] = spec.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  return fill(element, attributes, children);
}

export function svg(tag, attributes, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

// sync gives parent a child for each item. It leaves the children of unchanged
// items in place, so that an update disturbs no focus, selection or click.
export function sync(parent, items, render) {
  const keys = items.map((item) => JSON.stringify(item));
  const wanted = new Set(keys);
  const kept = new Map();
  for (const child of [...parent.children]) {
    if (wanted.has(child.syncKey)) kept.set(child.syncKey, child);
    else child.remove();
  }
  let next = parent.firstElementChild;
  keys.forEach((syncKey, i) => {
    const child = kept.get(syncKey) ?? Object.assign(render(items[i]), { syncKey });
    if (child === next) next = next.nextElementSibling;
    else parent.insertBefore(child, next);
  });
}

// show is sync for a single item.
export const show = (parent, item, render) => sync(parent, item ? [item] : [], render);

export const number = (n) => (n ?? 0).toLocaleString("en");
export const count = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;

const clock = new Intl.DateTimeFormat(undefined, { timeStyle: "medium", hourCycle: "h23" });
const calendar = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium", hourCycle: "h23" });

export function time(iso, withDate) {
  return iso && h("time", { datetime: iso, title: iso }, (withDate ? calendar : clock).format(new Date(iso)));
}

export const pill = (kind, text = kind) => h(`span.pill.is-${kind}`, null, text);

export const empty = (title, ...text) => h("div.empty", null, h("h2", null, title), h("p", null, text));

export const loading = (read) => empty("Reading the ledger", `${count(read ?? 0, "record")} so far.`);

// pager shows which part of a list this is. href gives the link to an offset.
export function pager({ from, perPage, total }, href) {
  const link = (text, to, possible) => h("a.button", possible ? { href: href(to) } : { "aria-disabled": "true" }, text);
  return h("div.pager", null,
    h("span", null, `${number(Math.min(from + 1, total))}–${number(Math.min(from + perPage, total))} of ${number(total)}`),
    link("Previous", Math.max(from - perPage, 0), from > 0),
    link("Next", from + perPage, from + perPage < total));
}
