/**
 * Stop an agent's tool call before it runs, if it drifts past what the user authorized.
 *
 * ```ts
 * const client = await connect();
 * const session = await client.open({ tools: [sendEmail], request: words });
 * const send = session.wrap(sendEmail); // runs only on an allow
 * ```
 *
 * The adapters are `racmon/ai` and `racmon/langchain`.
 *
 * @module
 */

export { connect, type Client, type ConnectOptions, type OpenOptions } from "./client.js";
export { describeTool, type ToolEntry } from "./describe.js";
export { BlockedError, RacmonError, RefusedError, UnavailableError, WithheldError, type Violation } from "./errors.js";
export type { Delegation, GuardOptions } from "./gate.js";
export type { Anchor, ApprovalStatus, CheckOptions, Session, Step } from "./session.js";
