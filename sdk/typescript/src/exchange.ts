// Sends requests to the monitors and matches their replies, as docs/wire.md says a client must.

import { createHash, randomUUID } from "node:crypto";
import { RefusedError, UnavailableError, type RacmonError } from "./errors.js";
import { Link } from "./link.js";
import type { Documents } from "./sidecar.js";
import type { Identity, Target } from "./target.js";

export interface Reply {
  id: string;
  session: string;
  digest: string;
  head?: { position: number; hash: string };
  error?: { code?: string; message?: string } | null;
  decision?: string;
  shadow?: boolean;
  violations?: { rule: string; field: string; evidence: string; removed_by?: string }[];
  permitted?: string[];
  approval?: string;
  anchor?: { hash: string };
  unanchored?: string;
  status?: string;
  opening?: Documents;
}

const patience = 4000; // milliseconds of silence before a move to another server
const decoder = new TextDecoder();

export const newId = (): string => randomUUID().replaceAll("-", "");

export function requireId(noun: string, text: unknown): string {
  if (typeof text === "string" && /^[\w-]{1,64}$/.test(text)) return text;
  throw new RefusedError(`the ${noun} ${JSON.stringify(String(text).slice(0, 80))} is not 1 to 64 of A-Z a-z 0-9 _ -`);
}

/** A request under way. */
interface Waiter {
  subject: string;
  outcome?: Reply | RacmonError;
  busy?: string;
  wake?: () => void;
}

function settle(waiter: Waiter, outcome: Reply | RacmonError): void {
  waiter.outcome ??= outcome;
  waiter.wake?.();
}

/** One sender's end of the bus. */
export class Exchange {
  readonly #inbox = newId();
  readonly #link: Link;
  /** By session, id and digest. Others can make the server send to our subject, so that proves nothing. */
  readonly #waiting = new Map<string, Set<Waiter>>();
  #ended: RacmonError | undefined;
  /** When a monitor last answered, or the connection was made. */
  #heard = 0;

  constructor(
    target: Target,
    readonly who: Identity,
    private readonly timeout: number,
  ) {
    const replies = `rac.reply.${who.role}.${who.name}.${this.#inbox}.*`;
    this.#link = new Link(target, who, {
      replies,
      receive: (data) => {
        this.#receive(data);
      },
      denied: (subject) => {
        const refusal = new RefusedError(`the credentials are not those of the ${who.role} "${who.name}"`);
        if (subject === replies) this.#ended = refusal;
        for (const waiter of this.#waiters()) if (this.#ended ?? waiter.subject === subject) settle(waiter, refusal);
      },
      dialled: () => {
        this.#heard = performance.now();
        for (const waiter of this.#waiters()) waiter.wake?.();
      },
    });
  }

  open(): Promise<void> {
    return this.#link.dial();
  }

  close(): Promise<void> {
    this.#ended = new UnavailableError("the client is closed");
    for (const waiter of this.#waiters()) settle(waiter, this.#ended);
    return this.#link.close();
  }

  /** Sends the members of a JSON object, byte for byte, until they are answered or time is up. */
  async request(session: string, id: string, fields: string): Promise<Reply> {
    if (this.#ended) throw this.#ended;
    const body = Buffer.from(`{"deadline":${Math.floor(Date.now() + this.timeout)},${fields}}`);
    const key = `${session} ${id} sha256:${createHash("sha256").update(body).digest("hex")}`;
    const waiter: Waiter = { subject: `rac.pending.${this.who.role}.${this.who.name}.${session}` };
    const waiters = this.#waiting.get(key) ?? new Set();
    this.#waiting.set(key, waiters.add(waiter));
    let outcome;
    try {
      outcome = await this.#repeat(waiter, body, `${this.#inbox}.${id}`);
    } finally {
      waiters.delete(waiter);
      if (!waiters.size) this.#waiting.delete(key);
    }
    if (outcome instanceof Error) throw outcome;
    if (!outcome.error) return outcome;
    const { code, message = "" } = outcome.error;
    throw code === "unavailable" ? new UnavailableError(`the monitor cannot decide: ${message}`) : new RefusedError(message);
  }

  async #repeat(waiter: Waiter, body: Uint8Array, reply: string): Promise<Reply | RacmonError> {
    const start = performance.now();
    const silence = Math.min(Math.max(this.timeout / 4, 500), patience); // a short timeout must leave time for another server
    for (let now = start, pause = 250, sent = false; !waiter.outcome; now = performance.now()) {
      const left = start + this.timeout - now;
      if (left <= 0) {
        if (waiter.busy) return new UnavailableError(`the monitor stayed busy for ${this.timeout / 1000} s: ${waiter.busy}`);
        const cause = sent ? "the request was sent, and nothing came back" : this.#link.fault;
        return new UnavailableError(`no monitor answered in ${this.timeout / 1000} s: ${cause}`);
      }
      if (sent && now - Math.max(start, this.#heard) >= silence) {
        this.#heard = now;
        this.#link.move();
      }
      sent = this.#link.publish(waiter.subject, body, reply);
      let timer;
      await new Promise<void>((resolve) => {
        waiter.wake = resolve;
        timer = setTimeout(resolve, Math.min(pause, left));
      });
      clearTimeout(timer);
      pause = Math.min(pause * (1 + Math.random()), 1000);
    }
    return waiter.outcome;
  }

  #receive(data: Uint8Array): void {
    let reply, waiters;
    try {
      reply = JSON.parse(decoder.decode(data)) as Reply;
      waiters = this.#waiting.get(`${reply.session} ${reply.id} ${reply.digest}`);
    } catch {
      return; // it answers nothing that we have asked
    }
    for (const waiter of waiters ?? []) {
      this.#heard = performance.now();
      if (reply.error?.code === "busy") waiter.busy = reply.error.message ?? "busy";
      else settle(waiter, reply);
    }
  }

  #waiters(): Waiter[] {
    return [...this.#waiting.values()].flatMap((waiters) => [...waiters]);
  }
}
