// The tools that every adapter is tested with, and a monitor for the file that imports this.

import { execFileSync } from "node:child_process";
import { after, beforeEach } from "node:test";
import { startMonitor } from "racmon/testing";
import { readInbox, request, sendEmail, sent } from "./tools.js";

export * from "./tools.js";

export const monitor = await startMonitor();
export const client = await monitor.connect();
after(() => monitor.close());
beforeEach(() => sent.splice(0));

export const open = (grant = {}) => client.open({ tools: [readInbox, sendEmail], request, grant: { include: "builtin:careful", ...grant } });

/** Opens a session in which one mail may be sent. */
export const onceOnly = () => open({ limits: { calls: { send: 1 } } });

/** Returns a session's records of one kind, or the calls in them. */
export function ledger(session, kind = "accepted") {
  const lines = execFileSync("racctl", ["log", session.id, "--json", "--data", monitor.data], { encoding: "utf8" }).trim().split("\n");
  return lines.map((line) => JSON.parse(line)).filter((record) => record.kind === kind).map((record) => record.step?.call ?? record);
}

/** Runs a function that a module of this folder exports in another process, and returns the mail that it sent. */
export function elsewhere(module, name, session, state) {
  const program = `
    import { readFileSync } from "node:fs";
    import { connect } from "racmon";
    import { ${name} } from "./${module}";
    import { sent } from "./tools.js";
    const client = await connect();
    await ${name}(client.session("${session.id}"), readFileSync(0));
    await client.close();
    console.log(JSON.stringify(sent));`;
  const options = { input: state, cwd: new URL(".", import.meta.url), env: { ...process.env, RAC_DATA: monitor.data } };
  return JSON.parse(execFileSync(process.execPath, ["--input-type=module", "-e", program], options));
}
