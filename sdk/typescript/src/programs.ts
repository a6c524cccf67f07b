import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { messageOf, UnavailableError } from "./errors.js";

type Program = "racmon" | "racctl";

/** Returns the program that came with this package, or else its name, to be found on PATH. */
export function program(name: Program): string {
  const path = fileURLToPath(new URL(`../bin/${name}${process.platform === "win32" ? ".exe" : ""}`, import.meta.url));
  return existsSync(path) ? path : name;
}

export function cannotRun(name: Program, cause: unknown): UnavailableError {
  const missing = (cause as NodeJS.ErrnoException).code === "ENOENT";
  const why = missing ? "it did not come with this package and is not on PATH; install a platform's package" : messageOf(cause);
  return new UnavailableError(`${name} cannot be run: ${why}`, { cause });
}

/** Returns the environment, less what would point a program away from its data directory. */
export function localEnvironment(): NodeJS.ProcessEnv {
  return { ...process.env, RAC_SERVER: undefined, RAC_CREDS: undefined };
}
