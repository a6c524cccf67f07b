// Runs a tool once for one allow. The wrapper and every adapter go through here.

import { AsyncLocalStorage } from "node:async_hooks";
import { types } from "node:util";
import type { Document } from "./describe.js";
import { BlockedError, messageOf, RefusedError, WithheldError } from "./errors.js";
import { newId } from "./exchange.js";
import { exact } from "./json.js";
import type { Session, Step } from "./session.js";

/** Says that a tool hands work to another agent: the actor `to`, who is bound by the profile `keep`. */
export interface Delegation {
  readonly to: string;
  readonly keep?: Document | undefined;
}

/** The options of every adapter. */
export interface GuardOptions {
  /** Who makes the calls, if this agent is a delegatee. */
  actor?: string | undefined;
  /** By name, the tools that run a sub-agent or hand off to one. */
  delegations?: Readonly<Record<string, Delegation>> | undefined;
  /** Whether a request for approval pauses the run, where the framework can. The default is true. */
  interrupt?: boolean | undefined;
}

/** Stands for the output of a tool that has failed. */
export const failed = Symbol("failed");

const delegatees = new AsyncLocalStorage<ReadonlyMap<string, string>>();

/** Returns the actor whose sub-agent is running, for the handles that name none. */
export function delegateeIn(session: string): string | undefined {
  return delegatees.getStore()?.get(session);
}

export const isGenerator = (tool: unknown): boolean => types.isGeneratorFunction(tool);

export function isStream(value: unknown): value is AsyncIterable<unknown> {
  return typeof value === "object" && value !== null && Symbol.asyncIterator in value;
}

/** Leave to run a tool once. A pure delegation has no step. */
export class Allow {
  constructor(
    private readonly session: Session,
    private readonly step: Step | undefined,
    private readonly delegatee?: string,
  ) {}

  /** Runs a tool. Its result, or its error, is passed on only once that is recorded. */
  async run<Result>(tool: () => Result, outputOf = (result: Awaited<Result>): unknown => result): Promise<Awaited<Result>> {
    const result = await this.attempt(tool);
    await this.record(() => outputOf(result));
    return result;
  }

  /** Runs a tool or a part of it, and records only a failure. */
  async attempt<Result>(work: () => Result): Promise<Awaited<Result>> {
    try {
      if (!this.delegatee) return await work();
      return await delegatees.run(new Map(delegatees.getStore()).set(this.session.id, this.delegatee), work);
    } catch (error) {
      await this.record(() => failed);
      throw error;
    }
  }

  /** Passes on what a stream gives on its way, and returns its last item and its own result. */
  async *relay(stream: AsyncIterable<unknown>): AsyncGenerator<unknown, { last: unknown; result: unknown }> {
    const items = stream[Symbol.asyncIterator]();
    try {
      for (let last: unknown; ; yield last) {
        const item = await this.attempt(() => items.next());
        if (item.done) return { last, result: item.value };
        last = item.value;
      }
    } finally {
      await items.return?.();
    }
  }

  async record(outputOf: () => unknown): Promise<void> {
    try {
      const output = outputOf();
      await (output === failed ? this.step?.fail() : this.step?.record(output));
    } catch (cause) {
      throw new WithheldError("the tool ran, but its result is withheld, because it could not be recorded", { cause });
    }
  }
}

/** Resolves to leave to run a framework's call once, or rejects. */
export async function admit(session: Session, tool: string, args: unknown, callId: string, options: GuardOptions): Promise<Allow> {
  const { actor, delegations = {} } = options;
  const by = actor === undefined ? session : session.actingAs(actor);
  const delegation = Object.hasOwn(delegations, tool) ? delegations[tool] : undefined;
  session.known.asked.delete(callId);
  try {
    if (delegation) await by.delegate(delegation.to, delegation.keep);
    const checked = !delegation || (await by.policy()).lists(tool);
    return new Allow(by, checked ? await checkAfresh(by, tool, exact(args, "the arguments"), callId) : undefined, delegation?.to);
  } catch (error) {
    if (asks(error)) session.known.asked.set(callId, error.approval);
    throw error;
  }
}

export function asks(error: unknown): error is BlockedError & { approval: string } {
  return error instanceof BlockedError && error.approval !== undefined;
}

/**
 * Checks a call under the framework's id, or under that with a suffix if it may be taken.
 *
 * Such ids repeat, and the monitor answers a repeated call with its first allow. The random hint makes
 * each run another call, so an id that some other process has used gets a block, never its allow.
 */
async function checkAfresh(session: Session, tool: string, args: string, callId: string): Promise<Step> {
  const [{ known }, stem] = [session, callId.replace(/[^\w-]/g, "_").slice(0, 64)];
  const policy = await session.policy().catch((error: unknown) => {
    if (error instanceof RefusedError) return undefined;
    throw error;
  });
  if (stem && policy && !policy.countsBlocks && !known.idsRepeat && !known.claimed.has(stem)) {
    known.claimed.add(stem);
    try {
      return await session.checkJSON(tool, args, stem, `,"hint":"run-${newId()}"`);
    } catch (error) {
      if (!(error instanceof BlockedError)) throw error;
      if (!error.violations.some(({ rule, field }) => rule === "EventOK" && field === "id")) {
        known.claimed.delete(stem);
        throw error;
      }
      known.idsRepeat = true;
    }
  }
  return session.checkJSON(tool, args, stem ? `${stem.slice(0, 47)}-${newId().slice(-16)}` : newId());
}

/** Returns what a model is told in place of a tool's result. What only an operator can mend is a warning. */
export function forTheModel(tool: string, error: unknown): string {
  if (error instanceof BlockedError) return error.message;
  const cause = error instanceof WithheldError ? error.cause : error;
  process.emitWarning(`a call of ${JSON.stringify(tool)} got no result: ${messageOf(cause)}`, "RacmonWarning");
  if (error instanceof WithheldError) {
    return `${tool} ran, but racmon withholds its result, which it could not record. Do not repeat it; tell the user.`;
  }
  const why = error instanceof RefusedError ? error.message : "it could not be checked, and no call runs unchecked; tell the user";
  return `racmon blocked this call of ${tool}:\n- ${why}`;
}

/** Returns the text of content that has only text blocks, so that yields can read it, or else the content. */
export function textOf(content: unknown): unknown {
  const blocks = [content].flat() as ({ type?: unknown; text?: unknown } | null | undefined)[];
  const texts = blocks.flatMap((block) => (block?.type === "text" && typeof block.text === "string" ? [block.text] : []));
  return texts.length && texts.length === blocks.length ? texts.join("\n") : content;
}
