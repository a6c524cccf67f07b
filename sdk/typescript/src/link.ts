import { isIP } from "node:net";
import {
  connect,
  headers,
  PermissionViolationError,
  type ConnectionOptions,
  type NatsConnection,
} from "@nats-io/transport-node";
import { messageOf, RefusedError, TooLargeError, UnavailableError } from "./errors.js";
import { authenticator, localAddress, type Identity, type Target } from "./target.js";

export const maxBody = 1000 << 10;

export interface Listener {
  /** The subject of the replies. */
  replies: string;
  receive(data: Uint8Array): void;
  /** The server has refused a subject. It tells only the connection. */
  denied(subject: string): void;
  dialled(): void;
}

interface Server {
  host: string;
  /** The given URL by way of which it was learnt. */
  given: URL;
}

/**
 * Keeps one identity connected to some server of the bus. The library's own reconnecting is off: it would
 * stay with a server that is cut off from its cluster, and not follow the local monitor to another port.
 */
export class Link {
  fault = "the connection was lost";
  #connection: NatsConnection | undefined;
  /** In the order of trying. */
  #servers: Server[];
  #dialling: Promise<void> | undefined;
  #closed = false;

  constructor(
    private readonly target: Target,
    private readonly who: Identity,
    private readonly listener: Listener,
  ) {
    const servers = target.servers.map(serverOf);
    this.#servers = [...servers.splice(Math.floor(Math.random() * servers.length)), ...servers];
  }

  /** Sends a message and returns true, or starts to dial and returns false. */
  publish(subject: string, body: Uint8Array, reply: string): boolean {
    const connection = this.#connection;
    const limit = Math.min(maxBody, (connection?.info?.max_payload ?? Infinity) - 256); // less the headers
    if (body.length > limit) throw new TooLargeError(`the request has ${body.length} bytes, and the limit is ${limit}`);
    if (connection && !connection.isClosed()) {
      const header = headers();
      header.set("Content-Type", "application/json");
      header.set("Rac-Reply", reply);
      connection.publish(subject, body, { headers: header });
      return true;
    }
    this.#dialling ??= this.dial().then(
      () => {
        this.#dialling = undefined;
        this.listener.dialled();
      },
      (error: unknown) => {
        this.#dialling = undefined;
        this.fault = messageOf(error);
      },
    );
    return false;
  }

  /** Leaves this server, if another is known. */
  move(): void {
    this.#learn();
    if (this.#servers.length > 1) void this.#leave();
  }

  /** Tries each server once, from the one that was tried longest ago. */
  async dial(): Promise<void> {
    void this.#leave();
    if (!this.target.servers.length) this.#servers = [serverOf(await localAddress(this.target.data))];
    const failures: unknown[] = [];
    for (const server of [...this.#servers]) {
      if (this.#closed) break;
      this.#servers = [...this.#servers.filter((other) => other !== server), server];
      try {
        this.#connection = await this.#connect(server);
        this.#learn();
        return;
      } catch (error) {
        failures.push(error);
      }
    }
    throw failures.find((error) => error instanceof RefusedError) ?? failures[0];
  }

  async #connect({ host, given }: Server): Promise<NatsConnection> {
    const options: ConnectionOptions = {
      servers: host,
      name: "racmon",
      authenticator: await authenticator(this.who),
      reconnect: false,
      timeout: 2000,
      pingInterval: 2000,
      maxPingOut: 3,
    };
    if (given.protocol === "tls:" || this.target.tls) { // the library does not heed a URL's scheme
      const name = given.hostname.replace(/^\[|\]$/g, ""); // which the certificate must have
      const named = isIP(name) ? { host: name } : { servername: name };
      options.tls = { ...named, ...this.target.tls };
    }
    const [user, pass] = [decodeURIComponent(given.username), decodeURIComponent(given.password)];
    if (user) Object.assign(options, pass ? { user, pass } : { token: user });
    let connection;
    try {
      connection = await connect(options);
    } catch (cause) {
      if (/authorization/i.test(messageOf(cause))) throw new RefusedError("the server does not accept these credentials", { cause });
      throw new UnavailableError(`the NATS server at ${host} cannot be reached: ${messageOf(cause)}`, { cause });
    }
    void this.#watch(connection);
    connection.subscribe(this.listener.replies, {
      callback: (error, message) => {
        if (!error) this.listener.receive(message.data);
      },
    });
    return connection;
  }

  async #watch(connection: NatsConnection): Promise<void> {
    for await (const status of connection.status()) {
      if (status.type === "error" && status.error instanceof PermissionViolationError) this.listener.denied(status.error.subject);
      if (status.type === "update") this.#learn();
    }
  }

  /** Adds the other servers of the cluster, to be tried before the present one. */
  #learn(): void {
    const given = this.#servers.at(-1)?.given;
    for (const host of this.#connection?.info?.connect_urls ?? []) {
      if (given && !this.#servers.some((server) => server.host === host)) this.#servers.unshift({ host, given });
    }
  }

  async #leave(): Promise<void> {
    const connection = this.#connection;
    this.#connection = undefined;
    await connection?.close().catch(() => undefined);
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#dialling;
    await this.#leave();
  }
}

function serverOf(url: string): Server {
  const given = URL.canParse(url) ? new URL(url) : undefined;
  if (!given?.hostname || !["nats:", "tls:"].includes(given.protocol)) {
    throw new RefusedError(`a server's URL is nats://HOST:PORT or tls://HOST:PORT, not ${url.replace(/\/\/.*@/, "//")}`);
  }
  return { host: `${given.hostname}:${given.port || 4222}`, given };
}
