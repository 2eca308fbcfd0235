"""A plain editor that talks JSON to a real `tpn lsp`. It assumes nothing that the protocol does not say."""

import json
import re
import subprocess
import sys
import threading
from contextlib import suppress
from itertools import count
from pathlib import Path

PATIENCE = 60
PUBLISH = "textDocument/publishDiagnostics"
CAPABLE = {
    "workspace": {
        "applyEdit": True,
        "inlayHint": {"refreshSupport": True},
        "codeLens": {"refreshSupport": True},
        "didChangeWatchedFiles": {"dynamicRegistration": True},
    },
    "textDocument": {
        "hover": {"contentFormat": ["markdown"]},
        "codeAction": {"codeActionLiteralSupport": {"codeActionKind": {"valueSet": []}}},
        "completion": {"completionItem": {"snippetSupport": True}},
        "documentSymbol": {"hierarchicalDocumentSymbolSupport": True},
    },
    "window": {"workDoneProgress": True, "showDocument": {"support": True}},
}
ANSWERS = {"workspace/applyEdit": {"applied": True}, "window/showDocument": {"success": True}}


class Refused(Exception):
    """The server answered a request with an error."""

    def __init__(self, error):
        super().__init__(error["message"])
        self.code = error["code"]


class Editor:
    def __init__(self, capabilities=None, env=None, stderr=None, **initialize):
        command = [sys.executable, "-m", "tpnlang", "lsp"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": stderr}
        self.process = subprocess.Popen(command, env=env, **pipes)
        self.received = []
        self.buffers = []
        self._ended = False
        self._arrived = threading.Condition()
        self._writing = threading.Lock()
        self._ids = count()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()
        params = {"processId": None, "rootUri": None, "capabilities": capabilities or {}, **initialize}
        self.capabilities = self.request("initialize", **params)["capabilities"]
        self.notify("initialized")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.stdin.close()
        try:
            self.process.wait(PATIENCE)
        finally:
            self.process.kill()
            self._reader.join()
            self.process.stdout.close()

    def _read(self):
        stream = self.process.stdout
        while header := stream.readline():
            length = re.fullmatch(rb"Content-Length: (\d+)\r\n", header)
            assert length, f"the protocol is corrupt: {header!r}"
            while stream.readline().strip():
                pass
            message = json.loads(stream.read(int(length[1])))
            if "id" in message and "method" in message and not self.process.stdin.closed:
                self._send(id=message["id"], result=ANSWERS.get(message["method"]))
            with self._arrived:
                self.received.append(message)
                self._arrived.notify_all()
        with self._arrived:
            self._ended = True
            self._arrived.notify_all()

    def _send(self, **message):
        self.write(json.dumps({"jsonrpc": "2.0", **message}).encode())

    def write(self, body):
        with self._writing, suppress(ValueError, BrokenPipeError):
            self.process.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
            self.process.stdin.flush()

    def notify(self, method, **params):
        self._send(method=method, params=params)

    def request(self, method, **params):
        number, mark = next(self._ids), self.mark()
        self._send(id=number, method=method, params=params or None)
        answer = self.first(lambda message: message.get("id") == number and "method" not in message, mark)
        if "error" in answer:
            raise Refused(answer["error"])
        return answer.get("result")

    def mark(self):
        """A point in time: `wait_for` and `sent` can leave out what came before it."""
        return len(self.received)

    def sent(self, method, since=0):
        return [message.get("params") for message in self.received[since:] if message.get("method") == method]

    def wait_for(self, method, since=0, such_that=lambda params: True):
        found = self.first(lambda m: m.get("method") == method and such_that(m.get("params")), since)
        return found.get("params")

    def first(self, wanted, since):
        with self._arrived:
            self._arrived.wait_for(lambda: self._ended or any(map(wanted, self.received[since:])), PATIENCE)
            found = next(filter(wanted, self.received[since:]), None)
        assert found, f"waited in vain; the last messages were {self.received[-3:]}"
        return found

    def open(self, path, text, uri=None):
        """Writes the file too, unless `path` is None."""
        if path:
            Path(path).write_bytes(text.encode(errors="replace"))
        self.buffers.append(Buffer(self, uri or Path(path).as_uri(), text))
        return self.buffers[-1]

    def file_changed(self, path, change):
        kind = {"created": 1, "changed": 2, "deleted": 3}[change]
        self.notify("workspace/didChangeWatchedFiles", changes=[{"uri": path.as_uri(), "type": kind}])

    def run(self, command):
        return self.request(
            "workspace/executeCommand", command=command["command"], arguments=command["arguments"]
        )


class Buffer:
    """An open document. Positions are in UTF-16."""

    def __init__(self, editor, uri, text):
        self.editor, self.uri, self.text, self.version = editor, uri, text, 1
        self._tell("didOpen", {"languageId": "tpn", "version": 1, "text": text})

    def _tell(self, what, document=None, **params):
        self.since = self.editor.mark()
        self.editor.notify(
            f"textDocument/{what}", textDocument={"uri": self.uri, **(document or {})}, **params
        )
        return self

    def type(self, text):
        self.text, self.version = text, self.version + 1
        return self._tell("didChange", {"version": self.version}, contentChanges=[{"text": text}])

    def replace(self, old, new):
        assert old in self.text
        return self.type(self.text.replace(old, new, 1))

    def save(self):
        return self._tell("didSave")

    def close(self):
        self.editor.buffers.remove(self)
        return self._tell("didClose")

    def diagnostics(self, such_that=lambda found: True):
        """The first that were published for this version since the last action."""

        def fits(params):
            return (params["uri"], params.get("version")) == (self.uri, self.version) and such_that(
                params["diagnostics"]
            )

        return self.editor.wait_for(PUBLISH, self.since, fits)["diagnostics"]

    def shows(self, *codes):
        """Waits for diagnostics with exactly these codes."""
        return self.diagnostics(lambda found: sorted(d["code"] for d in found) == sorted(codes))

    def ask(self, feature, at=None, **params):
        """`at` is a piece of the text, with `|` for the cursor."""
        where = {"position": self.position(at)} if at else {}
        return self.editor.request(
            f"textDocument/{feature}", textDocument={"uri": self.uri}, **where, **params
        )

    def position(self, marked):
        offset = self.text.index(marked.replace("|", "")) + max(marked.find("|"), 0)
        *above, last = re.split(r"\r\n?|\n", self.text[:offset])
        return {"line": len(above), "character": len(last.encode("utf-16-le", "surrogatepass")) // 2}

    def covered(self, range_):
        return self.text[offset_in(self.text, range_["start"]) : offset_in(self.text, range_["end"])]

    def hover(self, at):
        return self.ask("hover", at)["contents"]["value"]

    def hints(self):
        """By the text of their lines."""
        whole = {"start": {"line": 0, "character": 0}, "end": {"line": 2**31 - 1, "character": 0}}
        return {
            self.covered(
                {"start": hint["position"] | {"character": 0}, "end": hint["position"]}
            ).strip(): words(hint["label"])
            for hint in self.ask("inlayHint", range=whole)
        }

    def lenses(self):
        return [lens["command"] for lens in self.ask("codeLens")]

    def actions(self, at):
        point = self.position(at)
        found = self.ask("codeAction", range={"start": point, "end": point}, context={"diagnostics": []})
        return {action["title"]: effect_of(action) for action in found}

    def apply(self, edit):
        return self.type(edited(self.text, edit["changes"][self.uri])).save()


def effect_of(action):
    """Its edit, or else the command that it runs."""
    if isinstance(action.get("command"), str):
        return action["arguments"][-1] if action["command"] == "tpn.applyAction" else action
    return action.get("edit") or action["command"]


def words(label):
    return label if isinstance(label, str) else "".join(part["value"] for part in label)


def offset_in(text, position):
    starts = [0, *(end.end() for end in re.finditer(r"\r\n?|\n", text))]
    start = starts[position["line"]]
    return start + len(text[start:].encode("utf-16-le")[: 2 * position["character"]].decode("utf-16-le"))


def edited(text, edits):
    spans = [
        (*(offset_in(text, edit["range"][end]) for end in ("start", "end")), edit["newText"])
        for edit in edits
    ]
    for start, end, new in sorted(spans, key=lambda span: span[:2])[::-1]:
        text = text[:start] + new + text[end:]
    return text
