// A racmon controller that speaks the JSON wire format of docs/wire.md.

import { createHash, randomUUID } from "node:crypto";
import { connect, headers, nkeyAuthenticator } from "@nats-io/transport-node";

const timeoutMillis = 30_000;
const resendMillis = 500;

// Blocked is a verdict of block. Any other error is no verdict. After either,
// the tool must not run.
export class Blocked extends Error {
  constructor({ violations = [], approval }) {
    super(violations.map((v) => `${v.rule}: ${v.evidence}`).join("\n"));
    this.rules = [...new Set(violations.map((v) => v.rule))];
    this.approval = approval;
  }
}

export class Controller {
  #connection;
  #name;
  #inbox = randomUUID();
  #heads = new Map(); // by session: the latest seen, so that a lost tail is noticed

  // seed holds the bytes of the controller's nkey seed.
  static async connect({ servers, name, seed }) {
    const controller = new Controller();
    controller.#name = name;
    controller.#connection = await connect({ servers, authenticator: nkeyAuthenticator(seed), maxReconnectAttempts: -1 });
    return controller;
  }

  close() {
    return this.#connection.close();
  }

  // call runs a tool only on an allow, and returns its result only once that is recorded.
  async call(session, tool, args, run) {
    const step = randomUUID();
    const verdict = await this.#request(session, step, { op: "check", call: { tool }, args });
    if (verdict.decision !== "allow") throw new Blocked(verdict);

    const record = (output) => this.#request(session, randomUUID(), { op: "record", step, tool, output });
    let result;
    try {
      result = await run(args);
    } catch (failure) {
      await record({ failed: true });
      throw failure;
    }
    await record(typeof result === "string" ? { text: result } : { structured: result });
    return result;
  }

  // request sends the same bytes until they are answered, which is always safe.
  async #request(session, id, fields) {
    const deadline = Date.now() + timeoutMillis;
    const body = JSON.stringify({ ...fields, deadline, head: this.#heads.get(session) });
    const digest = `sha256:${createHash("sha256").update(body).digest("hex")}`;
    const header = headers();
    header.set("Content-Type", "application/json");
    header.set("Rac-Reply", `${this.#inbox}.${id}`);

    const replies = this.#connection.subscribe(`rac.reply.controller.${this.#name}.${this.#inbox}.${id}`);
    const send = () => this.#connection.publish(`rac.pending.controller.${this.#name}.${session}`, body, { headers: header });
    const resend = setInterval(() => (Date.now() < deadline && !this.#connection.isClosed() ? send() : replies.unsubscribe()), resendMillis);
    try {
      send();
      for await (const message of replies) {
        const reply = parse(message);
        // Only the echo ties a reply to this request. The subject proves nothing.
        if (reply?.id !== id || reply.session !== session || reply.digest !== digest || reply.error?.code === "busy") continue;
        if (reply.error) throw new Error(`racmon: ${reply.error.code}: ${reply.error.message}`);
        if (reply.head?.position > (this.#heads.get(session)?.position ?? 0)) this.#heads.set(session, reply.head);
        return reply;
      }
      throw new Error("racmon: no monitor answered");
    } finally {
      clearInterval(resend);
      replies.unsubscribe();
    }
  }
}

function parse(message) {
  try {
    return message.json();
  } catch {
    return undefined;
  }
}
