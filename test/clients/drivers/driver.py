"""Does the commands of driver_test.go with the Python client: the plain one, or with "python-async" the other."""

import asyncio
import json
import logging
import ssl
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import racmon

ASYNC = sys.argv[1] == "python-async"
ERRORS = {racmon.BlockedError: "blocked", racmon.UnavailableError: "unavailable", racmon.RefusedError: "refused"}
client = None
# asyncio says this whenever nats-py closes a TLS connection.
logging.getLogger("asyncio").addFilter(lambda record: "eof_received" not in record.getMessage())


async def call(method, *args, **kwargs):
    return await (method(*args, **kwargs) if ASYNC else asyncio.to_thread(method, *args, **kwargs))


def time_plain(session, tool, args, count):
    micros = []
    for _ in range(count):
        start = time.perf_counter()
        session.check(tool, args)
        micros.append((time.perf_counter() - start) * 1e6)
    return micros


async def time_async(session, tool, args, count):
    micros = []
    for _ in range(count):
        start = time.perf_counter()
        await session.check(tool, args)
        micros.append((time.perf_counter() - start) * 1e6)
    return micros


async def disconnect():
    if client:
        await call(client.close)


async def connect(c):
    await disconnect()
    tls = ssl.create_default_context(cafile=c["ca"]) if "ca" in c else None
    options = {"data": c.get("data"), "credentials": c.get("credentials"), "tls": tls, "timeout": c["millis"] / 1000}
    globals()["client"] = await call(racmon.connect_async if ASYNC else racmon.connect, c.get("servers"), **options)


async def do(c, r):
    if c["op"] == "connect":
        return await connect(c)
    if c["op"] == "open":
        r["value"] = (
            await call(client.open, manifest=c["manifest"], grant=c["grant"], request=c.get("request", ""))
        ).id
        return None
    session = client.session(c["session"])
    session = session.acting_as(c["actor"]) if "actor" in c else session
    args, keep = json.loads(c.get("args", "{}")), json.loads(c.get("keep", "null"))
    match c["op"]:
        case "delegate":
            await call(session.delegate, c["to"], keep)
        case "narrow":
            await call(session.narrow, keep)
        case "wait":
            await call(session.wait_for_approval, c["approval"])
        case "close":
            await call(session.close)
        case "time":
            r["micros"] = await call(time_async if ASYNC else time_plain, session, c["tool"], args, c["count"])
        case "call":
            step = await call(session.check, c["tool"], args, id=c.get("id"))
            r["ran"] = True
            if "output" in c:
                r["value"] = (await call(step.record, json.loads(c["output"]))).hash
    return None


async def answer(c):
    r = {"seq": c["seq"]}
    try:
        await do(c, r)
    except Exception as error:
        r["error"] = next((name for kind, name in ERRORS.items() if isinstance(error, kind)), repr(error))
        r |= {"message": str(error), "rules": getattr(error, "rules", ()), "approval": getattr(error, "approval", "")}
    print(json.dumps(r), flush=True)


async def main():
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(64))
    async with asyncio.TaskGroup() as commands:
        while line := await asyncio.to_thread(sys.stdin.readline):
            commands.create_task(answer(json.loads(line)))
    await disconnect()


asyncio.run(main())
