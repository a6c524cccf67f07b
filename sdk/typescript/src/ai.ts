/**
 * Guards the tools of the Vercel AI SDK.
 *
 * ```ts
 * await generateText({ model, prompt, tools: guard(session, tools) });
 * ```
 *
 * @module
 */

import type { ModelMessage, Tool, ToolExecutionOptions, ToolSet } from "ai";
import { WithheldError } from "./errors.js";
import { admit, asks, failed, forTheModel, isGenerator, isStream, textOf, type Allow, type GuardOptions } from "./gate.js";
import { exact } from "./json.js";
import type { Session } from "./session.js";

/**
 * Returns copies of the tools that run only on an allow. A block is a tool error, whose text the model reads, and
 * whose `cause` is racmon's error. A tool that cannot be guarded throws a TypeError.
 */
export function guard<Tools extends ToolSet>(session: Session, tools: Tools, options: GuardOptions = {}): Tools {
  const unknown = Object.keys(options.delegations ?? {}).find((name) => !Object.hasOwn(tools, name));
  if (unknown !== undefined) throw new TypeError(`delegations names ${unknown}, which is none of the tools`);
  return Object.fromEntries(Object.entries(tools).map(([name, tool]) => [name, protect(session, name, tool as AnyTool, options)])) as Tools;
}

type AnyTool = Tool<unknown, unknown>;

function protect(session: Session, name: string, tool: AnyTool, options: GuardOptions): AnyTool {
  const execute = tool.execute?.bind(tool);
  if (!execute) {
    const why = tool.type === "provider" ? "the model's provider runs it" : "it has no execute, so it runs elsewhere";
    throw new TypeError(`racmon cannot guard the tool ${name}: ${why}`);
  }
  /** The SDK asks whether a call needs approval, and then runs it with the same input. It is checked once. */
  const held = new WeakMap<object, { callId: string; json: string; verdict: Promise<Allow> }>();

  const needsApproval: AnyTool["needsApproval"] = async (input, call) => {
    // On a resume the SDK asks again, and denies the call unless it still needs approval. The check follows.
    if (wasAnswered(call.toolCallId, call.messages)) return true;
    const own = tool.needsApproval;
    if (typeof own === "function" ? await own(input, call) : own) return true;
    if (typeof input !== "object" || input === null) return false;
    try {
      const json = exact(input, "the arguments");
      const verdict = admit(session, name, input, call.toolCallId, options);
      held.set(input, { callId: call.toolCallId, json, verdict });
      await verdict;
    } catch (error) {
      if (!asks(error)) return false; // execute reports it
      held.delete(input);
      return true;
    }
    return false;
  };

  async function allowed(input: unknown, { toolCallId }: ToolExecutionOptions): Promise<Allow> {
    const earlier = held.get(input as object);
    held.delete(input as object);
    try {
      const same = earlier?.callId === toolCallId && earlier.json === exact(input, "the arguments");
      return await (same ? earlier.verdict : admit(session, name, input, toolCallId, options));
    } catch (cause) {
      throw new Error(forTheModel(name, cause), { cause });
    }
  }

  /** Preliminary results are for the user's interface. The model gets the last, and only once this has ended. */
  async function* stream(input: unknown, call: ToolExecutionOptions): AsyncGenerator<unknown, unknown> {
    const allow = await allowed(input, call);
    try {
      let output = await allow.attempt(() => execute?.(input, call));
      if (isStream(output)) output = (yield* allow.relay(output)).last;
      await allow.record(() => outputOf(output));
      return output;
    } catch (cause) {
      throw cause instanceof WithheldError ? new Error(forTheModel(name, cause), { cause }) : cause;
    }
  }

  async function run(input: unknown, call: ToolExecutionOptions): Promise<unknown> {
    for (const items = stream(input, call); ; ) {
      const item = await items.next();
      if (item.done) return item.value;
    }
  }

  return { ...tool, ...(options.interrupt !== false && { needsApproval }), execute: isGenerator(tool.execute) ? stream : run };
}

function wasAnswered(callId: string, messages: readonly ModelMessage[]): boolean {
  const last = messages.at(-1);
  if (last?.role !== "tool") return false;
  const answered = last.content.flatMap((part) => (part.type === "tool-approval-response" ? [part.approvalId] : []));
  return messages.some(
    ({ role, content }) =>
      role === "assistant" &&
      typeof content !== "string" &&
      content.some((part) => part.type === "tool-approval-request" && part.toolCallId === callId && answered.includes(part.approvalId)),
  );
}

/** Returns what yields are to read: of an MCP tool's result, its content. */
function outputOf(result: unknown): unknown {
  const { content, isError, structuredContent } = (result ?? {}) as { content?: unknown; isError?: unknown; structuredContent?: unknown };
  if (!Array.isArray(content) || textOf(content) === content) return result;
  return isError === true ? failed : (structuredContent ?? textOf(content));
}
