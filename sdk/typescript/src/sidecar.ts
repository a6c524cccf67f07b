// Asks racctl for all that takes the policy language, so that Go's is the only implementation of it.

import { spawn, type ChildProcessByStdio } from "node:child_process";
import { createHash } from "node:crypto";
import { createInterface } from "node:readline";
import type { Readable, Writable } from "node:stream";
import { RefusedError, UnavailableError } from "./errors.js";
import { quote } from "./json.js";
import { cannotRun, program } from "./programs.js";

const simpleKeys = ["action", "effect", "type", "arg", "optional", "default", "recursive", "listing"];

export interface Documents {
  manifest: { types?: Record<string, string>; tools?: Record<string, Partial<Record<"uses" | "yields", { type?: string; arg?: string }[]>>> };
  grant: { quarantine?: number };
}

/** A session's policy, and the little that a client must know of it. */
export class Policy {
  /** Their numbers may have been rounded. No reduction reads those. */
  readonly documents: string;
  readonly key: string;
  readonly countsBlocks: boolean;
  readonly #tools;
  readonly #pathTypes;

  constructor({ manifest, grant }: Documents) {
    this.documents = JSON.stringify({ manifest, grant }).slice(1, -1);
    this.key = createHash("sha256").update(this.documents).digest("hex");
    this.countsBlocks = Boolean(grant.quarantine);
    this.#tools = new Map(Object.entries(manifest.tools ?? {}));
    this.#pathTypes = Object.entries(manifest.types ?? {}).flatMap(([name, kind]) => (kind === "path" ? [name] : []));
  }

  lists(tool: string): boolean {
    return this.#tools.has(tool);
  }

  yieldsPaths(tool: string): boolean {
    const entry = this.#tools.get(tool);
    if (!entry) return this.#pathTypes.length > 0; // it may be an MCP server's
    return entry.yields?.some(({ type = "" }) => this.#pathTypes.includes(type)) ?? false;
  }

  /** Returns the arguments that hold a tool's paths, or undefined if it takes more than their names to find them. */
  pathArgs(tool: string): string[] | undefined {
    const entry = this.#tools.get(tool);
    if (!entry) return this.#pathTypes.length ? undefined : [];
    const uses = entry.uses?.filter(({ type = "" }) => this.#pathTypes.includes(type)) ?? [];
    const names = uses.map(({ arg = "$" }) => arg);
    const simple = uses.every((use) => Object.keys(use).every((key) => simpleKeys.includes(key)));
    return simple && !names.some((name) => name.startsWith("$")) ? names : undefined;
  }
}

interface Answer {
  json: string;
  warnings?: string[];
  unknown?: boolean;
  error?: string;
}

/** One `racctl sdk`, which answers in order. */
class Child {
  ended = false;
  readonly #process: ChildProcessByStdio<Writable, Readable, null>;
  readonly #waiting: { resolve: (line: string | undefined) => void; reject: (error: Error) => void }[] = [];

  constructor() {
    this.#process = spawn(program("racctl"), ["sdk"], { stdio: ["pipe", "pipe", "inherit"], windowsHide: true });
    createInterface({ input: this.#process.stdout }).on("line", (line) => this.#waiting.shift()?.resolve(line));
    this.#process.stdin.on("error", () => undefined); // "close" follows
    this.#process.on("error", (error) => {
      this.end(cannotRun("racctl", error));
    });
    this.#process.on("close", () => {
      this.end();
    });
  }

  /** Returns the answer, or undefined if the process has died. */
  async ask(request: string, timeout: number): Promise<string | undefined> {
    const timer = setTimeout(() => {
      this.end(new UnavailableError(`racctl did not answer in ${timeout / 1000} s`));
    }, timeout);
    try {
      return await new Promise((resolve, reject) => {
        this.#waiting.push({ resolve, reject });
        this.#process.stdin.write(request);
      });
    } finally {
      clearTimeout(timer);
    }
  }

  end(error?: Error): void {
    this.ended = true;
    this.#process.kill("SIGKILL");
    for (const { resolve, reject } of this.#waiting.splice(0)) {
      if (error) reject(error);
      else resolve(undefined);
    }
  }
}

/** A process that starts at its first use, and ends with the client. */
export class Sidecar {
  readonly #settings: string;
  #child: Child | undefined;
  #closed = false;

  constructor(
    private readonly timeout: number,
    readonly remotePaths: boolean,
    baseDir: string,
  ) {
    this.#settings = `"remote_paths":${String(remotePaths)},"base_dir":${quote(baseDir)}`;
  }

  /** Returns a policy's manifest and grant, as a JSON object. */
  async load(draft: string): Promise<string> {
    const { json, warnings = [] } = await this.#ask('"op":"policy"', draft);
    for (const warning of warnings) process.emitWarning(warning, "RacmonWarning");
    return json;
  }

  /** Returns, as a JSON object, what the wire takes in place of whole arguments or a whole output. */
  async reduce(op: "args" | "output", policy: Policy, tool: string, step: string, body: string): Promise<string> {
    const fields = `"op":"${op}","policy":"${policy.key}","tool":${quote(tool)},"step":${quote(step)}`;
    const answer = await this.#ask(fields, body);
    return (answer.unknown ? await this.#ask(`${fields},${policy.documents}`, body) : answer).json;
  }

  async #ask(fields: string, body: string): Promise<Answer> {
    const request = `{${fields},${this.#settings}}\n${body}\n`;
    // A request changes nothing, so a process that has died since the last one can be replaced.
    const line = (await this.#running().ask(request, this.timeout)) ?? (await this.#running().ask(request, this.timeout));
    if (!line?.endsWith("}")) {
      throw new UnavailableError("racctl gave no answer; if it did not come with this package, it may be too old");
    }
    const answer = JSON.parse(line) as Answer;
    if (answer.error) throw new RefusedError(answer.error);
    return answer;
  }

  #running(): Child {
    if (this.#closed) throw new UnavailableError("the client is closed");
    if (!this.#child || this.#child.ended) this.#child = new Child();
    return this.#child;
  }

  close(): void {
    this.#closed = true;
    this.#child?.end();
  }
}
