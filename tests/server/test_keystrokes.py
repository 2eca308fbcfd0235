"""Every request while each example is typed, in this process so that it is quick."""

import asyncio
import json
import re
import shutil
from inspect import isawaitable
from itertools import count

import pytest
from lsprotocol import types
from pygls.exceptions import JsonRpcException

from tests.server.editor import CAPABLE
from tests.shared import ROOT
from tpnlang.server.main import new_session
from tpnlang.server.scheduling import checks

EXAMPLES = ROOT / "examples"
RARE_STATEMENTS = """\
calendar C {
  zone "UTC"
  open Mon-Fri 09:00-17:00
  closed 2026-12-24
}
net A {
  unit h
  initial a
  transition t "T": a -> b
  transition u: b -> c
  transition v: c -> d
}
net B extends A {
  clock C
  hide v
  silent_steps instant
  interval u [0, 2]
  optional deadline d [0, 1]: T -> u when k = 1
}
partial trace x of B {
  k = 1
  T @ 2026-05-04T09:00Z
  now 2026-05-05
}
"""
TEXTS = {file.name: file.read_text("utf-8") for file in sorted(EXAMPLES.glob("*.tpn"))}
TEXTS["rare.tpn"] = RARE_STATEMENTS
WHOLE_FILE = ("documentSymbol", "foldingRange", "semanticTokens/full", "codeLens")
AT_CURSOR = ("hover", "completion", "definition", "documentHighlight", "prepareRename")


class InlinePool:
    background = property(lambda self: self)

    async def run(self, job, on_item=None, patience=None):
        return job(on_item or (lambda item: None), lambda: False)

    async def keep_one_ready(self):
        pass


class Wire:
    """Stands for the client's end of the pipes."""

    def __init__(self):
        self.session, self.ids, self.waiting, self.diagnostics = new_session(InlinePool()), count(), {}, []
        self.session.protocol.set_writer(self, include_headers=False)

    def write(self, data):
        message = json.loads(data)
        if "method" not in message:
            self.waiting.pop(message["id"]).set_result(message)
        elif "id" in message:
            asyncio.get_running_loop().call_soon(lambda: self.send(id=message["id"], result=None))
        elif message["method"] == types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS:
            self.diagnostics = message["params"]["diagnostics"]
        elif message["method"] == types.WINDOW_SHOW_MESSAGE:
            self.diagnostics = [{"code": "internal-error", **message["params"]}]

    def send(self, **message):
        self.session.protocol.handle_message({"jsonrpc": "2.0", **message})

    async def request(self, method, params):
        answer = self.waiting[number := next(self.ids)] = asyncio.Future()
        self.send(id=number, method=method, params=params)
        return await answer

    async def error_of(self, method, params, serialised):
        """Most of a request's time is its way to and from JSON."""
        if serialised:
            return (await self.request(method, params)).get("error")
        protocol = self.session.protocol
        kind = protocol.own_requests.get(method) or types.METHOD_TO_TYPES[method][2]
        try:
            if isawaitable(answer := protocol.fm.features[method](self.session.client.typed(params, kind))):
                await answer
        except JsonRpcException as error:
            return {"code": error.code, "message": error.message}


def requests(uri, text):
    *above, last = text.split("\n")
    cursor = {"line": len(above), "character": len(last.encode("utf-16-le")) // 2}
    line = {"start": {**cursor, "character": 0}, "end": cursor}
    own = {
        **{name: {} for name in WHOLE_FILE},
        **{name: {"position": cursor} for name in AT_CURSOR},
        "formatting": {"options": {"tabSize": 2, "insertSpaces": True}},
        "references": {"position": cursor, "context": {"includeDeclaration": True}},
        "rename": {"position": cursor, "newName": "renamed"},
        "inlayHint": {"range": {**line, "start": {"line": 0, "character": 0}}},
        "codeAction": {"range": line, "context": {"diagnostics": []}},
    }
    found = {f"textDocument/{name}": {"textDocument": {"uri": uri}, **params} for name, params in own.items()}
    beyond = {
        "preview": {"line": len(above)},
        "step": {"line": len(above), "transition": [*re.findall(r"transition (\w+)", text), ""][0]},
        "cases": {"line": len(above), "limit": 2},
        "case": {"log": 0, "case": "F103"},
        "caseLine": {"log": 0, "case": "F103"},
        "explore": {"path": ["0"] * (len(text) % 2)},
        "filters": {},
        "rows": {"uri": uri.replace(".tpn", ".csv")},
    }
    return found | {f"tpn/{name}": {"uri": uri, **params} for name, params in beyond.items()}


def keystrokes(text):
    """The text before and after the cursor. As in VS Code, an opening brace brings its closing one."""
    # Between the first two characters of a word or a comment and its end, each is the same case again.
    runs = re.finditer(r"#.*|[A-Za-z]+", text)
    repeats = {end for run in runs for end in range(run.start() + 3, run.end())}
    for end in range(len(text) + 1):
        typed = text[:end]
        if end in repeats:
            continue
        unclosed = typed.count("{") > typed.count("}")
        yield typed, "" if not unclosed else "}" if typed.endswith("{") else "\n}"


def test_no_request_is_left_out():
    methods = new_session(InlinePool()).protocol.fm.features
    served = {method for method in methods if method.startswith(("textDocument/", "tpn/"))}
    assert {method for method in served if "/did" not in method} == set(requests("", ""))


@pytest.mark.parametrize("name", TEXTS)
async def test_no_request_fails_while_an_example_is_typed(name, tmp_path, monkeypatch):
    monkeypatch.setattr(checks, "_BETWEEN_KEYSTROKES", 0)
    monkeypatch.setattr(checks, "_PAUSE", 0)
    text = TEXTS[name]
    for file in EXAMPLES.iterdir():
        if f'"{file.name}"' in text:
            shutil.copy(file, tmp_path)
    wire, uri = Wire(), (tmp_path / name).as_uri()
    await wire.request("initialize", {"capabilities": CAPABLE})
    opened = {"uri": uri, "languageId": "tpn", "version": 0, "text": ""}
    wire.send(method="textDocument/didOpen", params={"textDocument": opened})
    for version, (typed, rest) in enumerate(keystrokes(text), 1):
        change = {
            "textDocument": {"uri": uri, "version": version},
            "contentChanges": [{"text": typed + rest}],
        }
        wire.send(method="textDocument/didChange", params=change)
        for method, params in requests(uri, typed).items():
            if error := await wire.error_of(method, params, serialised=version % 10 == 0):
                declined = "rename" in method.lower() and error["code"] == types.LSPErrorCodes.RequestFailed
                assert declined, (method, typed, error)
        assert "internal-error" not in [found["code"] for found in wire.diagnostics], (
            typed,
            wire.diagnostics,
        )
    assert [found for found in wire.diagnostics if found["severity"] == 1] == []
