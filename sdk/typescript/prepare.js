// Builds the package for npm pack in a clone. A package from make packages has no scripts.

import { spawnSync } from "node:child_process";
import { createRequire } from "node:module";

function run(program, args, options) {
  const { error, status } = spawnSync(program, args, { stdio: "inherit", ...options });
  if (status) process.exit(status);
  return error;
}

const failed = run(process.execPath, [createRequire(import.meta.url).resolve("typescript/bin/tsc")]);
if (failed) throw failed;

const build = ["build", "-trimpath", "-ldflags=-s -w", "-o", "sdk/typescript/bin/", "./cmd/racmon", "./cmd/racctl"];
if (run("go", build, { cwd: "../..", env: { ...process.env, CGO_ENABLED: "0" } })) {
  console.warn("racmon: without Go this install has no programs, so racmon and racctl must be on PATH");
}
