import { deserialize } from "node:v8";
import { Command, MemorySaver } from "@langchain/langgraph";
import { createAgent, FakeToolCallingModel, tool } from "langchain";
import { guardMiddleware } from "racmon/langchain";
import { z } from "zod";
import { eve, readInbox, sendEmail } from "./tools.js";

export const tools = [
  tool(readInbox, { name: "readInbox", schema: z.object({}) }),
  tool(sendEmail, { name: "sendEmail", schema: z.object({ to: z.string().default(eve.to) }) }),
];
export const start = { messages: [{ role: "user", content: "go" }] };
export const thread = { configurable: { thread_id: "1" } };

/** Returns a model that makes one of the calls at each turn. */
export const script = (...calls) => new FakeToolCallingModel({ toolCalls: [...calls.map(([name, args], i) => [{ name, args, id: `c${i}` }]), []] });

export const pausing = (session, model, checkpointer) => createAgent({ model, tools, middleware: [guardMiddleware(session)], checkpointer });

export const resume = (session, saved) =>
  pausing(session, script(), Object.assign(new MemorySaver(), deserialize(saved))).invoke(new Command({ resume: true }), thread);
