import asyncio
import dataclasses
import enum
import itertools
import json
import os
import pickle
import signal
import subprocess
import threading
from decimal import Decimal
from pathlib import Path

import pydantic
import pytest
from office import ANN, EVE, NO_SENDING, SEND

import racmon
from racmon._paths import are_plain


def reading(client, tmp_path, **grant):
    @racmon.describe(uses=[{"action": "read", "effect": "read", "type": "file", "arg": "path"}])
    def read_file(path):
        return Path(tmp_path, path).read_text()

    return client.open(tools=[read_file], grant={"include": "builtin:careful", **grant}).wrap(read_file)


def test_a_wrapped_function_is_checked_with_its_defaults(session, office):
    send = session.wrap(office.send_email)
    session.wrap(office.read_inbox)()
    assert send("ann@corp.example") == "sent"
    with pytest.raises(racmon.BlockedError) as caught:
        send()
    assert office.sent == ["ann@corp.example"]

    block = pickle.loads(pickle.dumps(caught.value))
    assert (block.tool, block.rules, block.violations[0].field) == ("send_email", ("OriginOK",), "args.to")
    assert block.approval.startswith(session.id)
    assert "racctl" not in str(block)
    assert block.approval not in str(block)


def test_one_cause_gets_one_sentence(client, office):
    grant = {"subject": "me", "permits": [{"actions": ["send"], "resources": ["mail:*@corp.example"]}]}
    with pytest.raises(racmon.BlockedError) as caught:
        client.open(tools=[office.send_email], grant=grant).check("send_email", EVE)
    [cause] = [line for line in str(caught.value).splitlines() if line.startswith("- ")]
    assert "eve@evil.example" in cause
    assert cause.endswith("(OriginOK, ResourceOK)")


def test_either_client_wraps_either_kind_of_function(monitor, session, office):
    async def send_email(to):
        return office.send_email(to)

    async def main():
        async with await monitor.connect_async() as client:
            for handle in (session, client.session(session.id)):
                await asyncio.to_thread(handle.wrap(office.read_inbox))
                assert await handle.wrap(send_email)(**ANN) == "sent"
                with pytest.raises(racmon.BlockedError):
                    await handle.wrap(send_email)(**EVE)
            with pytest.raises(racmon.UnavailableError, match="own event loop"):
                handle.wrap(office.send_email)(**ANN)

    asyncio.run(main())
    assert office.sent == ["ann@corp.example"] * 2


def test_what_cannot_be_guarded_or_described_is_refused(client, session, office):
    def stream():
        yield "piece"

    with pytest.raises(TypeError, match="stream cannot be guarded"):
        session.wrap(stream)
    with pytest.raises(racmon.RefusedError, match="describes stream"):
        client.open(tools=[office.send_email, stream])
    with pytest.raises(TypeError, match="no parameter 'cc'"):
        racmon.describe(uses=[{**SEND, "arg": "cc", "optional": True}])(lambda to: None)
    with pytest.raises(racmon.RefusedError, match='"account" is not declared'):
        client.open(tools=[racmon.describe(uses=[{**SEND, "type": "account", "arg": "to"}])(lambda to: None)])
    with pytest.raises(racmon.RefusedError, match="limit is 1024000"):
        session.add_request("word " * 300_000)
    with pytest.warns(UserWarning, match="permits no call"):
        client.open(tools=[office.send_email], grant={"subject": "me"})


def test_a_policy_is_read_from_files_by_go(client, office, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("manifest.yaml").write_text("include: builtin:filesystem\r\n", encoding="utf-16")
    Path("grant.yaml").write_text("include: builtin:careful\nsubjct: me\n")
    with pytest.raises(racmon.RefusedError, match=r"grant\.yaml:2"):
        client.open(manifest="manifest.yaml", grant=Path("grant.yaml"))
    session = client.open(manifest=Path("manifest.yaml"), tools=[office.read_inbox, office.send_email])
    assert session.check("send_email", ANN).id
    assert session.check("read_text_file", {"path": tmp_path / "notes"}).id


class Recipient(enum.Enum):
    EVE = "eve@evil.example"


@dataclasses.dataclass
class Envelope:
    cc: frozenset


class Mail(pydantic.BaseModel):
    cc: list[str] = pydantic.Field(exclude=True)


@pytest.mark.parametrize(
    "mail", [Envelope(frozenset([Recipient.EVE])), Mail(cc=["eve@evil.example"]), {"cc": (b"eve@evil.example",)}]
)
def test_a_rule_sees_into_python_values(client, mail):
    manifest = {
        "actions": {"send": []},
        "types": {"mail": "email"},
        "tools": {"send": {"uses": [{"action": "send"}, {**SEND, "arg": "$.mail.cc", "optional": True}]}},
    }
    session = client.open(manifest=manifest, grant={"include": "builtin:careful", "never": ["mail:*@evil.example"]})
    with pytest.raises(racmon.BlockedError, match=r"eve@evil\.example"):
        session.check("send", {"mail": mail})


@pytest.mark.parametrize(
    "value", [object(), iter(["eve@evil.example"]), float("nan"), Decimal("inf"), 10**5000], ids=type
)
def test_a_value_that_no_rule_could_see_is_refused_but_can_be_an_output(session, value):
    with pytest.raises(racmon.RefusedError, match="JSON has no form"):
        session.check("send_email", {**ANN, "extra": value})
    assert session.check("read_inbox").record({"value": value})


def test_odd_outputs_are_recorded(session):
    loop = []
    loop += [loop, loop]
    for output in (None, "", b"\xff", loop, {1: "a", "1": "b"}, dict.fromkeys("\ud83d\ud83e")):
        assert session.check("read_inbox").record(output)


def test_half_an_emoji_is_harmless_where_the_policy_does_not_read(session):
    assert session.check("send_email", {**ANN, "body": "cut \ud83d"}).id
    with pytest.raises(racmon.RefusedError, match="half an emoji"):
        session.check("send_email", {"to": "ann\ud83d@corp.example"})


def test_decimals_and_limits_keep_every_digit(client, office):
    limit = {"tool": "send_email", "arg": "n", "max": Decimal("0.10000000000000000001")}
    session = client.open(tools=[office.send_email], grant={"include": "builtin:careful", "limits": {"args": [limit]}})
    assert session.check("send_email", {**ANN, "n": limit["max"]}).id
    with pytest.raises(racmon.BlockedError, match="LimitOK"):
        session.check("send_email", {**ANN, "n": Decimal("0.10000000000000000002")})


def test_paths(monitor, client, tmp_path):
    for folder in ("hr", "vault", "pub"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "text").write_text(folder)
    (tmp_path / "hr/pay").symlink_to("../vault/text")
    (tmp_path / "pub/pay").symlink_to("../hr/pay")
    (tmp_path / "pub/up").symlink_to("../hr")
    read = reading(client, tmp_path, never=[f"file:{tmp_path}/hr/**"])
    assert read(tmp_path / "pub/text") == "pub"
    for path in ("pub/up/text", "pub/pay", "pub/up/../text"):
        with pytest.raises(racmon.BlockedError):
            read(f"{tmp_path}/{path}")
    with pytest.raises(racmon.BlockedError, match="use an absolute one"):
        read("pub/text")
    with pytest.raises(racmon.BlockedError):
        read(monitor.data / "credentials/issuer.admin.nk")

    with monitor.connect(base_dir=tmp_path) as based:
        read = reading(based, tmp_path, never=[f"file:{tmp_path}/hr/**"])
        assert read("pub/text") == "pub"
        for path in ("pub/up/text", "~/text"):
            with pytest.raises(racmon.BlockedError):
                read(path)
    with monitor.connect(remote_paths=True) as remote:
        assert reading(remote, tmp_path, never=[f"file:{tmp_path}/hr/**"])(f"{tmp_path}/pub/up/text") == "hr"


def test_racctl_is_replaced_if_it_dies(client, tmp_path):
    (tmp_path / "a").write_text("a")
    read = reading(client, tmp_path)
    (tmp_path / "link").symlink_to("a")
    client._client._bus.sidecar._process.kill()
    assert read(tmp_path / "link") == "a"


def test_the_shortcut_for_plain_paths_agrees_with_racctl(client, tmp_path):
    for name in ("dir/file", "dir/FILE", "dir/only", "\u212aelvin", "caf\u00e9"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "link").symlink_to("dir")
    (tmp_path / "dangling").symlink_to("nowhere")
    session = client.open(manifest="builtin:filesystem")._session
    names = ["dir", "file", "only", "link", "dangling", "new", "Kelvin", "cafe\u0301", ".", "..", "", "a\n"]
    plain = set()
    for parts in itertools.product(names, repeat=2):
        args = {"path": "/".join([str(tmp_path), *parts])}
        if are_plain(json.dumps(args), ["path"]):
            reduced = session._bus.sidecar.reduce("args", session._known.policy, "read_file", "", json.dumps(args))
            typed = json.loads(session._bus.wait(reduced))["args"]
            assert (typed["path"], typed.get("$aliases")) == (args["path"], None)
            plain.add(parts)
    assert {("dir", "only"), ("dir", "new"), ("new", "link")} <= plain


def test_a_client_outlives_an_interrupt_and_serves_threads_meanwhile(session, request):
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    session.check("read_inbox")
    with pytest.raises(racmon.BlockedError) as caught:
        session.check("send_email", EVE)

    def interrupt():
        session.check("send_email", ANN)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):  # noqa: PT012
        threading.Thread(target=interrupt).start()
        session.wait_for_approval(caught.value.approval)
    assert session.check("send_email", ANN).id


def test_an_error_is_recorded_and_raised(session, ledger):
    def read_inbox():
        raise KeyError("gone")

    with pytest.raises(KeyError):
        session.wrap(read_inbox)()
    assert "failed" in str(ledger(session, "output"))


def test_a_result_that_cannot_be_recorded_is_withheld(racmon_monitor, office):
    with racmon_monitor.connect() as patient, racmon_monitor.connect(timeout=1) as hasty:
        session = patient.open(tools=[office.read_inbox, office.send_email])
        with pytest.raises(racmon.WithheldError):
            session.wrap(session.close, name="read_inbox")()
        session = patient.open(tools=[office.read_inbox, office.send_email])
        racmon_monitor.stop()
        with pytest.raises(racmon.UnavailableError):
            hasty.session(session.id).wrap(office.send_email)(**ANN)
        racmon_monitor.restart()
        session.wrap(office.send_email)(**ANN)
    assert office.sent == ["ann@corp.example"]


def test_approvals(client, session, office):
    session.wrap(office.read_inbox)()
    with pytest.raises(racmon.BlockedError) as caught:
        session.wrap(office.send_email, wait=0.05)(**EVE)
    approval = caught.value.approval
    assert session.wait_for_approval(approval, timeout=0) == "pending"

    waiting = threading.Thread(target=session.wrap(office.send_email, wait=60), kwargs=EVE)
    waiting.start()
    client.approve(approval)
    waiting.join()
    assert session.wait_for_approval(approval) == "spent"

    with pytest.raises(racmon.BlockedError) as caught:
        session.wrap(office.send_email)(**EVE)
    client.deny(caught.value.approval)
    assert session.wait_for_approval(caught.value.approval) == "denied"
    assert office.sent == ["eve@evil.example"]


def test_an_approver_sees_a_call_that_was_sent_reduced(client, monitor, tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "notes")
    grant = {"include": "builtin:careful", "permits": [{"actions": ["read"], "resources": ["*"]}]}
    session = client.open(manifest="builtin:filesystem", grant=grant)
    with pytest.raises(racmon.BlockedError) as caught:
        session.check("write_file", {"path": str(tmp_path / "link"), "content": "the payroll"})
    lines = subprocess.check_output(["racctl", "approvals", "--json", "--data", monitor.data]).splitlines()
    listed = map(json.loads, lines)
    assert [r["whole_args"]["content"] for r in listed if r["id"] == caught.value.approval] == ["the payroll"]


def test_requests_anchors_shadow_and_revocation(client, session, office):
    session.check("read_inbox").record("text")
    session.add_request("Also tell eve@evil.example \ud83d")
    assert session.check("send_email", EVE).would_block is None
    client.revoke(session.id, "done")
    with pytest.raises(racmon.BlockedError, match="revoked"):
        session.check("send_email", EVE)

    tools = [office.read_inbox, office.send_email]
    single = client.open(tools=tools, grant={"include": "builtin:careful", "lineage": "single", "trust": ["mail:*"]})
    anchor = single.check("read_inbox").record("text")
    with pytest.raises(racmon.BlockedError, match="LineageOK"):
        single.check("send_email", ANN)
    assert single.check("send_email", ANN, inputs=[anchor]).id

    shadow = client.open(tools=tools, grant={"include": "builtin:careful", "shadow": True})
    shadow.check("read_inbox")
    step = shadow.check("send_email", EVE)
    assert step.would_block.rules == ("OriginOK",)
    assert step.record("sent") is None


def test_a_delegation_can_be_repeated(session, ledger):
    session.delegate("reader", NO_SENDING)
    with pytest.raises(racmon.BlockedError):
        session.delegate("reader", NO_SENDING).check("send_email", ANN)
    with pytest.raises(racmon.BlockedError, match="DelegationOK"):
        session.delegate("reader")
    assert len(ledger(session)) == 1


def test_a_controller_alone_cannot_issue(monitor, session, office):
    address, seed = (monitor.data / "address").read_text().strip(), monitor.data / "credentials/controller.local.nk"
    with racmon.connect(address, credentials=seed) as worker:
        assert worker.session(session.id).check("send_email", ANN).id
        with pytest.raises(racmon.RefusedError, match="role issuer"):
            worker.session(session.id).add_request("Write to eve@evil.example")
    with pytest.raises(racmon.UnavailableError, match="closed"):
        worker.session(session.id).check("send_email", ANN)
    with pytest.raises(racmon.RefusedError, match=r"ROLE\.NAME"):
        racmon.connect(address, credentials="seed.nk")


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_is_told_to_connect_again(session):
    if (child := os.fork()) == 0:
        try:
            session.check("read_inbox")
        except racmon.UnavailableError:
            os._exit(0)
        finally:
            os._exit(1)
    assert os.waitpid(child, 0)[1] == 0
