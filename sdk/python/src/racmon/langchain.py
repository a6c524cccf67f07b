"""Guards the tools of LangChain and LangGraph.

agent = create_agent(model, tools, middleware=[GuardMiddleware(session)])
node = ToolNode(guard(session, tools))
"""

import functools
import inspect
from collections.abc import Awaitable, Callable, Iterable, Mapping
from contextvars import ContextVar
from typing import Any

from langchain.agents.middleware import AgentMiddleware, ModelRequest, ModelResponse
from langchain_core.messages import ToolMessage
from langchain_core.runnables import RunnableConfig, ensure_config
from langchain_core.tools import BaseTool, ToolException
from langchain_core.tools import tool as make_tool
from langgraph.prebuilt.tool_node import ToolCallRequest
from langgraph.types import Command, interrupt

from ._errors import BlockedError, RefusedError, WithheldError
from ._gate import FAILED, Allow, Delegation, admit, for_the_model, text_of
from ._json import exact
from ._sync import SessionSource, session_for

__all__ = ["GuardMiddleware", "guard"]

_Result = ToolMessage | Command[Any]

_call_id: ContextVar[str | None] = ContextVar("racmon.call_id", default=None)


def guard(
    session: SessionSource[RunnableConfig],
    tools: Iterable[BaseTool | Callable[..., Any]],
    *,
    actor: str | None = None,
    delegations: Mapping[str, Delegation] | None = None,
    interrupt: bool = True,
) -> list[BaseTool]:
    """Return copies of the tools that run only on an allow. A block becomes a ToolMessage with the status "error".

    Args:
        session: The session, or a function that finds it in each run's config.
        tools: One that cannot be guarded raises TypeError.
        actor: Who makes the calls, if this agent is a delegatee.
        delegations: By name, the tools that run a sub-agent or hand off to one.
        interrupt: Whether a request for approval interrupts a graph that has a checkpointer.
    """
    guarding = _Guard(session, actor, delegations or {}, interrupt)
    return [guarding.protect(tool) for tool in tools]


class GuardMiddleware(AgentMiddleware[Any, Any]):
    """Guards every tool of an agent, also those that other middleware brings. List it last.

    The arguments are those of `guard`. A tool that cannot be guarded raises TypeError before the model is called.
    """

    def __init__(
        self,
        session: SessionSource[RunnableConfig],
        *,
        actor: str | None = None,
        delegations: Mapping[str, Delegation] | None = None,
        interrupt: bool = True,
    ) -> None:
        super().__init__()
        self._guard = _Guard(session, actor, delegations or {}, interrupt)

    def wrap_model_call(
        self, request: ModelRequest[Any], handler: Callable[[ModelRequest[Any]], ModelResponse[Any]]
    ) -> ModelResponse[Any]:
        for tool in request.tools:
            _guardable(tool)
        return handler(request)

    async def awrap_model_call(
        self, request: ModelRequest[Any], handler: Callable[[ModelRequest[Any]], Awaitable[ModelResponse[Any]]]
    ) -> ModelResponse[Any]:
        for tool in request.tools:
            _guardable(tool)
        return await handler(request)

    def wrap_tool_call(self, request: ToolCallRequest, handler: Callable[[ToolCallRequest], _Result]) -> _Result:
        protected = self._protect(request)
        return protected if isinstance(protected, ToolMessage) else handler(protected)

    async def awrap_tool_call(
        self, request: ToolCallRequest, handler: Callable[[ToolCallRequest], Awaitable[_Result]]
    ) -> _Result:
        protected = self._protect(request)
        return protected if isinstance(protected, ToolMessage) else await handler(protected)

    def _protect(self, request: ToolCallRequest) -> ToolCallRequest | ToolMessage:
        name, call_id = request.tool_call["name"], request.tool_call["id"] or ""
        try:
            if request.tool is None:  # later middleware might supply one, which nothing would guard
                raise RefusedError("the agent has no tool of that name")
            return request.override(tool=self._guard.protect(request.tool))
        except Exception as error:
            return ToolMessage(for_the_model(name, error), tool_call_id=call_id, name=name, status="error")


class _NoResultError(Exception):
    """Carries the model's text out through the tool's own handling of errors."""

    def __init__(self, tool: BaseTool, error: Exception) -> None:
        super().__init__(for_the_model(tool.name, error))

    def result(self, tool: BaseTool, call_id: str | None) -> ToolMessage:
        if call_id is None:  # no model made this call
            raise self.__cause__ or ToolException(str(self))
        return ToolMessage(str(self), tool_call_id=call_id, name=tool.name, status="error")


def _guardable(tool: object) -> BaseTool:
    if isinstance(tool, Mapping):
        name = tool.get("name") or tool.get("type") or next(iter(tool), "")
        raise TypeError(f"racmon cannot guard the tool {name}: the model's provider runs it")
    if not isinstance(tool, BaseTool):
        if inspect.isroutine(tool):
            return make_tool(tool)
        raise TypeError(
            f"racmon cannot guard the tool {getattr(tool, '__name__', tool)}: it is no BaseTool or function"
        )
    for method in ("invoke", "ainvoke", "run", "arun"):
        if not getattr(type(tool), method).__module__.startswith("langchain_core."):
            raise TypeError(f"racmon cannot guard the tool {tool.name}: its own {method} may act before the check")
    return tool


class _Guard:
    def __init__(
        self,
        source: SessionSource[RunnableConfig],
        actor: str | None,
        delegations: Mapping[str, Delegation],
        pause: bool,
    ) -> None:
        self._source, self._actor, self._delegations, self._pause = source, actor, delegations, pause

    def protect(self, given: object) -> BaseTool:
        """Put the check around _run and _arun, which get the arguments once LangChain has parsed them."""
        tool = _guardable(given)
        if "_run" in vars(tool) and hasattr(tool._run, "__racmon__"):
            raise TypeError(f"the tool {tool.name} is guarded already; use guard or GuardMiddleware, and only once")
        copy, delegation = tool.model_copy(), self._delegations.get(tool.name)
        output_of = functools.partial(_output, tool)

        @functools.wraps(tool._run)
        def _run(*args: object, **kwargs: object) -> object:
            try:
                session = session_for(self._source, ensure_config(), self._actor)
                named = _arguments(tool, tool._run, args, kwargs)
                allow: Allow = session._bus.wait(admit(session, tool.name, named, _call_id.get(), delegation))
            except Exception as error:
                raise self._stop(tool, error) from error
            try:
                return allow.call(lambda: tool._run(*args, **kwargs), output_of)
            except WithheldError as error:
                raise _NoResultError(tool, error) from error

        @functools.wraps(tool._arun)
        async def _arun(*args: object, **kwargs: object) -> object:
            try:
                session = session_for(self._source, ensure_config(), self._actor)
                named = _arguments(tool, tool._run if type(tool)._arun is BaseTool._arun else tool._arun, args, kwargs)
                allow = await session._bus.run(admit(session, tool.name, named, _call_id.get(), delegation))
            except Exception as error:
                raise self._stop(tool, error) from error
            try:
                return await allow.acall(lambda: tool._arun(*args, **kwargs), output_of)
            except WithheldError as error:
                raise _NoResultError(tool, error) from error

        def run(*args: Any, tool_call_id: str | None = None, **kwargs: Any) -> object:
            token = _call_id.set(tool_call_id)
            try:
                return type(tool).run(copy, *args, tool_call_id=tool_call_id, **kwargs)
            except _NoResultError as stop:
                return stop.result(tool, tool_call_id)
            finally:
                _call_id.reset(token)

        async def arun(*args: Any, tool_call_id: str | None = None, **kwargs: Any) -> object:
            token = _call_id.set(tool_call_id)
            try:
                return await type(tool).arun(copy, *args, tool_call_id=tool_call_id, **kwargs)
            except _NoResultError as stop:
                return stop.result(tool, tool_call_id)
            finally:
                _call_id.reset(token)

        vars(_run)["__racmon__"] = True
        vars(copy).update(_run=_run, _arun=_arun, run=run, arun=arun)
        return copy

    def _stop(self, tool: BaseTool, error: Exception) -> _NoResultError:
        """Return the end of a call that may not run, unless it can wait for a person."""
        resumable = ensure_config().get("configurable", {}).get("__pregel_checkpointer")
        if isinstance(error, BlockedError) and error.approval and self._pause and resumable:
            # A resume runs the tool's check again, and only the ledger's answer counts. To be here is to have none.
            question = {"approval": error.approval, "tool": tool.name, "call_id": _call_id.get(), "reason": str(error)}
            while interrupt(question) != "skip":
                pass
        return _NoResultError(tool, error)


def _arguments(
    tool: BaseTool, method: Callable[..., object], args: tuple[object, ...], kwargs: dict[str, object]
) -> dict[str, object]:
    """Return by name what the tool's function will get, less the machinery that LangChain injects."""
    if len(args) > 1:
        raise RefusedError("the tool takes several arguments without names")
    function = getattr(tool, "coroutine" if method.__name__ == "_arun" else "func", None) or getattr(tool, "func", None)
    parameters = list(inspect.signature(function or method).parameters.values())[len(args) :]
    given = {name: value for name, value in kwargs.items() if not _is_config(method, name)}
    named = tool._filter_injected_args(given)
    # An injected value counts if it is plain, since a model can supply one where nothing else does.
    named |= {
        name: value
        for name, value in given.items()
        if _is_plain(value) and name not in named and value != _call_id.get()
    }
    if args:
        named[next(iter(tool.args), "tool_input")] = args[0]
    for parameter in parameters:  # a schema may leave out a default that the function has
        if parameter.name not in kwargs and parameter.default is not None and _has_json(parameter.default):
            named.setdefault(parameter.name, parameter.default)
    return named


def _is_config(method: Callable[..., object], name: str) -> bool:
    parameter = inspect.signature(method).parameters.get(name)
    return parameter is not None and parameter.annotation in (RunnableConfig, "RunnableConfig")


def _is_plain(value: object) -> bool:
    items = value if isinstance(value, list) else [value]
    return bool(items) and all(isinstance(item, str | int | float) for item in items)


def _has_json(value: object) -> bool:
    try:
        exact(value, "a default")
    except RefusedError:
        return False
    return True


def _output(tool: BaseTool, result: object) -> object:
    """Return the part of a result that the model sees."""
    if tool.response_format == "content_and_artifact" and isinstance(result, tuple) and result:
        result = result[0]
    if isinstance(result, ToolMessage):
        return FAILED if result.status == "error" else text_of(result.content)
    return text_of(result)
