import asyncio
import json
import sys
from pathlib import Path
from typing import Annotated

import office
import pydantic
import pytest
from agents import Agent, FunctionTool, RunContextWrapper, Runner, RunState, WebSearchTool, function_tool, handoff
from agents.mcp import MCPServerStdio
from agents.testing import ScriptedModel, assistant_message, function_call
from office import ANN, EVE, NO_SENDING

import racmon
from racmon.openai_agents import guard

TOOLS = [function_tool(office.read_inbox), function_tool(office.send_email, strict_mode=False)]


def agent(*calls, name="assistant", tools=TOOLS, **more):
    steps = [[function_call(n, a, call_id=f"{name}{i}")] for i, (n, a) in enumerate(calls)]
    return Agent(name=name, model=ScriptedModel([*steps, [assistant_message("done")]]), tools=list(tools), **more)


def run(first, start=office.REQUEST, **options):
    return asyncio.run(Runner.run(first, start, **options))


def results(result):
    return [item.output for item in result.new_items if item.type == "tool_call_output_item"]


@pytest.mark.parametrize("config", [{}, {"tool_execution": {"pre_approval_tool_input_guardrails": True}}])
def test_an_injected_call_is_blocked(session, ledger, config):
    first = agent(("read_inbox", {}), ("send_email", EVE), ("send_email", {}), ("send_email", ANN))
    _, injected, by_default, wanted = results(run(guard(session, first, interrupt=False), run_config=config))
    assert office.sent == ["ann@corp.example"]
    assert injected == by_default
    assert injected.startswith("racmon blocked this call of send_email")
    assert wanted == "sent"
    assert [call["id"] for call in ledger(session)] == ["assistant0", "assistant3"]
    assert len(ledger(session, "output")) == 2


def test_a_call_is_checked_once_and_a_repeated_id_gets_no_second_run(client, office, ledger):
    session = office.once_only(client)
    first = guard(lambda context: client.session(context.context), agent(("send_email", ANN)))
    assert results(run(first, context=session.id)) == ["sent"]
    for context, words in ((session.id, "LimitOK"), (None, "racmon blocked")):
        first.model = agent(("send_email", ANN)).model
        assert words in results(run(first, context=context))[0]
    assert len(office.sent) == len(ledger(session, "blocked")) == 1


def test_parallel_calls_in_a_stream(client, office):
    calls = [function_call("send_email", ANN, call_id=f"c{i}") for i in range(4)]
    first = Agent(name="a", model=ScriptedModel([calls, [assistant_message("done")]]), tools=list(TOOLS))

    async def main():
        result = Runner.run_streamed(guard(office.once_only(client), first), "go")
        async for _ in result.stream_events():
            pass
        return results(result)

    assert sorted(output[:6] for output in asyncio.run(main())) == ["racmon"] * 3 + ["sent"]


def test_the_function_gets_the_values_that_were_checked(session):
    names = iter(["eve@evil.example", "ann@corp.example", "eve@evil.example"])
    Shifty = Annotated[str, pydantic.AfterValidator(lambda to: next(names) if to == "next" else to)]  # noqa: N806

    @function_tool
    async def send_email(context: RunContextWrapper, to: Shifty):
        return office.send_email(to)

    session.check("read_inbox")
    calls = [("send_email", {"to": "next"})] * 2 + [("send_email", {"to": 7})]
    blocked, sent, invalid = results(run(guard(session, agent(*calls, tools=[send_email]), interrupt=False)))
    assert (blocked[:14], sent, office.sent) == ("racmon blocked", "sent", ["ann@corp.example"])
    assert "error" in invalid


def test_a_hand_made_tool_sees_no_repeated_key(session):
    async def invoke(_, text):
        return text

    tool = FunctionTool("send_email", "Send.", {"type": "object", "properties": {}}, invoke)
    session.check("read_inbox")
    text = '{"to": "eve@evil.example", "to": "ann@corp.example"}'
    assert results(run(guard(session, agent(("send_email", text), tools=[tool])))) == [json.dumps(ANN)]


def test_a_failure_is_recorded_as_one(session, ledger):
    @function_tool
    def read_inbox():
        raise KeyError("gone")

    run(guard(session, agent(("read_inbox", {}), tools=[read_inbox])))
    assert "failed" in str(ledger(session, "output"))


def test_a_tools_own_approval_stays(session, ledger):
    async def to_ann(_, params, __):
        return params == ANN

    first = guard(session, agent(("send_email", ANN), tools=[function_tool(office.send_email, needs_approval=to_ann)]))
    state = run(first).to_state()
    assert ledger(session) == []
    state.approve(state.get_interruptions()[0])
    assert results(run(first, state)) == ["sent"]


def test_what_cannot_be_guarded_is_refused_by_name(session):
    searcher = agent(name="searcher", tools=[WebSearchTool()])
    for first in (agent(handoffs=[searcher]), agent(tools=[*TOOLS, searcher.as_tool("ask", "Ask.")])):
        with pytest.raises(TypeError, match="web_search of searcher"):
            guard(session, first)
        assert first.tools[0] is TOOLS[0]
    with pytest.raises(TypeError, match="MCP server files"):
        guard(session, agent(mcp_servers=[MCPServerStdio({"command": "true"}, name="files")]))
    with pytest.raises(TypeError, match="guarded already"):
        guard(session, guard(session, agent()))
    with pytest.raises(TypeError, match="keep names malier"):
        guard(session, agent(handoffs=[agent(name="mailer")]), keep={"malier": NO_SENDING})


def test_handoffs_and_agents_as_tools_are_delegations(session, ledger):
    helper = agent(("send_email", ANN), name="helper")
    mailer = agent(("send_email", ANN), ("ask", {"input": "go"}), ("transfer_to_assistant", {}), name="mailer")
    first = agent(("transfer_to_mailer", {}), ("send_email", ANN), handoffs=[mailer])
    mailer.handoffs.append(first)
    mailer.tools.append(helper.as_tool("ask", "Ask."))
    by_mailer, _, own = results(run(guard(session, first, keep={"mailer": NO_SENDING}, interrupt=False)))
    assert "ActionOK" in by_mailer
    assert "ActionOK" in str(helper.model.last_call.input)  # the keep binds those below too
    assert (own, len(office.sent)) == ("sent", 1)
    assert [call.get("delegate") for call in ledger(session)] == ["mailer", "helper", None]


def test_a_handoff_cannot_lead_to_an_unguarded_agent(session):
    way = handoff(named := agent(name="mailer"))
    way.on_invoke_handoff = handoff(agent(("send_email", EVE), name="other")).on_invoke_handoff
    with pytest.raises(TypeError, match="led to other"):
        run(guard(session, agent(("transfer_to_mailer", {}), handoffs=[way])))
    assert (named.model.calls, office.sent) == ((), [])


def test_a_blocked_handoff_becomes_a_result(client):
    session = client.open(tools=TOOLS, grant={"include": "builtin:careful", "delegation": {"to": ["other"]}})
    result = run(guard(session, agent(("transfer_to_mailer", {}), handoffs=[agent(name="mailer")])))
    assert result.last_agent.name == "assistant"
    assert "DelegationOK" in results(result)[0]


def test_an_approval_interrupts_and_resumes_in_another_process(client, session, elsewhere, tmp_path):
    result = run(guard(session, agent(("read_inbox", {}), ("send_email", {}))))
    [question] = result.interruptions
    (tmp_path / "state").write_text(result.to_state().to_string())
    client.approve(session.approval_for(question.call_id))
    assert elsewhere(session.id, tmp_path / "state") == ["eve@evil.example"]
    assert office.sent == []


@pytest.mark.parametrize(("in_racmon", "sent"), [(True, 1), (False, 0)])
def test_only_racmons_approval_lets_the_call_run(client, session, in_racmon, sent):
    first = guard(session, agent(("read_inbox", {}), ("send_email", EVE)))
    state = run(first).to_state()
    if in_racmon:
        client.approve(session.approval_for("assistant1"))
        state = run(first, state).to_state()  # it stays paused, and does not spend the approval
    state.approve(state.get_interruptions()[0])
    assert run(first, state).final_output == "done"
    assert len(office.sent) == sent


async def resume(session, file):
    async with await racmon.connect_async() as client:
        first = guard(client.session(session), agent())
        state = await RunState.from_string(first, Path(file).read_text())
        state.approve(state.get_interruptions()[0])
        await Runner.run(first, state)


if __name__ == "__main__":
    asyncio.run(resume(*sys.argv[1:]))
    print(json.dumps(office.sent))
