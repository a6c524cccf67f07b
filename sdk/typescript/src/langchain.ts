/**
 * Guards the tools of LangChain and LangGraph.
 *
 * ```ts
 * const agent = createAgent({ model, tools, middleware: [guardMiddleware(session)] });
 * const node = new ToolNode(guard(session, tools));
 * ```
 *
 * @module
 */

import { ToolMessage } from "@langchain/core/messages";
import type { RunnableConfig } from "@langchain/core/runnables";
import { DynamicStructuredTool, DynamicTool, StructuredTool, Tool, type ToolRunnableConfig } from "@langchain/core/tools";
import { interrupt } from "@langchain/langgraph";
import { createMiddleware, type AgentMiddleware } from "langchain";
import { RefusedError, WithheldError } from "./errors.js";
import { admit, asks, failed, forTheModel, isStream, textOf, type Allow, type GuardOptions } from "./gate.js";
import type { Session } from "./session.js";

/** A session, or a function that finds each run's own in its config. */
type SessionSource = Session | ((config: RunnableConfig) => Session | Promise<Session>);

/**
 * Returns copies of the tools that run only on an allow. A block is a ToolMessage with the status "error".
 * A tool that cannot be guarded throws a TypeError.
 */
export function guard<Tools extends readonly object[]>(session: SessionSource, tools: Tools, options: GuardOptions = {}): Tools[number][] {
  return tools.map((tool) => protect(session, tool, options));
}

/**
 * Guards every tool of an agent, also those that other middleware brings. List it last.
 * A tool that cannot be guarded throws before the model is called.
 */
export function guardMiddleware(session: SessionSource, options: GuardOptions = {}): AgentMiddleware {
  return createMiddleware({
    name: "racmon",
    wrapModelCall: (request, handler) => {
      request.tools.forEach(requireGuardable);
      return handler(request);
    },
    wrapToolCall: (request, handler) => {
      const { name, id = "" } = request.toolCall;
      let tool;
      try {
        if (!request.tool) throw new RefusedError("the agent has no tool of that name"); // later middleware might supply one
        tool = protect(session, request.tool, options);
      } catch (error) {
        return new ToolMessage({ content: forTheModel(name, error), tool_call_id: id, name, status: "error" });
      }
      return handler({ ...request, tool });
    },
  });
}

type Call = (input: unknown, manager?: unknown, config?: ToolRunnableConfig) => unknown;

const guarded = new WeakSet<object>();
/* eslint-disable @typescript-eslint/unbound-method, @typescript-eslint/no-deprecated -- they are only compared */
const ownEntrances: unknown[] = [StructuredTool, Tool, DynamicTool, DynamicStructuredTool].flatMap(({ prototype }) => [prototype.invoke, prototype.call]);
/* eslint-enable */

function requireGuardable(tool: object): asserts tool is StructuredTool {
  const { name, type, invoke, call } = tool as { name?: string; type?: string; invoke?: unknown; call?: unknown };
  const refuse = (why: string) => new TypeError(`racmon cannot guard the tool ${String(name ?? type ?? Object.keys(tool)[0])}: ${why}`);
  if (!invoke) throw refuse("the model's provider runs it");
  if (!ownEntrances.includes(invoke) || !ownEntrances.includes(call)) throw refuse("its own invoke may act before the check; make it with tool()");
  if (guarded.has(tool)) throw refuse("it is guarded already; use guard or guardMiddleware, and only once");
}

/** Puts the check around _call, which gets the arguments once LangChain has parsed them. */
function protect<T extends object>(source: SessionSource, tool: T, options: GuardOptions): T {
  requireGuardable(tool);
  const { name, responseFormat } = tool;
  const call = (tool as unknown as { _call: Call })._call.bind(tool);
  const withArtifact = responseFormat === "content_and_artifact";

  function noResult(error: unknown, callId: string | undefined): unknown {
    if (callId === undefined) throw error; // no model made this call
    const message = new ToolMessage({ content: forTheModel(name, error), tool_call_id: callId, name, status: "error" });
    return withArtifact ? [message, undefined] : message;
  }

  function outputOf(result: unknown): unknown {
    const content: unknown = withArtifact && Array.isArray(result) ? result[0] : result;
    if (!ToolMessage.isInstance(content)) return textOf(content);
    return content.status === "error" ? failed : textOf(content.content);
  }

  /** Events are for callbacks. The model gets what the generator returns. */
  async function* relay(allow: Allow, events: AsyncIterable<unknown>, callId: string | undefined) {
    try {
      const { result } = yield* allow.relay(events);
      await allow.record(() => outputOf(result));
      return result;
    } catch (error) {
      if (error instanceof WithheldError) return noResult(error, callId);
      throw error;
    }
  }

  const _call: Call = async (input, manager, config = {}) => {
    const callId = config.toolCall?.id;
    let allow;
    try {
      const session = typeof source === "function" ? await source(config) : source;
      allow = await admit(session, name, typeof input === "object" ? input : { input }, callId ?? "", options);
    } catch (error) {
      if (asks(error) && options.interrupt !== false && config.configurable?.__pregel_checkpointer) {
        // A resume runs the tool's check again, and only the ledger's answer counts. To be here is to have none.
        const question = { approval: error.approval, tool: name, call_id: callId, reason: error.message };
        while (interrupt<typeof question, unknown>(question) !== "skip");
      }
      return noResult(error, callId);
    }
    try {
      const result = await allow.attempt(() => call(input, manager, config));
      if (isStream(result) && "next" in result) return relay(allow, result, callId);
      await allow.record(() => outputOf(result));
      return result;
    } catch (error) {
      if (error instanceof WithheldError) return noResult(error, callId);
      throw error;
    }
  };

  const copy = Object.assign(Object.create(tool) as T, { _call });
  guarded.add(copy);
  return copy;
}
