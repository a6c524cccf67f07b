import { resolve } from "node:path";
import { Bus } from "./bus.js";
import { entriesOf, type Document } from "./describe.js";
import { RefusedError } from "./errors.js";
import { newId } from "./exchange.js";
import { exact, quote, quoteMended } from "./json.js";
import { Session } from "./session.js";
import { Policy, Sidecar, type Documents } from "./sidecar.js";
import { find, type Target } from "./target.js";

export interface ConnectOptions {
  /** NATS URLs. The default is $RAC_SERVER, or else the local monitor. */
  servers?: string | readonly string[] | undefined;
  /** The data directory. The default is $RAC_DATA, or else the user's state directory. */
  data?: string | undefined;
  /**
   * Files named ROLE.NAME.nk or ROLE.NAME.creds: a controller's, an issuer's or both.
   * The default is $RAC_CREDS, or else both of the data directory's.
   */
  credentials?: string | readonly string[] | undefined;
  /** For a private authority, or a client's certificate. */
  tls?: { caFile?: string; certFile?: string; keyFile?: string } | undefined;
  /** The milliseconds to wait for one answer, retries included. The default is 30,000. */
  timeout?: number | undefined;
  /** Where the tools' relative paths start. Without it they are blocked. */
  baseDir?: string | undefined;
  /** The tools' files are not this machine's, so take paths as text and follow no links. */
  remotePaths?: boolean | undefined;
}

export interface OpenOptions {
  /** Tools from `describeTool`, as a list or under their names. With `manifest`, they make the manifest. */
  tools?: readonly object[] | Readonly<Record<string, object>> | undefined;
  /** One or more of a file, "builtin:NAME", and a document. */
  manifest?: string | Document | readonly (string | Document)[] | undefined;
  /** A file or a document. The default is "builtin:careful". */
  grant?: string | Document | undefined;
  /** The user's own words. */
  request?: string | undefined;
  /** The default is random. */
  id?: string | undefined;
  /** The one controller that may use the session. The default is this client's. */
  controller?: string | undefined;
}

/** Connects to outside servers, or else to the local monitor, which is started if none is running. */
export async function connect(options: ConnectOptions = {}): Promise<Client> {
  return dial(await find(options), options);
}

/** @internal */
export async function dial(target: Target, { timeout = 30_000, baseDir, remotePaths = false }: ConnectOptions): Promise<Client> {
  if (!(timeout > 0 && timeout <= 86_400_000)) throw new RangeError(`timeout is in milliseconds, above 0 and at most a day, not ${timeout}`);
  if (baseDir !== undefined && remotePaths) throw new TypeError("baseDir is for this machine's files, so it cannot go with remotePaths");
  const bus = new Bus(target, timeout, new Sidecar(timeout, remotePaths, baseDir === undefined ? "" : resolve(baseDir)));
  try {
    for (const exchange of bus.exchanges.values()) await exchange.open();
  } catch (error) {
    await bus.close();
    throw error;
  }
  return new Client(bus);
}

/** A connection to the monitors. It reconnects and repeats requests by itself, and keeps the process alive until it is closed. */
export class Client implements AsyncDisposable {
  readonly #bus: Bus;

  /** @internal */
  constructor(bus: Bus) {
    this.#bus = bus;
  }

  /** Opens a session. It needs an issuer. */
  async open({ tools = [], manifest = [], grant = "builtin:careful", request, id = newId(), controller }: OpenOptions): Promise<Session> {
    const [bus, entries, manifests] = [this.#bus, entriesOf(tools), [manifest].flat()];
    const known = bus.known(id);
    const undescribed = (names: string[]) => new RefusedError(`neither describeTool nor a manifest describes ${names.join(", ")}`);
    controller ??= bus.exchanges.get("controller")?.who.name;
    if (controller === undefined) throw new RefusedError("this client has no controller's credentials, so name the session's controller");
    const described = [...entries.values()].some(Boolean) ? entries : undefined;
    if (!manifests.length && !described) {
      throw entries.size ? undescribed([...entries.keys()]) : new RefusedError("a session needs described tools, or a manifest");
    }
    // With these paths, an agent could give itself authority.
    const own = [bus.target.data, ...bus.target.identities.map((who) => who.file)].filter(Boolean);
    const documents = await bus.sidecar.load(exact({ manifests, grant, tools: described, dir: process.cwd(), private: own }, "the policy"));
    const policy = new Policy(JSON.parse(documents) as Documents);
    const missing = [...entries.keys()].filter((name) => !policy.lists(name));
    if (missing.length) throw undescribed(missing);

    const words = request ? `,"words":${quoteMended(request)}` : "";
    await bus.send("issuer", known, `"op":"open","opening":{"controller":${quote(controller)},${documents.slice(1)}${words}`);
    known.policy = policy;
    return new Session(bus, known);
  }

  /** Returns a handle on a session that was opened elsewhere. */
  session(id: string): Session {
    return new Session(this.#bus, this.#bus.known(id));
  }

  /**
   * Lets the call that raised a request run once, if it is repeated within 15 minutes. With `forSession`, also any
   * call that fails only in the same ways, until something more is taken away. It needs an issuer.
   */
  approve(approval: string, { forSession = false }: { forSession?: boolean } = {}): Promise<void> {
    return this.#answer(approval, forSession ? '"op":"approve","for_session":true' : '"op":"approve"');
  }

  /** Refuses a request for approval. That call asks no more in its session. It needs an issuer. */
  deny(approval: string): Promise<void> {
    return this.#answer(approval, '"op":"deny"');
  }

  async #answer(approval: string, fields: string): Promise<void> {
    const [session = "", rest] = approval.split(".");
    if (!rest) throw new RefusedError(`${quote(approval.slice(0, 80))} is not the id of a request for approval`);
    await this.#bus.send("issuer", this.#bus.known(session), `${fields},"approval":${quote(approval)}`);
  }

  /** Takes a session's authority away at once. It needs an issuer. */
  async revoke(session: string, reason = ""): Promise<void> {
    await this.#bus.send("issuer", this.#bus.known(session), `"op":"revoke","reason":${quoteMended(reason)}`);
  }

  /** Disconnects. Sessions stay open, and the local monitor keeps running. */
  close(): Promise<void> {
    return this.#bus.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
