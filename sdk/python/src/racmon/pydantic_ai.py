"""Guards the tools of Pydantic AI.

agent = Agent(model, tools=tools, capabilities=[Guard(session)])
"""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from pydantic_ai import DeferredToolRequests, RunContext, ToolReturn
from pydantic_ai.capabilities import AbstractCapability, CapabilityOrdering, WrapModelRequestHandler
from pydantic_ai.exceptions import ApprovalRequired, ToolFailed
from pydantic_ai.messages import ModelResponse
from pydantic_ai.models import ModelRequestContext
from pydantic_ai.toolsets import AbstractToolset, ToolsetTool, WrapperToolset

from ._errors import BlockedError, WithheldError
from ._gate import Delegation, admit, for_the_model
from ._sync import SessionSource, session_for

__all__ = ["Guard"]


@dataclass
class Guard(AbstractCapability[Any]):
    """A capability under which an agent's tools run only on an allow. A block is a failed tool result.

    A tool that cannot be guarded raises TypeError before the model is called.
    """

    session: SessionSource[RunContext[Any]]
    """The session, or a function that finds it in each run's context."""
    _: KW_ONLY
    actor: str | None = None
    """Who makes the calls, if this agent is a delegatee."""
    delegations: Mapping[str, Delegation] = field(default_factory=dict)
    """By name, the tools that run a sub-agent."""
    interrupt: bool | None = None
    """Whether a request for approval defers the call. By default it does if the agent's output can be deferred."""

    def __post_init__(self) -> None:
        if self.defer_loading:
            raise TypeError("a Guard cannot be loaded later, since tools would run unchecked until then")

    @classmethod
    def get_serialization_name(cls) -> None:
        return None

    def get_ordering(self) -> CapabilityOrdering:
        return CapabilityOrdering(position="innermost")  # after all that may change a call's arguments

    def get_wrapper_toolset(self, toolset: AbstractToolset[Any]) -> AbstractToolset[Any]:
        return _GuardedToolset(toolset, self)

    async def wrap_model_request(
        self, ctx: RunContext[Any], *, request_context: ModelRequestContext, handler: WrapModelRequestHandler
    ) -> ModelResponse:
        for tool in request_context.model_request_parameters.native_tools:
            if tool.kind != "tool_search":  # that only finds tools, whose calls come here
                raise TypeError(f"racmon cannot guard the tool {tool.kind}: the model's provider runs it")
        return await handler(request_context)


@dataclass
class _GuardedToolset(WrapperToolset[Any]):
    guard: Guard

    async def get_tools(self, ctx: RunContext[Any]) -> dict[str, ToolsetTool[Any]]:
        tools = await super().get_tools(ctx)
        for name, tool in tools.items():
            if tool.tool_def.kind == "external":
                raise TypeError(f"racmon cannot guard the tool {name}: it runs outside the agent")
        return tools

    async def call_tool(
        self, name: str, tool_args: dict[str, Any], ctx: RunContext[Any], tool: ToolsetTool[Any]
    ) -> Any:
        guard = self.guard
        try:
            session = session_for(guard.session, ctx, guard.actor)
            allow = await session._bus.run(
                admit(session, name, tool_args, ctx.tool_call_id, guard.delegations.get(name))
            )
        except Exception as error:
            defer = _can_defer(ctx.agent and ctx.agent.output_type) if guard.interrupt is None else guard.interrupt
            # After a resume, only the ledger's answer counts. Without one the model gets the block.
            if isinstance(error, BlockedError) and error.approval and defer and not ctx.tool_call_approved:
                raise ApprovalRequired({"approval": error.approval, "reason": str(error)}) from error
            raise ToolFailed(for_the_model(name, error)) from error
        try:
            return await allow.acall(lambda: self.wrapped.call_tool(name, tool_args, ctx, tool), _output)
        except WithheldError as error:
            raise ToolFailed(for_the_model(name, error)) from error


def _can_defer(output_type: object) -> bool:
    members = output_type if isinstance(output_type, Sequence) else getattr(output_type, "__args__", ())
    return output_type is DeferredToolRequests or any(_can_defer(m) for m in members if not isinstance(m, str))


def _output(result: object) -> object:
    return result.return_value if isinstance(result, ToolReturn) else result
