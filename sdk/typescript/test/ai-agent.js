import { generateText, stepCountIs, tool } from "ai";
import { MockLanguageModelV3 } from "ai/test";
import { guard } from "racmon/ai";
import { z } from "zod";
import { eve, readInbox, sendEmail } from "./tools.js";

export const tools = {
  readInbox: tool({ inputSchema: z.object({}), execute: readInbox }),
  sendEmail: tool({ inputSchema: z.object({ to: z.string().default(eve.to) }), execute: sendEmail }),
};

/** Runs a model that makes one of the calls at each turn. */
export async function run(guarded, calls, messages = [{ role: "user", content: "go" }]) {
  const turns = calls.map(([toolName, args, id], i) => ({ type: "tool-call", toolCallId: id ?? `c${i}`, toolName, input: JSON.stringify(args) }));
  const model = new MockLanguageModelV3({
    doGenerate: async () => {
      const call = turns.shift();
      const usage = { inputTokens: {}, outputTokens: {} };
      return { content: [call ?? { type: "text", text: "done" }], finishReason: { unified: call ? "tool-calls" : "stop" }, usage, warnings: [] };
    },
  });
  const result = await generateText({ model, tools: guarded, messages, stopWhen: stepCountIs(9), experimental_telemetry: { isEnabled: false } });
  const seen = model.doGenerateCalls.at(-1).prompt.flatMap(({ role, content }) => (role === "tool" ? content.map((part) => part.output) : []));
  return { result, seen, messages: [...messages, ...result.response.messages] };
}

export const resume = (session, messages) => run(guard(session, tools), [], JSON.parse(messages));
