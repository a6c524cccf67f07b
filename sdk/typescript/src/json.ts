// Writes values as JSON, with every digit of a bigint and without a guess.

import { RefusedError } from "./errors.js";

const maxDepth = 120; // the monitor takes 128 levels, with those of the request around the value

export const quote: (text: string) => string = JSON.stringify;

/** Quotes a text, with U+FFFD for each half of an emoji. */
export const quoteMended = (text: string): string => quote(text.toWellFormed());

/** Returns the JSON of a value that is to be checked. What has none is refused, since a rule could not see it. */
export function exact(value: unknown, noun: string, sorted = false): string {
  const lacking = (what: string) => {
    throw new RefusedError(`${noun} cannot be checked, because JSON has no form for ${what}`);
  };
  return encode(value, { quote, lacking, sorted, anyClass: false }, []);
}

/** Returns the JSON of an output, with null for what has none. To leave something out only takes authority away. */
export function encodeOutput(value: unknown): string {
  return encode(value, { quote: quoteMended, lacking: () => "null", sorted: false, anyClass: true }, []);
}

interface Style {
  quote: (text: string) => string;
  lacking: (what: string) => string;
  sorted: boolean;
  /** Whether an instance is taken for its own properties, which leave out its getters and private fields. */
  anyClass: boolean;
}

function encode(value: unknown, style: Style, around: object[]): string {
  if (typeof value === "string") return style.quote(value);
  if (value === null || value === undefined) return "null";
  if (typeof value === "boolean" || typeof value === "bigint") return String(value);
  if (typeof value === "number") return Number.isFinite(value) ? String(value) : style.lacking(String(value));
  if (typeof value !== "object") return style.lacking(`a ${typeof value}`);
  if (around.length === maxDepth || around.includes(value)) {
    return style.lacking(`a value that holds itself, or has more than ${maxDepth} levels`);
  }
  around.push(value);
  const text = encodeObject(value, style, around);
  around.pop();
  return text;
}

function encodeObject(value: object, style: Style, around: object[]): string {
  if (Array.isArray(value) || value instanceof Set) {
    return `[${Array.from(value as Iterable<unknown>, (item) => encode(item, style, around)).join(",")}]`;
  }
  const prototype = Object.getPrototypeOf(value) as object | null;
  const plain = prototype === null || Object.getPrototypeOf(prototype) === null; // also from another realm
  if (value instanceof Uint8Array) return style.quote(Buffer.from(value).toString());
  if ((!plain || style.anyClass) && "toJSON" in value && typeof value.toJSON === "function") {
    return encode((value.toJSON as () => unknown).call(value), style, around);
  }
  if (!plain && !style.anyClass && !(value instanceof Map)) return style.lacking(`an instance of ${value.constructor.name}`);
  const entries = value instanceof Map ? [...(value as Map<unknown, unknown>)] : Object.entries(value);
  const members = entries
    .filter(([, item]) => item !== undefined)
    .map(([key, item]) => `${style.quote(String(key))}:${encode(item, style, around)}`);
  return `{${(style.sorted ? members.sort() : members).join(",")}}`;
}
