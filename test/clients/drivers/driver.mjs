// Does the commands of driver_test.go with the TypeScript client.

import { createInterface } from "node:readline";
import { BlockedError, connect, RefusedError, UnavailableError } from "../../../sdk/typescript/dist/index.js";

const errors = { blocked: BlockedError, unavailable: UnavailableError, refused: RefusedError };
let client;

// parse makes a bigint of each long integer that is a member's value.
function parse(text) {
  if (text === undefined) return undefined;
  const marked = text.replace(/: ?(\d{16,})/g, ':{"bigint":"$1"}');
  return JSON.parse(marked, (_, value) => (value?.bigint ? BigInt(value.bigint) : value));
}

async function act(c, r) {
  if (c.op === "connect") {
    await client?.close();
    client = await connect({ ...c, tls: c.ca && { caFile: c.ca }, timeout: c.millis });
    return;
  }
  if (c.op === "open") {
    r.value = (await client.open(c)).id;
    return;
  }
  const session = c.actor ? client.session(c.session).actingAs(c.actor) : client.session(c.session);
  const args = parse(c.args);
  if (c.op === "delegate") await session.delegate(c.to, parse(c.keep));
  if (c.op === "narrow") await session.narrow(parse(c.keep));
  if (c.op === "wait") await session.waitForApproval(c.approval);
  if (c.op === "close") await session.close();
  if (c.op === "time") {
    for (r.micros = []; r.micros.length < c.count; ) {
      const start = performance.now();
      await session.check(c.tool, args);
      r.micros.push((performance.now() - start) * 1000);
    }
  }
  if (c.op === "call") {
    const step = await session.check(c.tool, args, { id: c.id });
    r.ran = true;
    if (c.output) r.value = (await step.record(parse(c.output))).hash;
  }
}

async function answer(c) {
  const r = { seq: c.seq };
  try {
    await act(c, r);
  } catch (error) {
    r.error = Object.keys(errors).find((name) => error instanceof errors[name]) ?? error.stack;
    Object.assign(r, { message: error.message, rules: error.rules, approval: error.approval });
  }
  console.log(JSON.stringify(r));
}

const commands = [];
for await (const line of createInterface({ input: process.stdin })) commands.push(answer(JSON.parse(line)));
await Promise.all(commands);
await client?.close();
