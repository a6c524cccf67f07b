// Draws a lineage beside its rows: time runs down, and each chain has a lane.

import { svg } from "./dom.js";

const rowHeight = 50; // as in pages.css
const margin = 24;
const widest = 170;
const offChain = new Set(["block", "ask", "shadow", "approved", "denied", "requested"]);

// lanes gives each row a lane. A lane is held until its row's last child, which
// takes it over unless that child leaves the chain.
function lanes(rows, parents) {
  const lastChild = rows.map((_, i) => i);
  parents.forEach((list, i) => list.forEach((parent) => (lastChild[parent] = i)));
  const heldUntil = [];
  const lane = [];
  rows.forEach((row, i) => {
    const off = offChain.has(row.kind);
    const inherited = parents[i].filter((p) => lastChild[p] === i && (!off || offChain.has(rows[p].kind))).map((p) => lane[p]);
    let free = off ? 1 : 0;
    while (heldUntil[free] >= i) free++;
    lane[i] = inherited.length ? Math.min(...inherited) : free;
    heldUntil[lane[i]] = lastChild[i];
  });
  return lane;
}

const glyphs = {
  block: "M-2.6-2.6l5.2 5.2M2.6-2.6l-5.2 5.2",
  denied: "M-2.6-2.6l5.2 5.2M2.6-2.6l-5.2 5.2",
  ask: "M-1.9-2.8v5.6M1.9-2.8v5.6",
  approved: "M-3 .2l2.2 2.2L3.2-2.2",
  requested: "M-3-1.6h6M-3 1.6h3.6",
  revoked: "M-3.2 0h6.4",
};

function mark(row, x, y) {
  const glyph = glyphs[row.kind];
  const square = row.kind === "opened" || row.kind === "closed";
  return svg("g", { class: `mark is-${row.kind}`, transform: `translate(${x} ${y})` },
    row.narrows && svg("circle", { r: 9.5, class: "halo" }),
    square ? svg("rect", { x: -6, y: -6, width: 12, height: 12, rx: 3 }) : svg("circle", { r: glyph ? 8.5 : 6 }),
    glyph && svg("path", { d: glyph }));
}

// drawLineage takes the rows that start at the index from.
export function drawLineage(rows, from) {
  const parents = rows.map((row) => row.parents.map((p) => p - from).filter((p) => p >= 0));
  const lane = lanes(rows, parents);
  const last = Math.max(1, ...lane);
  const spacing = Math.min(24, widest / last);
  const x = (i) => margin + lane[i] * spacing;
  const y = (i) => (i + 0.5) * rowHeight;

  const edges = { shadow: "", ask: "", block: "", allow: "" };
  rows.forEach((row, i) => {
    for (const p of parents[i]) {
      const asked = offChain.has(rows[p].kind) && rows[p].kind !== "shadow";
      const kind = asked ? "ask" : row.kind in edges ? row.kind : "allow";
      const middle = y(i) - rowHeight / 2;
      edges[kind] += `M${x(p)} ${y(p)}V${y(i - 1)}C${x(p)} ${middle + 8} ${x(i)} ${middle - 8} ${x(i)} ${y(i)}`;
    }
  });
  return svg("svg", { width: 2 * margin + last * spacing, height: rows.length * rowHeight, "aria-hidden": "true" },
    Object.entries(edges).map(([kind, d]) => svg("path", { d, class: `edge is-${kind}` })),
    svg("g", null, rows.map((row, i) => mark(row, x(i), y(i)))));
}
