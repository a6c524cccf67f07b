"""A worker, in a process of its own: python worker.py SESSION NAME TASK."""

import sys

from langchain.agents import create_agent
from langchain_core.messages import HumanMessage
from team import read_doc, script, send_email

import racmon
from racmon.langchain import GuardMiddleware

session_id, name, task = sys.argv[1:]
model = script(("read_doc", {"name": task}) if name == "researcher" else ("send_email", {"to": task}))

with racmon.connect() as client:
    guard = GuardMiddleware(client.session(session_id), actor=name)
    agent = create_agent(model, [read_doc, send_email], middleware=[guard])
    messages = agent.invoke({"messages": [HumanMessage(task)]})["messages"]
print(next(message.content for message in messages if message.type == "tool"))
