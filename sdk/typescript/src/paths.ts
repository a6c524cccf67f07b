// Tells the calls whose paths can be checked as they are written. Any doubt is for racctl to settle.

import { existsSync, lstatSync } from "node:fs";

// Absolute and printable ASCII, less the three characters that others equal under NFC.
const plain = /^(?:\/(?!\.\.?(?:\/|$))[ -.0-:<-JL-_a-~]+)+$/;

/** Reports whether, in the JSON of a call, these arguments reach their files by no link and no other spelling. */
export function arePlain(json: string, names: readonly string[]): boolean {
  const args = JSON.parse(json) as Record<string, unknown> | null;
  return process.platform !== "win32" && names.every((name) => args?.[name] == null || isPlain(args[name]));
}

function isPlain(path: unknown): boolean {
  if (typeof path !== "string" || path.length > 1024 || !plain.test(path)) return false;
  let folder = "";
  for (const name of path.slice(1).split("/")) {
    try {
      if (lstatSync(`${folder}/${name}`).isSymbolicLink()) return false;
    } catch (error) {
      return (error as NodeJS.ErrnoException).code === "ENOENT";
    }
    const other = name === name.toUpperCase() ? name.toLowerCase() : name.toUpperCase();
    if (other !== name && existsSync(`${folder}/${other}`)) return false; // the file system may ignore case
    folder += `/${name}`;
  }
  return true;
}
