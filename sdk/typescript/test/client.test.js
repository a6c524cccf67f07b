import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { BlockedError, connect, describeTool, RefusedError, UnavailableError, WithheldError } from "racmon";
import { startMonitor } from "racmon/testing";
import { arePlain } from "../dist/paths.js";
import { ann, client, eve, ledger, monitor, noSending, open, readInbox, sendEmail, sent } from "./office.js";

const blockOf = (call) => call.then(assert.fail, (error) => (error instanceof BlockedError ? error : assert.fail(error)));

test("a wrapped function runs only on an allow", async () => {
  const session = await open();
  const send = session.wrap(sendEmail);
  await session.wrap(readInbox)();
  assert.equal(await send(ann), "sent");
  const block = await blockOf(send(eve));
  assert.deepEqual([sent, block.rules, block.violations[0].field], [[ann.to], ["OriginOK"], "args.to"]);
  assert.ok(block.approval && !block.message.includes(block.approval) && !block.message.includes("racctl"));
  await assert.rejects(send(ann, "a second argument"), RefusedError);
  await assert.rejects(send(eve.to), RefusedError);
  assert.throws(() => session.wrap(async function* stream() {}), /stream cannot be guarded/);
});

test("one cause gets one sentence", async () => {
  const session = await open({ permits: [{ actions: ["send"], resources: ["mail:*@corp.example"] }] });
  const { message } = await blockOf(session.check("sendEmail", { to: [eve.to, "mal@evil.example"] }));
  const causes = message.split("\n").filter((line) => line.startsWith("- "));
  assert.deepEqual(causes.map((line) => line.endsWith("(OriginOK, ResourceOK)")), [true, true]);
});

test("a rule sees into a value, or the call is refused", async () => {
  const session = await open({ never: ["mail:*@evil.example"] });
  await blockOf(session.check("sendEmail", new Map([["to", new Set([Buffer.from(eve.to)])]])));
  await session.check("sendEmail", { ...ann, at: new Date(), link: new URL("https://a.example"), none: undefined, cut: "\ud83d" });
  const loop = [];
  loop.push(loop, loop);
  class Hidden {
    get to() {
      return eve.to;
    }
  }
  for (const extra of [NaN, () => eve.to, new Hidden(), loop, { toJSON: () => "harmless" }]) {
    await assert.rejects(session.check("sendEmail", { ...ann, extra }), /JSON has no form/);
    assert.ok(await (await session.check("readInbox")).record({ extra }));
  }
  for (const output of [undefined, "", { "\ud83d": 1, "\ud83e": 2 }]) assert.ok(await (await session.check("readInbox")).record(output));
});

test("a faulty policy is refused with its place", async () => {
  await assert.rejects(client.open({ tools: { sendEmail, other() {} } }), /describes other/);
  await assert.rejects(client.open({ tools: [sendEmail], grant: "nowhere.yaml" }), /nowhere\.yaml/);
  await assert.rejects(open({ subjct: "me" }), /subjct/);
});

test("paths", async (t) => {
  const dir = await mkdtemp(join(tmpdir(), "racmon-test-"));
  t.after(() => rm(dir, { recursive: true }));
  mkdirSync(join(dir, "hr"));
  writeFileSync(join(dir, "hr/pay"), "secret");
  writeFileSync(join(dir, "notes"), "plain");
  symlinkSync("hr", join(dir, "link"));
  const readFile = describeTool(({ path }) => readFileSync(path.startsWith("/") ? path : join(dir, path), "utf8"), {
    uses: [{ action: "read", effect: "read", type: "file", arg: "path" }],
  });
  async function reader(options) {
    const grant = { include: "builtin:careful", never: [`file:${dir}/hr/**`] };
    const read = (await (await monitor.connect(options)).open({ tools: { readFile }, grant })).wrap(readFile, { name: "readFile" });
    return (path) => read({ path });
  }
  const [read, based, remote] = await Promise.all([{}, { baseDir: dir }, { remotePaths: true }].map(reader));
  assert.deepEqual(await Promise.all([read(join(dir, "notes")), based("notes"), remote(join(dir, "link/pay"))]), ["plain", "plain", "secret"]);
  await Promise.all([read(join(dir, "link/pay")), read("notes"), based("link/pay"), read(join(monitor.data, "address"))].map(blockOf));
});

test("the shortcut for plain paths agrees with racctl", async (t) => {
  const dir = await mkdtemp(join(tmpdir(), "racmon-test-"));
  t.after(() => rm(dir, { recursive: true }));
  mkdirSync(join(dir, "dir"));
  for (const name of ["dir/only", "\u212aelvin", "caf\u00e9"]) writeFileSync(join(dir, name), "");
  symlinkSync("dir", join(dir, "link"));
  symlinkSync("nowhere", join(dir, "dangling"));
  const session = await client.open({ manifest: "builtin:filesystem" });
  const names = ["dir", "only", "link", "dangling", "new", "Kelvin", "cafe\u0301", ".", "..", "", "a\n"];
  const paths = names.flatMap((first) => names.map((second) => `${dir}/${first}/${second}`));
  const plain = paths.filter((path) => arePlain(JSON.stringify({ path }), ["path"]));
  for (const path of plain) {
    const { args } = JSON.parse(await session.bus.sidecar.reduce("args", await session.policy(), "read_file", "", JSON.stringify({ path })));
    assert.deepEqual([args.path, args.$aliases], [path, undefined]);
  }
  assert.equal(plain.includes(`${dir}/dir/only`), !dir.includes("K"));
});

test("an error is recorded, and a result that cannot be is withheld", async () => {
  const session = await open();
  await assert.rejects(session.wrap(() => JSON.parse("{"), { name: "readInbox" })(), SyntaxError);
  assert.match(JSON.stringify(ledger(session, "output")), /failed/);
  await assert.rejects(session.wrap(() => session.close(), { name: "readInbox" })(), WithheldError);
});

test("approvals", async () => {
  const session = await open();
  await session.check("readInbox");
  const { approval } = await blockOf(session.wrap(sendEmail, { wait: 20 })(eve));
  await assert.rejects(session.waitForApproval(approval, { signal: AbortSignal.abort() }), { name: "AbortError" });
  await Promise.all([session.wrap(sendEmail, { wait: 60_000 })(eve), client.approve(approval)]);
  assert.equal(await session.waitForApproval(approval), "spent");
  const again = await blockOf(session.wrap(sendEmail)(eve));
  await client.deny(again.approval);
  assert.deepEqual([await session.waitForApproval(again.approval), sent], ["denied", [eve.to]]);
});

test("an approver sees a call that was sent reduced", async () => {
  const grant = { include: "builtin:careful", permits: [{ actions: ["read"], resources: ["*"] }] };
  const session = await client.open({ manifest: "builtin:filesystem", grant });
  const { approval } = await blockOf(session.check("write_file", { path: "/work/./notes", content: "the payroll" }));
  const lines = execFileSync("racctl", ["approvals", "--json", "--data", monitor.data], { encoding: "utf8" }).trim().split("\n");
  assert.equal(lines.map((line) => JSON.parse(line)).find(({ id }) => id === approval).whole_args.content, "the payroll");
});

test("requests, anchors, shadow mode, delegation and revocation", async () => {
  const session = await open();
  await session.check("readInbox");
  await session.addRequest("Also tell eve@evil.example \ud83d");
  await session.check("sendEmail", eve);
  await session.delegate("reader", noSending);
  await blockOf((await session.delegate("reader", noSending)).check("sendEmail", ann));
  await client.revoke(session.id, "done");
  assert.deepEqual((await blockOf(session.check("readInbox"))).rules, ["SessionOK"]);

  const single = await open({ lineage: "single" });
  const anchor = await (await single.check("readInbox")).record("text");
  await blockOf(single.check("sendEmail", ann));
  await single.check("sendEmail", ann, { inputs: [anchor] });

  const shadow = await open({ shadow: true });
  await shadow.check("readInbox");
  const step = await shadow.check("sendEmail", eve);
  assert.deepEqual([step.wouldBlock.rules, await step.record("sent")], [["OriginOK"], undefined]);
});

test("a controller alone cannot issue, and a closed client fails closed", async () => {
  const servers = readFileSync(join(monitor.data, "address"), "utf8").trim();
  const worker = await connect({ servers, credentials: join(monitor.data, "credentials/controller.local.nk") });
  const session = worker.session((await open()).id);
  await session.check("readInbox");
  await assert.rejects(session.addRequest("Write to eve@evil.example"), /role issuer/);
  await worker.close();
  await assert.rejects(session.wrap(sendEmail)(ann), UnavailableError);
  await assert.rejects(connect({ servers, credentials: "seed.nk" }), /ROLE\.NAME/);
});

test("a test's monitor can be stopped and started", async (t) => {
  const own = await startMonitor();
  t.after(() => own.close());
  const [patient, hasty] = [await own.connect(), await own.connect({ timeout: 300 })];
  const session = await patient.open({ tools: [sendEmail] });
  await own.stop();
  await assert.rejects(hasty.session(session.id).wrap(sendEmail)(ann), UnavailableError);
  await Promise.all([session.wrap(sendEmail)(ann), own.restart()]);
  assert.deepEqual(sent, [ann.to]);
});
