"""Every way in which a call does not get to run, or its result to be seen."""

from collections.abc import Sequence
from dataclasses import dataclass


class RacmonError(Exception):
    """The base of racmon's errors. After any of them from a check, the tool must not run."""


class UnavailableError(RacmonError):
    """There is no verdict: no monitor answered in time, or it could not write the ledger.

    The request may have been accepted all the same. Repeating a check with its id finds out.
    """


class RefusedError(RacmonError):
    """A request was malformed, too large, not within the sender's rights, or not possible in the session's state."""


class TooLargeError(RefusedError):
    """A request does not fit in a message, and was not sent."""


class WithheldError(RacmonError):
    """The tool ran, but its output could not be recorded, so the planner must not see it."""


@dataclass(frozen=True)
class Violation:
    """One way in which a call failed one rule."""

    rule: str
    field: str
    """The part of the call at fault, such as "args.to"."""
    evidence: str
    """A sentence for people. Its wording may change."""
    removed_by: str | None = None
    """The id of the step that took the authority away, if one did."""


class BlockedError(RacmonError):
    """A verdict of block. Its text is fit to hand to the planner."""

    def __init__(
        self,
        call_id: str,
        tool: str | None,
        violations: Sequence[Violation],
        permitted: Sequence[str] = (),
        approval: str | None = None,
    ) -> None:
        super().__init__(call_id, tool, violations, permitted, approval)  # so that it can be pickled
        self.call_id = call_id
        self.tool = tool
        """None for a delegation or a narrowing."""
        self.violations = tuple(violations)
        self.permitted = tuple(permitted)
        """What is still allowed, in words."""
        self.approval = approval
        """The id of the request for approval that the call raised, if it raised one."""

    @property
    def rules(self) -> tuple[str, ...]:
        """The rules that failed, each once."""
        return tuple(dict.fromkeys(violation.rule for violation in self.violations))

    def __str__(self) -> str:
        lines = [f"racmon blocked this call of {self.tool[:80]}:" if self.tool else "racmon blocked this step:"]
        lines += [f"- {cause} ({', '.join(dict.fromkeys(rules))})" for cause, rules in _causes(self.violations).items()]
        if self.permitted:
            lines.append(f"Still allowed: {'; '.join(self.permitted)}")
        if self.approval:
            lines.append(
                "Only a person can allow it. Tell the user that a request awaits their answer. "
                "Once they have approved it, repeat the call with the same arguments."
            )
        return "\n".join(lines)


def _causes(violations: Sequence[Violation]) -> dict[str, list[str]]:
    """Map each cause to its rules, as internal/policy/cause does."""
    causes: dict[str, list[str]] = {}
    for violation in violations:
        cause = next((other for other in violations if _explains(other, violation)), violation)
        causes.setdefault(cause.evidence, []).append(violation.rule)
    return causes


def _explains(other: Violation, origin: Violation) -> bool:
    """That a resource has no origin is no cause of its own, if the grant does not permit the access either."""
    resource, found, rest = origin.evidence.partition(" comes neither from a permit for ")
    action = rest.partition(" nor ")[0]
    reasons = (f"the grant does not permit {what}," for what in (f"the action {action}", f"{action} on {resource}"))
    return bool(found) and f"{other.evidence},".startswith(tuple(reasons))
