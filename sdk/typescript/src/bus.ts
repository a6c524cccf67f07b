import { RefusedError } from "./errors.js";
import { Exchange, newId, requireId, type Reply } from "./exchange.js";
import { quote } from "./json.js";
import type { Policy, Sidecar } from "./sidecar.js";
import type { Role, Target } from "./target.js";

const recentSessions = 1024;

/** What a client has seen of a session. Its handles on that session share it. */
export class Known {
  policy: Policy | undefined;
  position = 0;
  /** The latest head, as a member of a request. It lets a monitor notice a ledger that has lost its tail. */
  head = "";
  /** The frameworks' call ids that a step has, or may have. */
  readonly claimed = new Set<string>();
  idsRepeat = false;
  /** The request for approval that each call raised. */
  readonly asked = new Map<string, string>();

  constructor(readonly id: string) {}
}

/** What a client's sessions share: its connections and its racctl. */
export class Bus {
  readonly exchanges: ReadonlyMap<Role, Exchange>;
  readonly #recent = new Map<string, Known>(); // for programs that make a handle for each call

  constructor(
    readonly target: Target,
    timeout: number,
    readonly sidecar: Sidecar,
  ) {
    this.exchanges = new Map(target.identities.map((who) => [who.role, new Exchange(target, who, timeout)]));
  }

  known(session: string): Known {
    const known = this.#recent.get(session) ?? new Known(requireId("session id", session));
    this.#recent.delete(session);
    this.#recent.set(session, known);
    for (const oldest of this.#recent.keys()) {
      if (this.#recent.size <= recentSessions) break;
      this.#recent.delete(oldest);
    }
    return known;
  }

  role(preferred: Role): Role {
    return this.exchanges.has(preferred) ? preferred : preferred === "issuer" ? "controller" : "issuer";
  }

  async send(role: Role, session: Known, fields: string, id = newId()): Promise<Reply> {
    const exchange = this.exchanges.get(role);
    if (!exchange) throw new RefusedError(`this needs the credentials of the role ${role}`);
    const reply = await exchange.request(session.id, id, fields + session.head);
    if (reply.head && reply.head.position > session.position) {
      session.position = reply.head.position;
      session.head = `,"head":{"position":${session.position},"hash":${quote(reply.head.hash)}}`;
    }
    return reply;
  }

  async close(): Promise<void> {
    this.sidecar.close();
    await Promise.all([...this.exchanges.values()].map((exchange) => exchange.close()));
  }
}
