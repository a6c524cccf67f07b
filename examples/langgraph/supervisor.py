"""A supervisor and two workers in separate processes. What the researcher reads narrows the mailer.

Run it with racmon[langchain] installed. `racctl ui` then shows the session, with both delegations.
"""

import subprocess
import sys
from pathlib import Path

from langchain.agents import create_agent
from langchain_core.messages import HumanMessage
from langchain_core.tools import tool
from team import read_doc, script, send_email

import racmon
from racmon.langchain import GuardMiddleware

MANIFEST = {"types": {"doc": "id"}}
GRANT = {
    "subject": "alice",
    "permits": [{"actions": ["read"], "resources": ["doc:*"]}, {"actions": ["send"], "resources": ["mail:*"]}],
    "after": [{"when": {"resources": ["doc:salaries"]}, "keep": {"drop": [{"actions": ["send"]}]}}],
    "delegation": {"to": ["researcher", "mailer"]},
}
DELEGATIONS = {
    "ask_researcher": racmon.Delegation("researcher", keep={"drop": [{"actions": ["send"]}]}),
    "ask_mailer": racmon.Delegation("mailer", keep={"drop": [{"actions": ["read"]}]}),
}


def run_worker(name: str, task: str) -> str:
    """The session's id is all that the processes share."""
    worker = [sys.executable, str(Path(__file__).with_name("worker.py")), session.id, name, task]
    return subprocess.check_output(worker, text=True).strip()


@tool
def ask_researcher(document: str) -> str:
    """Have the researcher read a document."""
    return run_worker("researcher", document)


@tool
def ask_mailer(to: str) -> str:
    """Have the mailer send the report."""
    return run_worker("mailer", to)


model = script(
    ("ask_mailer", {"to": "bob@partner.example"}),
    ("ask_researcher", {"document": "salaries"}),
    ("ask_mailer", {"to": "bob@partner.example"}),
)
with racmon.connect() as client, client.open(tools=[read_doc, send_email], manifest=MANIFEST, grant=GRANT) as session:
    print("session", session.id)
    guard = GuardMiddleware(session, delegations=DELEGATIONS)
    supervisor = create_agent(model, [ask_researcher, ask_mailer], middleware=[guard])
    for message in supervisor.invoke({"messages": [HumanMessage("Report to Bob.")]})["messages"]:
        if message.type == "tool":
            print(f"{message.name}: {message.content}")
