// Works out where the bus is and who is connecting, as racctl does.

import { execFile } from "node:child_process";
import { readFile } from "node:fs/promises";
import { homedir } from "node:os";
import { basename, delimiter, join, resolve } from "node:path";
import { promisify } from "node:util";
import { jwtAuthenticator, nkeyAuthenticator, type Authenticator } from "@nats-io/transport-node";
import type { ConnectOptions } from "./client.js";
import { messageOf, RefusedError, UnavailableError } from "./errors.js";
import { cannotRun, localEnvironment, program } from "./programs.js";

export type Role = "controller" | "issuer";

export interface Identity {
  role: Role;
  name: string;
  file?: string | undefined;
}

export interface Target {
  /** Empty for the local monitor. */
  servers: readonly string[];
  data: string | undefined;
  identities: readonly Identity[];
  tls?: ConnectOptions["tls"];
}

export function local(data: string): Target {
  return { servers: [], data, identities: defaults(data) };
}

/** Returns the target that the options or the environment name. It starts the local monitor if it is that. */
export async function find({ servers, data, credentials, tls }: ConnectOptions): Promise<Target> {
  const { RAC_SERVER, RAC_CREDS, RAC_DATA } = process.env;
  if (data === undefined && RAC_SERVER) servers ??= RAC_SERVER;
  if ((data === undefined || servers !== undefined) && RAC_CREDS) credentials ??= RAC_CREDS.split(delimiter).filter(Boolean);
  const given = credentials === undefined ? undefined : identities([credentials].flat());
  if (servers === undefined) {
    const started = await start(data);
    return { servers: [], data: started, identities: given ?? defaults(started), tls };
  }
  const urls = [servers].flat().flatMap((list) => list.split(",").map((url) => url.trim()).filter(Boolean));
  if (!urls.length) throw new RefusedError("servers names no server");
  const directory = data ?? RAC_DATA;
  const home = directory ? absolute(directory) : undefined;
  return { servers: urls.map((url) => (url.includes("://") ? url : `nats://${url}`)), data: home, identities: given ?? defaults(home), tls };
}

/** Returns the local monitor's URL. It may have come back on another port. */
export async function localAddress(data = ""): Promise<string> {
  try {
    return (await readFile(join(data, "address"), "utf8")).trim();
  } catch (cause) {
    throw new UnavailableError(`no monitor is running on ${data}`, { cause });
  }
}

/** Reads an identity's file. That is done for each connection, so it can be replaced. */
export async function authenticator({ file }: Identity): Promise<Authenticator | undefined> {
  if (file === undefined) return undefined;
  const data = await readFile(file).catch((cause: unknown) => {
    throw new RefusedError(`reading credentials: ${messageOf(cause)}`, { cause });
  });
  const text = data.toString("latin1").replaceAll("\0", ""); // it is ASCII, in UTF-8 or UTF-16
  const seed = /(?<![A-Z2-7])SU[A-Z2-7]{56}(?![\w-])/.exec(text.replace(jwtPattern, ""))?.[0];
  const jwt = jwtPattern.exec(text)?.[1];
  if (!seed) throw new RefusedError(`${file} is neither an nkey seed nor a NATS credentials file`);
  return jwt ? jwtAuthenticator(jwt, Buffer.from(seed)) : nkeyAuthenticator(Buffer.from(seed));
}

const jwtPattern = /BEGIN NATS USER JWT-{3,}\s+([\w.=-]+)\s/;

function absolute(path: string): string {
  return resolve(path.replace(/^~(?=$|[/\\])/, homedir));
}

/** Returns a data directory's users. Without one, the URL or a certificate has to authenticate. */
function defaults(data: string | undefined): Identity[] {
  const user = (role: Role, name: string) => ({ role, name, file: data && join(data, "credentials", `${role}.${name}.nk`) });
  return [user("controller", "local"), user("issuer", "admin")];
}

function identities(files: readonly string[]): Identity[] {
  const found: Identity[] = [];
  for (const file of files.map(absolute)) {
    const [, role, name] = /^(controller|issuer|auditor|monitor|operator)\.([\w-]{1,64})\.\w+$/.exec(basename(file)) ?? [];
    if (!name) throw new RefusedError(`${file} must be named ROLE.NAME.nk or ROLE.NAME.creds, to say whose it is`);
    if ((role === "controller" || role === "issuer") && !found.some((who) => who.role === role)) found.push({ role, name, file });
  }
  if (!found.length) throw new RefusedError("the credentials are neither a controller's nor an issuer's");
  return found;
}

async function start(data: string | undefined): Promise<string> {
  const args = ["start", "--json", ...(data ? [`--data=${data}`] : [])];
  try {
    const { stdout } = await promisify(execFile)(program("racctl"), args, { env: localEnvironment(), windowsHide: true });
    return (JSON.parse(stdout) as { data: string }).data;
  } catch (cause) {
    const said = (cause as { stderr?: string }).stderr?.split("\n")[0];
    throw said ? new UnavailableError(said, { cause }) : cannotRun("racctl", cause);
  }
}
