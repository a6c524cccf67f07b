// Reads [kind, value] a line, and prints what Node makes of each value.
import { createInterface } from "node:readline";

function links(value) {
  const found = [];
  for (const text of value.includes("://") ? [value] : [value, "https://" + value]) {
    if (URL.canParse(text)) {
      const url = new URL(text);
      found.push({ scheme: url.protocol.slice(0, -1), host: url.hostname, path: url.pathname, query: [...url.searchParams] });
    }
  }
  return found;
}

function ids(value) {
  const found = [value.trim()];
  if (value.trim() !== "" && Number.isInteger(Number(value)) && !/^\s*0[xob]/i.test(value)) found.push(String(Number(value)));
  try {
    const parsed = JSON.parse(value);
    if (typeof parsed === "object") found.push("(unpacked)");
  } catch {
    // It stays a string.
  }
  return found.map((name) => ({ name }));
}

for await (const line of createInterface({ input: process.stdin })) {
  const [kind, value] = JSON.parse(line);
  console.log(JSON.stringify({ url: links, id: ids, email: () => [] }[kind](value)));
}
