/** The base of racmon's errors. After any of them from a check, the tool must not run. */
export class RacmonError extends Error {
  override name = "RacmonError";
}

/**
 * There is no verdict: no monitor answered in time, or it could not write the ledger.
 * The request may have been accepted all the same. Repeating a check with its id finds out.
 */
export class UnavailableError extends RacmonError {
  override name = "UnavailableError";
}

/** A request was malformed, too large, not within the sender's rights, or not possible in the session's state. */
export class RefusedError extends RacmonError {
  override name = "RefusedError";
}

/** A request does not fit in a message, and was not sent. */
export class TooLargeError extends RefusedError {}

/** The tool ran, but its output could not be recorded, so the planner must not see it. */
export class WithheldError extends RacmonError {
  override name = "WithheldError";
}

/** One way in which a call failed one rule. */
export interface Violation {
  readonly rule: string;
  /** The part of the call at fault, such as "args.to". */
  readonly field: string;
  /** A sentence for people. Its wording may change. */
  readonly evidence: string;
  /** The id of the step that took the authority away, if one did. */
  readonly removedBy?: string | undefined;
}

const awaitsAnswer =
  "Only a person can allow it. Tell the user that a request awaits their answer. " +
  "Once they have approved it, repeat the call with the same arguments.";

/** A verdict of block. Its message is fit to hand to the planner. */
export class BlockedError extends RacmonError {
  override name = "BlockedError";
  /** The rules that failed, each once. */
  readonly rules: readonly string[];

  constructor(
    readonly callId: string,
    /** Undefined for a delegation or a narrowing. */
    readonly tool: string | undefined,
    readonly violations: readonly Violation[],
    /** What is still allowed, in words. */
    readonly permitted: readonly string[] = [],
    /** The id of the request for approval that the call raised, if it raised one. */
    readonly approval?: string,
  ) {
    const lines = [tool ? `racmon blocked this call of ${tool.slice(0, 80).toWellFormed()}:` : "racmon blocked this step:"];
    for (const [evidence, rules] of causes(violations)) {
      lines.push(`- ${evidence} (${[...rules].join(", ")})`);
    }
    if (permitted.length) lines.push(`Still allowed: ${permitted.join("; ")}`);
    if (approval) lines.push(awaitsAnswer);
    super(lines.join("\n"));
    this.rules = [...new Set(violations.map((violation) => violation.rule))];
  }
}

/** Maps each cause to its rules, as internal/policy/cause does. */
function causes(violations: readonly Violation[]): Map<string, Set<string>> {
  const found = new Map<string, Set<string>>();
  for (const violation of violations) {
    const { evidence } = violations.find((other) => explains(other, violation)) ?? violation;
    found.set(evidence, (found.get(evidence) ?? new Set<string>()).add(violation.rule));
  }
  return found;
}

/** That a resource has no origin is no cause of its own, if the grant does not permit the access either. */
function explains(other: Violation, origin: Violation): boolean {
  const [, resource, action] = /^(.*?) comes neither from a permit for (.*?) nor /.exec(origin.evidence) ?? [];
  if (!resource || !action) return false;
  return [`the action ${action}`, `${action} on ${resource}`].some((what) => `${other.evidence},`.startsWith(`the grant does not permit ${what},`));
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
