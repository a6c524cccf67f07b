import { RefusedError } from "./errors.js";

/** A policy's document or a part of one, with the keys that its file would have. */
export type Document = Readonly<Record<string, unknown>>;

/** A tool's entry in a manifest. */
export interface ToolEntry extends Document {
  readonly uses: readonly Document[];
}

const key = Symbol.for("racmon.entry");

/**
 * Gives a function, or a framework's tool, its entry in the manifest, for the `tools` of `open`.
 * It returns that tool, and guards nothing by itself.
 */
export function describeTool<Tool extends object>(tool: Tool, entry: ToolEntry): Tool {
  return Object.assign(tool, { [key]: entry });
}

export function nameOf(tool: object): string {
  if ("name" in tool && typeof tool.name === "string" && tool.name) return tool.name;
  throw new TypeError("a tool has no name; give it one, or list the tools as { name: tool }");
}

/** Returns each tool's entry under its name, or undefined if it has no description. */
export function entriesOf(tools: readonly object[] | Readonly<Record<string, object>>): Map<string, unknown> {
  const named = Array.isArray(tools) ? tools.map((tool: object) => [nameOf(tool), tool] as const) : Object.entries(tools);
  const entries = new Map<string, unknown>();
  for (const [name, tool] of named) {
    const entry = (tool as { [key]?: ToolEntry })[key];
    if (entries.has(name) && entries.get(name) !== entry) {
      throw new RefusedError(`two tools are named ${name}, and are described differently`);
    }
    entries.set(name, entry);
  }
  return entries;
}
