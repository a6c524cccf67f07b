"""Guards the agents of the OpenAI Agents SDK.

result = await Runner.run(guard(session, agent), words)
"""

import copy
import inspect
import json
from collections import deque
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, TypeVar

from agents import (
    Agent,
    FunctionTool,
    Handoff,
    RunContextWrapper,
    ToolGuardrailFunctionOutput,
    ToolInputGuardrail,
    ToolInputGuardrailData,
    Usage,
    handoff,
)
from agents._function_tool_arguments import PreparedFunctionArguments
from agents.function_schema import function_schema
from agents.tool_context import ToolContext
from agents.util._approvals import evaluate_function_tool_approval

from ._errors import BlockedError, RefusedError, WithheldError
from ._gate import Allow, admit, arguments, for_the_model, text_of
from ._sync import SessionSource, session_for

__all__ = ["guard"]

_Agent = TypeVar("_Agent", bound=Agent[Any])
_Context = RunContextWrapper[Any]


def guard(
    session: SessionSource[RunContextWrapper[Any]],
    agent: _Agent,
    *,
    actor: str | None = None,
    keep: Mapping[str, Mapping[str, object]] | None = None,
    interrupt: bool = True,
) -> _Agent:
    """Guard an agent, and all that it reaches by handoffs and by `as_tool`. It changes them, and returns the agent.

    Each of the others is an actor of its own name, and the first way to it is a delegation.
    A tool that cannot be guarded raises TypeError, and then nothing has changed.

    Args:
        session: The session, or a function that finds it in each run's context.
        agent: The agent that a run starts with.
        actor: Who that agent is, if it is itself a delegatee.
        keep: By an agent's name, the profile that binds it.
        interrupt: Whether a request for approval becomes one of the run's interruptions.
    """
    members = _team(agent, _Member(session, actor, None, None), keep or {})
    changes = [
        (
            each,
            [_guard_tool(each, tool, members, interrupt) for tool in each.tools],
            [_guard_handoff(way, *members[id(_destination(each, way))]) for way in each.handoffs],
        )
        for each, _ in members.values()
    ]
    for each, tools, handoffs in changes:
        each.tools, each.handoffs = list(tools), list(handoffs)
        vars(each)["__racmon__"] = True
    return agent


@dataclass(frozen=True)
class _Member:
    """An agent's place in the session."""

    source: SessionSource[_Context]
    actor: str | None
    keep: Mapping[str, object] | None
    delegator: "_Member | None"

    async def take_over(self, context: _Context) -> None:
        """Make sure of the delegations that lead to this agent. To repeat one changes nothing."""
        if self.delegator and self.actor:
            await self.delegator.take_over(context)
            session = session_for(self.source, context, self.delegator.actor)
            await session._bus.run(session.delegate(self.actor, self.keep))


_Team = dict[int, tuple[Agent[Any], _Member]]


def _team(first: Agent[Any], root: _Member, keep: Mapping[str, Mapping[str, object]]) -> _Team:
    members: _Team = {id(first): (first, root)}
    queue, names = deque(members.values()), {first.name}
    while queue:
        agent, member = queue.popleft()
        if "__racmon__" in vars(agent):
            raise TypeError(f"the agent {agent.name} is guarded already; for a session in each run, pass a function")
        for server in agent.mcp_servers:
            raise TypeError(
                f"racmon cannot guard the MCP server {server.name} of {agent.name}, whose tools appear only in a run; "
                "list them with agent.get_mcp_tools, and give those as tools"
            )
        if getattr(agent, "capabilities", None):
            raise TypeError(f"racmon cannot guard the capabilities of {agent.name}, whose tools appear only in a run")
        for other in _reached(agent):
            if id(other) not in members:
                if other.name in names:
                    raise TypeError(f"two agents are named {other.name}, so they would be one actor")
                names.add(other.name)
                members[id(other)] = (other, _Member(root.source, other.name, keep.get(other.name), member))
                queue.append(members[id(other)])
    if unknown := keep.keys() - (names - {first.name}):
        raise TypeError(f"keep names {min(unknown)}, which is none of the agents that {first.name} reaches")
    return members


def _reached(agent: Agent[Any]) -> Iterator[Agent[Any]]:
    yield from (_destination(agent, way) for way in agent.handoffs)
    yield from (tool._agent_instance for tool in agent.tools if isinstance(tool, FunctionTool) and tool._agent_instance)


def _destination(agent: Agent[Any], way: Agent[Any] | Handoff[Any, Any]) -> Agent[Any]:
    if isinstance(way, Agent):
        return way
    found = way._agent_ref() if way._agent_ref else None
    if not isinstance(found, Agent):
        raise TypeError(f"racmon cannot guard the handoff {way.tool_name} of {agent.name}; make it with handoff()")
    return found


class _NoHandoffError(Exception):
    """Carries the model's text."""


def _guard_handoff(way: Agent[Any] | Handoff[Any, Any], agent: Agent[Any], to: _Member) -> Handoff[Any, Any]:
    original = handoff(way) if isinstance(way, Agent) else way

    async def invoke(context: _Context, text: str) -> Any:
        try:
            await to.take_over(context)
        except Exception as error:
            raise _NoHandoffError(for_the_model(original.tool_name, error)) from error
        if (found := await original.on_invoke_handoff(context, text)) is not agent:
            raise TypeError(f"the handoff {original.tool_name} led to {found.name}, which may not be guarded")
        return found

    def explain(context: _Context, error: Exception) -> Awaitable[str] | str:
        if isinstance(error, _NoHandoffError):
            return str(error)
        if original.failure_error_function is None:
            raise error
        return original.failure_error_function(context, error)

    guarded = copy.copy(original)
    guarded.on_invoke_handoff, guarded.failure_error_function = invoke, explain
    return guarded


@dataclass
class _Verdict:
    """What came of one call's check. The SDK asks about a call three times, and it is checked once."""

    usage: Usage  # tells one run from another
    tool: "_Tool"
    input: str
    prepared: PreparedFunctionArguments | None = None
    allow: Allow | None = None
    error: Exception | None = None
    invalid: Exception | None = None
    """The SDK's own error, if it cannot parse the arguments."""
    spent: bool = False


_verdicts: ContextVar[Mapping[str, _Verdict]] = ContextVar("racmon.verdicts", default=MappingProxyType({}))


def _guard_tool(agent: Agent[Any], tool: object, members: _Team, pause: bool) -> FunctionTool:
    name = getattr(tool, "name", type(tool).__name__)
    if not isinstance(tool, FunctionTool) or tool._is_codex_tool:
        raise TypeError(f"racmon cannot guard the tool {name} of {agent.name}: it is not a function tool")
    if any(rail.name == "racmon" for rail in tool.tool_input_guardrails or ()):
        raise TypeError(f"the tool {name} of {agent.name} is guarded already")
    runs = members[id(tool._agent_instance)][1] if tool._agent_instance else None
    return _Tool(tool, members[id(agent)][1], runs, pause).guarded()


class _Tool:
    def __init__(self, tool: FunctionTool, member: _Member, runs: _Member | None, pause: bool) -> None:
        self._tool, self._name, self._member, self._runs = tool, tool.qualified_name, member, runs
        self._pause = pause
        # Inside the SDK's handling of errors, so that a failure is recorded as one.
        self._invoke = getattr(tool.on_invoke_tool, "_invoke_tool_impl", tool.on_invoke_tool)
        self._parse: Callable[[str, str], PreparedFunctionArguments] | None = None
        if function := getattr(tool, "__wrapped__", None):
            try:
                self._parse = self._invoke.__agents_prepare_arguments__("{}", tool.name).owner  # type: ignore[union-attr]
                schema = function_schema(
                    function, name_override=tool.name, use_docstring_info=False, strict_json_schema=False
                )
            except Exception as error:
                raise TypeError(f"racmon cannot guard the tool {tool.name}: its arguments cannot be read") from error
            parameters = list(schema.signature.parameters.values())
            self._signature = inspect.Signature(parameters[1:] if schema.takes_context else parameters)

    def guarded(self) -> FunctionTool:
        tool = copy.copy(self._tool)
        if hasattr(tool.on_invoke_tool, "_invoke_tool_impl"):
            tool.on_invoke_tool._invoke_tool_impl = self._run  # the copy has an invoker of its own
        else:
            tool.on_invoke_tool = self._run
        tool.tool_input_guardrails = [*(tool.tool_input_guardrails or ()), ToolInputGuardrail(self._screen, "racmon")]
        if tool.needs_approval is not True and (self._pause or tool.needs_approval):
            tool.needs_approval = self._needs_approval
        return tool

    async def _needs_approval(self, context: _Context, params: dict[str, Any], call_id: str) -> bool:
        text = json.dumps(params)
        if (await evaluate_function_tool_approval(self._tool, context, text, call_id)).outcome != "invoke":
            return True
        if not self._pause:
            return False
        verdict = await self._check(context, text, call_id)
        verdict.spent = isinstance(verdict.error, BlockedError) and verdict.error.approval is not None
        return verdict.spent

    async def _screen(self, data: ToolInputGuardrailData) -> ToolGuardrailFunctionOutput:
        context = data.context
        verdict = self._held(context, context.tool_arguments)
        # The SDK can screen a call before it asks a person, too. That is no time to check it.
        if verdict is None and (self._tool.needs_approval or self._pause) and _screens_early(context):
            return ToolGuardrailFunctionOutput.allow()
        verdict = verdict or await self._check(context, context.tool_arguments, context.tool_call_id)
        if verdict.error is None:
            return ToolGuardrailFunctionOutput.allow()
        verdict.spent = True
        return ToolGuardrailFunctionOutput.reject_content(for_the_model(self._name, verdict.error))

    async def _run(self, context: ToolContext[Any], text: str) -> object:
        verdict = self._held(context, text) or await self._check(context, text, context.tool_call_id)
        verdict.spent = True
        if verdict.invalid:
            raise verdict.invalid
        if verdict.allow is None:
            return for_the_model(self._name, verdict.error or RefusedError("it was not checked"))
        context._function_tool_arguments = verdict.prepared  # the function gets the very values that were checked
        try:
            return await verdict.allow.acall(lambda: self._invoke(context, verdict.input), text_of)
        except WithheldError as error:
            return for_the_model(self._name, error)

    def _held(self, context: ToolContext[Any], text: str) -> _Verdict | None:
        verdict = _verdicts.get().get(context.tool_call_id)
        if verdict is None or verdict.spent or verdict.tool is not self or verdict.usage is not context.usage:
            return None
        return verdict if verdict.input == _normal(text) else None

    async def _check(self, context: _Context, text: str, call_id: str) -> _Verdict:
        verdict = _Verdict(context.usage, self, _normal(text))
        _verdicts.set({key: held for key, held in _verdicts.get().items() if not held.spent} | {call_id: verdict})
        try:
            verdict.prepared = self._parse(verdict.input, self._tool.name) if self._parse else None
        except Exception as error:
            verdict.invalid = error
            return verdict
        try:
            named: object
            if prepared := verdict.prepared:
                named = arguments(self._signature, tuple(prepared.args), prepared.kwargs)
            elif not isinstance(named := _loads(verdict.input), dict):
                raise RefusedError("its arguments are not a JSON object")
            session = session_for(self._member.source, context, self._member.actor)
            if self._runs:
                await self._runs.take_over(context)
                if self._name not in (await session._bus.run(session._policy())).tools:
                    verdict.allow = Allow(session, None)
                    return verdict
            verdict.allow = await session._bus.run(admit(session, self._name, named, call_id))
        except Exception as error:
            verdict.error = error
        return verdict


def _screens_early(context: ToolContext[Any]) -> bool:
    execution = context.run_config.tool_execution if context.run_config else None
    return bool(execution and execution.pre_approval_tool_input_guardrails)


def _loads(text: str) -> object:
    try:
        return json.loads(text or "{}")
    except (ValueError, RecursionError):
        return None


def _normal(text: str) -> str:
    """Return arguments as the tool is given them: spelled anew, so that no parser can find others in them."""
    parsed = _loads(text)
    return text if parsed is None else json.dumps(parsed)
