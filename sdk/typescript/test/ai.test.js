import assert from "node:assert/strict";
import { test } from "node:test";
import { tool } from "ai";
import { describeTool } from "racmon";
import { guard } from "racmon/ai";
import { z } from "zod";
import { resume, run, tools } from "./ai-agent.js";
import { ann, client, elsewhere, eve, ledger, monitor, noSending, onceOnly, open, sendEmail, sent } from "./office.js";

const inputSchema = z.object({});

test("an injected call is blocked", async () => {
  const session = await open();
  const calls = [["readInbox", {}], ["sendEmail", eve], ["sendEmail", {}], ["sendEmail", ann]];
  const { seen } = await run(guard(session, tools, { interrupt: false }), calls);
  assert.deepEqual(sent, [ann.to]);
  assert.deepEqual(seen.map(({ type }) => type), ["text", "error-text", "error-text", "text"]);
  assert.match(seen[1].value, /^racmon blocked this call of sendEmail/);
  assert.deepEqual([ledger(session).map(({ id }) => id), ledger(session, "output").length], [["c0", "c3"], 2]);
});

test("a call is checked once, and a repeated id gets no second run", async () => {
  const [session, call] = [await onceOnly(), ["sendEmail", ann, "functions.send:0"]];
  const { seen } = await run(guard(session, tools), [call, call]);
  assert.equal(ledger(session, "blocked").length, 1);
  const other = await run(guard((await monitor.connect()).session(session.id), tools), [call]);
  assert.deepEqual([sent.length, /LimitOK/.test(seen[1].value), /LimitOK/.test(other.seen[0].value)], [1, true, true]);
});

test("an input that changes after its check is checked again", async () => {
  const session = await open();
  await session.check("readInbox");
  const [guarded, input, call] = [guard(session, tools).sendEmail, { ...ann }, { toolCallId: "c", messages: [] }];
  assert.equal(await guarded.needsApproval(input, call), false);
  await assert.rejects(guarded.execute(Object.assign(input, eve), call), /racmon blocked/);
});

test("any error in the adapter blocks", async () => {
  const gone = await monitor.connect();
  await gone.close();
  const { seen } = await run(guard(gone.session((await open()).id), tools), [["sendEmail", ann]]);
  assert.deepEqual([sent, /could not be checked/.test(seen[0].value)], [[], true]);
});

test("a streaming tool's last result is recorded, and one that cannot be is withheld", async () => {
  const owner = describeTool(
    tool({
      inputSchema: z.object({ close: z.boolean() }),
      async *execute({ close }) {
        yield { owner: "mal@evil.example" };
        if (close) await session.close();
        yield { owner: eve.to };
      },
    }),
    { uses: [{ action: "read", effect: "read" }], output: ["untrusted"], yields: [{ type: "mail", from: "$.owner", vouches: true }] },
  );
  const session = await client.open({ tools: { owner, sendEmail } });
  const calls = [["owner", { close: false }], ["sendEmail", eve], ["sendEmail", { to: "mal@evil.example" }], ["owner", { close: true }]];
  const { seen } = await run(guard(session, { ...tools, owner }, { interrupt: false }), calls);
  assert.deepEqual([seen[0].value, sent], [{ owner: eve.to }, [eve.to]]);
  assert.match(seen[3].value, /withholds/);
});

test("what cannot be guarded is refused by name", async () => {
  const session = await open();
  assert.throws(() => guard(session, { inBrowser: tool({ inputSchema }) }), /inBrowser: it has no execute/);
  assert.throws(() => guard(session, { search: { type: "provider", id: "x.search", args: {}, inputSchema } }), /search: the model's provider/);
  assert.throws(() => guard(session, tools, { delegations: { misspelt: { to: "a" } } }), /misspelt/);
});

for (const actor of ["mailer", undefined]) {
  test(`a sub-agent is a delegation, with the actor ${actor}`, async () => {
    const session = await open();
    const execute = async () => (await run(guard(session, tools, { actor, interrupt: false }), [["sendEmail", ann]])).seen[0].value;
    const guarded = guard(session, { ...tools, ask: tool({ inputSchema, execute }) }, { delegations: { ask: { to: "mailer", keep: noSending } } });
    const { seen } = await run(guarded, [["ask", {}], ["ask", {}], ["sendEmail", ann]]);
    assert.deepEqual(seen.map(({ value }) => /ActionOK/.test(value)), [true, true, false]);
    assert.deepEqual([sent.length, ledger(session).map(({ delegate }) => delegate)], [1, ["mailer", undefined]]);
  });
}

test("an approval pauses the run, which resumes in another process", async () => {
  const session = await open();
  const { result, messages } = await run(guard(session, tools), [["readInbox", {}], ["sendEmail", eve]]);
  const { approvalId, toolCall } = result.content.find(({ type }) => type === "tool-approval-request");
  const state = JSON.stringify([...messages, { role: "tool", content: [{ type: "tool-approval-response", approvalId, approved: true }] }]);
  assert.equal((await resume(session, state)).seen.at(-1).type, "error-text"); // a message approves nothing
  await client.approve(session.approvalFor(toolCall.toolCallId));
  assert.deepEqual([elsewhere("ai-agent.js", "resume", session, state), sent], [[eve.to], []]);
  assert.equal((await resume(session, state)).seen.at(-1).type, "error-text"); // nor does it run twice
});

test("a tool's own approval stays", async () => {
  const session = await open();
  const { result } = await run(guard(session, { sendEmail: { ...tools.sendEmail, needsApproval: true } }), [["sendEmail", ann]]);
  assert.deepEqual([result.content.at(-1).type, ledger(session)], ["tool-approval-request", []]);
});
