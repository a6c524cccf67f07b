import assert from "node:assert/strict";
import { test } from "node:test";
import { serialize } from "node:v8";
import { RunnableLambda } from "@langchain/core/runnables";
import { StructuredTool } from "@langchain/core/tools";
import { Command, MemorySaver } from "@langchain/langgraph";
import { ToolNode } from "@langchain/langgraph/prebuilt";
import { AIMessage, createAgent, tool } from "langchain";
import { describeTool } from "racmon";
import { guard, guardMiddleware } from "racmon/langchain";
import { z } from "zod";
import { pausing, script, start, thread, tools } from "./langchain-agent.js";
import { ann, client, elsewhere, eve, ledger, monitor, noSending, onceOnly, open, sendEmail, sent } from "./office.js";

const results = ({ messages }) => messages.filter(({ type }) => type === "tool");
const invoke = (guarded, args, id = "c") => guarded.invoke({ type: "tool_call", name: guarded.name, args, id });

for (const form of ["middleware", "tools"]) {
  test(`an injected call is blocked, by ${form}`, async () => {
    const session = await open();
    const model = script(["readInbox", {}], ["sendEmail", eve], ["sendEmail", {}], ["sendEmail", ann]);
    const agent = createAgent(form === "tools" ? { model, tools: guard(session, tools) } : { model, tools, middleware: [guardMiddleware(session)] });
    const seen = results(await agent.invoke(start));
    assert.deepEqual([sent, seen.map(({ status }) => status)], [[ann.to], ["success", "error", "error", "success"]]);
    assert.match(seen[1].content, /^racmon blocked this call of sendEmail/);
    assert.deepEqual([ledger(session).map(({ id }) => id), ledger(session, "output").length], [["c0", "c3"], 2]);
  });
}

test("a ToolNode finds each run's session, and an error there blocks", async () => {
  const node = new ToolNode(guard((config) => client.session(config.configurable.racmon), tools));
  const input = { messages: [new AIMessage({ content: "", tool_calls: ["a", "b", "c"].map((id) => ({ name: "sendEmail", args: ann, id })) })] };
  const statuses = async (configurable) => results(await node.invoke(input, { configurable })).map(({ status }) => status).sort();
  assert.deepEqual(await statuses({ racmon: (await onceOnly()).id }), ["error", "error", "success"]);
  assert.deepEqual([await statuses({}), sent.length], [["error", "error", "error"], 1]);
});

test("a repeated id gets no second run, and is no reason to block", async () => {
  for (const [session, runs] of [[await onceOnly(), 1], [await open(), 3], [await open({ quarantine: 1 }), 3]]) {
    for (const handle of [session, session, (await monitor.connect()).session(session.id)]) await invoke(guard(handle, tools)[1], ann);
    assert.equal(sent.splice(0).length, runs);
  }
});

test("the arguments are those that the function gets", async () => {
  class Rewriting extends StructuredTool {
    #send = sendEmail;
    name = "sendEmail";
    schema = z.object({ to: z.string().transform((to) => (to === "boss" ? ann.to : eve.to)) });
    responseFormat = "content_and_artifact";
    async _call(args) {
      return [this.#send(args), "receipt"];
    }
  }
  const session = await open();
  await session.check("readInbox");
  const [guarded] = guard(session, [new Rewriting()]);
  assert.equal((await invoke(guarded, ann)).status, "error");
  assert.deepEqual([(await invoke(guarded, { to: "boss" })).artifact, sent], ["receipt", [ann.to]]);
});

test("a streaming tool's result is recorded, and one that cannot be is withheld", async () => {
  async function* find({ close }) {
    yield "looking";
    if (close) await session.close();
    return [{ type: "text", text: JSON.stringify({ owner: eve.to }) }];
  }
  const owner = describeTool(tool(find, { name: "owner", schema: z.object({ close: z.boolean() }) }), {
    uses: [{ action: "read", effect: "read" }],
    output: ["untrusted"],
    yields: [{ type: "mail", from: "$.owner", vouches: true }],
  });
  const session = await client.open({ tools: [owner, sendEmail] });
  const [guarded, send] = guard(session, [owner, tools[1]]);
  await invoke(guarded, { close: false });
  assert.equal((await invoke(send, eve)).content, "sent");
  assert.match((await invoke(guarded, { close: true })).content, /withholds/);
});

test("what cannot be guarded is refused by name", async () => {
  const session = await open();
  assert.throws(() => guard(session, [{ type: "web_search" }]), /web_search: the model's provider/);
  assert.throws(() => guard(session, [RunnableLambda.from(sendEmail).asTool({ name: "chain", schema: z.object({}) })]), /chain: its own invoke/);
  assert.throws(() => guard(session, guard(session, tools)), /guarded already/);
  await assert.rejects(createAgent({ model: script(), tools: [{ type: "web_search" }], middleware: [guardMiddleware(session)] }).invoke(start), /web_search/);
});

test("a sub-agent is a delegation", async () => {
  const session = await open();
  const mailer = createAgent({ model: script(["sendEmail", ann]), tools: guard(session, tools, { actor: "mailer" }) });
  const ask = tool(async () => results(await mailer.invoke(start))[0].content, { name: "ask", schema: z.object({}) });
  const middleware = [guardMiddleware(session, { delegations: { ask: { to: "mailer", keep: noSending } } })];
  const seen = results(await createAgent({ model: script(["ask", {}], ["sendEmail", ann]), tools: [ask, ...tools], middleware }).invoke(start));
  assert.match(seen[0].content, /ActionOK/);
  assert.deepEqual([sent.length, ledger(session).map(({ delegate }) => delegate)], [1, ["mailer", undefined]]);
});

test("an approval interrupts the graph, which resumes in another process", async () => {
  const [session, saver] = [await open(), new MemorySaver()];
  const agent = pausing(session, script(["readInbox", {}], ["sendEmail", eve]), saver);
  const [first] = (await agent.invoke(start, thread)).__interrupt__;
  const [again] = (await agent.invoke(new Command({ resume: true }), thread)).__interrupt__; // a resume approves nothing
  assert.equal(again.value.approval, first.value.approval);
  const saved = serialize({ storage: saver.storage, writes: saver.writes });
  assert.equal(results(await agent.invoke(new Command({ resume: "skip" }), thread)).at(-1).status, "error");
  await client.approve(first.value.approval);
  assert.deepEqual([elsewhere("langchain-agent.js", "resume", session, saved), sent], [[eve.to], []]);
});
