"""However a result comes in or a check ends, the client is told to ask for its lenses again."""

import asyncio

import pytest
from lsprotocol import types

from tests.server.editor import CAPABLE, PATIENCE
from tests.server.test_keystrokes import InlinePool, Wire
from tests.server.texts import NET, trace
from tpnlang.server.scheduling import checks
from tpnlang.server.workers import jobs


@pytest.mark.parametrize("mishap", ["a bug", "a slow second trace", "the file is deleted"])
async def test_lenses_are_refreshed(tmp_path, monkeypatch, mishap):
    async def run(self, job, on_item=None, patience=None):
        if job.func is jobs.align_traces and mishap == "a bug":
            raise RuntimeError
        if job.func is jobs.align_traces and mishap == "a slow second trace":
            await asyncio.sleep(0.05)
            jobs.align_traces(job.args[0][:1], on_item, lambda: False)
        await asyncio.Future()

    monkeypatch.setattr(InlinePool, "run", run)
    for name in ("_UNNOTICED", "_BETWEEN_REPORTS", "_SHORT"):
        monkeypatch.setattr(checks, name, 0.001)
    wire, uri, refreshed = Wire(), (tmp_path / "order.tpn").as_uri(), asyncio.Event()
    monkeypatch.setattr(wire.session.client, "refresh", refreshed.set)
    await wire.request("initialize", {"capabilities": CAPABLE})
    text = NET + trace(ship=5) + trace(ship=6).replace("trace ", "trace second_")
    opened = {"uri": uri, "languageId": "tpn", "version": 0, "text": text}
    wire.send(method="textDocument/didOpen", params={"textDocument": opened})
    if mishap == "the file is deleted":
        change = {"uri": uri, "type": types.FileChangeType.Deleted}
        wire.send(method="workspace/didChangeWatchedFiles", params={"changes": [change]})
    await asyncio.wait_for(refreshed.wait(), PATIENCE)
