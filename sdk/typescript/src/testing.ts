/**
 * A real, throwaway monitor for tests.
 *
 * ```ts
 * const monitor = await startMonitor();
 * t.after(() => monitor.close());
 * const client = await monitor.connect();
 * ```
 *
 * @module
 */

import { spawn, type ChildProcess } from "node:child_process";
import { existsSync } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { dial, type Client, type ConnectOptions } from "./client.js";
import { UnavailableError } from "./errors.js";
import { cannotRun, localEnvironment, program } from "./programs.js";
import { local } from "./target.js";

const patience = 60_000;

/** Resolves once the monitor answers. */
export async function startMonitor(): Promise<Monitor> {
  const monitor = new Monitor(await mkdtemp(join(tmpdir(), "racmon-")));
  try {
    await monitor.restart();
  } catch (error) {
    await monitor.close();
    throw error;
  }
  return monitor;
}

/** A racmon process on loopback, with a data directory of its own. */
class Monitor implements AsyncDisposable {
  /** The data directory, for racctl's --data or RAC_DATA. */
  readonly data: string;
  readonly #clients: Client[] = [];
  #running: { child: ChildProcess; ended: Promise<Error> } | undefined;

  /** @internal */
  constructor(data: string) {
    this.data = data;
  }

  /** Resolves to a client that is both controller and issuer, and is closed with the monitor. */
  async connect(options: Pick<ConnectOptions, "timeout" | "baseDir" | "remotePaths"> = {}): Promise<Client> {
    const client = await dial(local(this.data), options);
    this.#clients.push(client);
    return client;
  }

  /** Kills the monitor, and keeps its data. */
  async stop(): Promise<void> {
    this.#running?.child.kill("SIGKILL");
    await this.#running?.ended;
    await rm(join(this.data, "address"), { force: true });
  }

  /** Starts the monitor again on the same data. Clients reconnect by themselves. */
  async restart(): Promise<void> {
    await this.stop();
    const child = spawn(program("racmon"), ["--data", this.data, "--log-level", "error"], {
      stdio: ["ignore", "ignore", "pipe"],
      env: localEnvironment(),
      windowsHide: true,
    });
    let log = "";
    child.stderr.on("data", (text: Buffer) => (log += text.toString()));
    const kill = () => child.kill("SIGKILL");
    process.on("exit", kill);
    const ended = new Promise<Error>((resolve) => {
      child.on("error", (error) => {
        resolve(cannotRun("racmon", error));
      });
      child.on("close", () => {
        resolve(new UnavailableError(`racmon did not start:\n${log}`));
      });
    }).finally(() => process.off("exit", kill));
    this.#running = { child, ended };
    for (const end = performance.now() + patience; !existsSync(join(this.data, "address")); ) { // it writes that last
      if (performance.now() > end) kill();
      const failure = await Promise.race([ended, sleep(10)]);
      if (failure) throw failure;
    }
  }

  /** Closes its clients, stops the monitor, and removes its data. */
  async close(): Promise<void> {
    await Promise.all(this.#clients.map((client) => client.close()));
    await this.stop();
    await rm(this.data, { recursive: true, force: true });
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

export type { Monitor };
