/// <reference lib="esnext.disposable" preserve="true" />

import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Bus, Known } from "./bus.js";
import { nameOf, type Document } from "./describe.js";
import { BlockedError, RefusedError, TooLargeError, UnavailableError } from "./errors.js";
import { newId, requireId } from "./exchange.js";
import { Allow, delegateeIn, isGenerator } from "./gate.js";
import { encodeOutput, exact, quote, quoteMended } from "./json.js";
import { maxBody } from "./link.js";
import { arePlain } from "./paths.js";
import { Policy } from "./sidecar.js";

const maxHeld = 256 << 10;

/** A recorded output, which a later call can cite in its `inputs`. */
export interface Anchor {
  readonly session: string;
  readonly step: string;
  readonly hash: string;
}

export type ApprovalStatus = "pending" | "approved" | "denied" | "spent";

export interface CheckOptions {
  /**
   * The same call under the same id gets the same allow again. So give one only to repeat a check whose
   * answer was lost, and never to two runs of a tool.
   */
  id?: string | undefined;
  purpose?: string | undefined;
  facts?: Document | undefined;
  inputs?: readonly Anchor[] | undefined;
  traceparent?: string | undefined;
}

const sha256 = (text: string) => createHash("sha256").update(text).digest("hex");

/** A call that may run. */
export class Step {
  readonly id: string;
  /** The block that the call would have got, if only shadow mode lets it run. */
  readonly wouldBlock: BlockedError | undefined;
  readonly #session: Session;
  readonly #tool: string;

  /** @internal */
  constructor(session: Session, id: string, tool: string, wouldBlock: BlockedError | undefined) {
    this.#session = session;
    this.#tool = tool;
    this.id = id;
    this.wouldBlock = wouldBlock;
  }

  /**
   * Records what the tool gave back: a string as text, and anything else as JSON. An output can narrow the
   * session, so show it to the planner only once this has resolved. The result is undefined if it cannot be cited.
   */
  async record(output: unknown): Promise<Anchor | undefined> {
    const isText = typeof output === "string";
    const content = isText ? output : encodeOutput(output);
    const whole = isText ? `{"text":${quoteMended(content)}}` : `{"structured":${content}}`;
    const [{ sidecar }, policy] = [this.#session.bus, await this.#session.policy()];
    if (whole.length < maxBody && (sidecar.remotePaths || !policy.yieldsPaths(this.#tool))) {
      try {
        return await this.#record(`"step":"${this.id}","tool":${quote(this.#tool)},"output":${whole}`);
      } catch (error) {
        if (!(error instanceof RefusedError)) throw error; // if the output is not the cause, the next request is refused too
      }
    }
    const observation = await sidecar
      .reduce("output", policy, this.#tool, this.id, whole)
      .catch(() => `{"step":"${this.id}","hash":"sha256:${sha256(content)}"}`); // that yields nothing, which only takes authority away
    return this.#record(`"observation":${observation}`);
  }

  /** Records that the tool failed, before the planner sees its error. */
  async fail(): Promise<void> {
    await this.#record(`"observation":{"step":"${this.id}","failed":true}`);
  }

  async #record(fields: string): Promise<Anchor | undefined> {
    const { bus, known } = this.#session;
    const { anchor, unanchored } = await bus.send("controller", known, `"op":"record",${fields}`);
    return anchor && !unanchored ? { session: known.id, step: this.id, hash: anchor.hash } : undefined;
  }
}

/** A handle on a session. It holds no authority, so any number of handles and processes may share one. */
export class Session implements AsyncDisposable {
  /** The id by which another process finds the session. */
  readonly id: string;
  readonly #bus: Bus;
  readonly #known: Known;
  readonly #actor: string | undefined;

  /** @internal */
  constructor(bus: Bus, known: Known, actor?: string) {
    this.id = known.id;
    this.#bus = bus;
    this.#known = known;
    this.#actor = actor;
  }

  /** Resolves to a step if the call may run, and otherwise rejects. */
  async check(tool: string, args: object = {}, options: CheckOptions = {}): Promise<Step> {
    const { id = newId(), purpose, facts, inputs, traceparent } = options;
    const stated = exact({ purpose, facts, inputs }, "the call").slice(1, -1);
    return this.checkJSON(tool, exact(args, "the arguments"), requireId("call id", id), stated && `,${stated}`, traceparent);
  }

  /**
   * Returns a function that runs `tool` only on an allow, and gives its result only once that is recorded.
   * The tool takes its arguments as one object. `name` defaults to the function's. If a call asks for approval,
   * it waits up to `wait` milliseconds for the answer.
   */
  wrap<Args extends [args?: object], Result>(
    tool: (...args: Args) => Result,
    { name = nameOf(tool), wait = 0 }: { name?: string; wait?: number } = {},
  ): (...args: Args) => Promise<Awaited<Result>> {
    if (isGenerator(tool)) throw new TypeError(`${name} cannot be guarded: a generator's output would be seen before it is recorded`);
    return async (...args): Promise<Awaited<Result>> => {
      if (args.length > 1 || (args[0] !== undefined && typeof args[0] !== "object")) {
        throw new RefusedError(`${name} must take its arguments as one object, or they cannot be checked by name`);
      }
      const step = await this.check(name, args[0]).catch(async (error: unknown) => {
        const approval = wait > 0 && error instanceof BlockedError && error.approval;
        if (!approval || (await this.waitForApproval(approval, { timeout: wait })) === "pending") throw error;
        return this.check(name, args[0]);
      });
      return new Allow(this, step).run(() => tool(...args));
    };
  }

  /** Applies a profile to every later call of the session. It cannot be undone. */
  async narrow(keep: Document): Promise<void> {
    await this.#decide(newId(), undefined, `"keep":${exact(keep, "keep")}${this.#by()}`);
  }

  /**
   * Hands authority to another actor, and resolves to a handle that acts as it. `keep` is a profile that binds that
   * actor and all below it. An actor holds one delegation in a session. To repeat the very same one, from any
   * process, changes nothing.
   */
  async delegate(to: string, keep?: Document): Promise<Session> {
    const delegatee = this.actingAs(to);
    // The id is the hash of the step, with its keys in order, so that a repeat is a retry.
    const step = exact({ delegate: to, keep, actor: this.#acting() }, "keep", true);
    await this.#decide(`delegate-${sha256(step).slice(0, 24)}`, undefined, step.slice(1, -1));
    return delegatee;
  }

  /** Returns a handle whose calls are that actor's. They are blocked until it has been delegated to. */
  actingAs(actor: string): Session {
    if (!actor) throw new RefusedError("an actor needs a name");
    return new Session(this.#bus, this.#known, actor);
  }

  /** Passes on what the user has said, at each turn. Pass no text that anyone else wrote. It needs an issuer. */
  async addRequest(words: string): Promise<void> {
    if (words) await this.#bus.send("issuer", this.#known, `"op":"request","words":${quoteMended(words)}`);
  }

  /** Returns the request for approval that a framework's call raised, when this client last checked it. */
  approvalFor(callId: string): string | undefined {
    return this.#known.asked.get(callId);
  }

  /**
   * Resolves to the status of a request once it is answered, or to "pending" after `timeout` milliseconds.
   * After "approved", repeat the call.
   */
  async waitForApproval(
    approval: string,
    { timeout = Infinity, signal }: { timeout?: number; signal?: AbortSignal } = {},
  ): Promise<ApprovalStatus> {
    const end = performance.now() + timeout;
    for (let pause = 50; ; pause = Math.min(pause * 1.5, 1000)) {
      const { status } = await this.#bus.send(this.#bus.role("controller"), this.#known, `"op":"approval","approval":${quote(approval)}`);
      const left = end - performance.now();
      if (status !== "pending" || left <= 0) return status as ApprovalStatus;
      await sleep(Math.min(pause, left), undefined, { signal });
    }
  }

  /** Ends the session, for every handle on it. Closing one that has ended does nothing. */
  async close(): Promise<void> {
    await this.#bus.send(this.#bus.role("issuer"), this.#known, '"op":"close"');
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** @internal */
  get bus(): Bus {
    return this.#bus;
  }

  /** @internal */
  get known(): Known {
    return this.#known;
  }

  /** @internal */
  async policy(): Promise<Policy> {
    if (!this.#known.policy) {
      const { opening } = await this.#bus.send(this.#bus.role("controller"), this.#known, '"op":"describe"');
      if (!opening) throw new UnavailableError("the monitor did not send the session's policy");
      this.#known.policy = new Policy(opening);
    }
    return this.#known.policy;
  }

  /** @internal */
  async checkJSON(tool: string, args: string, id: string, stated = "", traceparent?: string): Promise<Step> {
    const call = `"tool":${quote(tool)}${this.#by()}${stated}`;
    const more = traceparent ? `,"traceparent":${quote(traceparent)}` : "";
    const policy =
      this.#known.policy ??
      (await this.policy().catch(async (error: unknown) => {
        // If the session is not ours, the monitor is to block the call, and record the attempt.
        if (error instanceof RefusedError) await this.#decide(id, tool, call, more);
        throw error;
      }));
    const { sidecar } = this.#bus;
    const whole = args.length < maxBody && !args.includes("\\ud"); // half an emoji is written as its escape
    const paths = sidecar.remotePaths ? [] : policy.pathArgs(tool);
    if (whole && paths && (!paths.length || arePlain(args, paths))) {
      try {
        return new Step(this, id, tool, await this.#decide(id, tool, call, `${more},"args":${args}`));
      } catch (error) {
        if (!(error instanceof TooLargeError)) throw error;
      }
    }
    const typed = await sidecar.reduce("args", policy, tool, "", args);
    try {
      return new Step(this, id, tool, await this.#decide(id, tool, `${call},${typed.slice(1, -1)}`, more));
    } catch (error) {
      if (error instanceof BlockedError && error.approval) await this.#attach(error.approval, args);
      throw error;
    }
  }

  /** Hands the approver arguments that the check did not have. If that fails, they are told so. */
  async #attach(approval: string, args: string): Promise<void> {
    const whole = args.length <= maxHeld ? `,"args":${args}` : "";
    await this.#bus.send("controller", this.#known, `"op":"attach","approval":${quote(approval)}${whole}`).catch(() => undefined);
  }

  /** Resolves if the step may go on, to the block that shadow mode has held back. */
  async #decide(id: string, tool: string | undefined, call: string, more = ""): Promise<BlockedError | undefined> {
    const reply = await this.#bus.send("controller", this.#known, `"op":"check","call":{${call}}${more}`, id);
    if (reply.decision === "allow" && !reply.shadow) return undefined;
    const violations = (reply.violations ?? []).map(({ rule, field, evidence, removed_by }) => ({ rule, field, evidence, removedBy: removed_by }));
    const block = new BlockedError(id, tool, violations, reply.permitted, reply.approval);
    if (reply.decision !== "allow") throw block;
    return block;
  }

  #acting(): string | undefined {
    return this.#actor ?? delegateeIn(this.id);
  }

  #by(): string {
    const actor = this.#acting();
    return actor ? `,"actor":${quote(actor)}` : "";
  }
}
