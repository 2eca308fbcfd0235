"""Messages to the client, each only if the client can take it."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager
from typing import TypeVar
from uuid import uuid4

from lsprotocol import types
from pygls.capabilities import get_capability  # type: ignore[attr-defined]
from pygls.lsp.server import LanguageServer
from pygls.protocol import LanguageServerProtocol

_Message = TypeVar("_Message")
_WATCHED = "**/*.{tpn,net,pnml,xml,xes,csv,tsv,gz}"
_REFRESHES = {
    "workspace.inlay_hint.refresh_support": types.WORKSPACE_INLAY_HINT_REFRESH,
    "workspace.code_lens.refresh_support": types.WORKSPACE_CODE_LENS_REFRESH,
}
_OWN_METHODS = (types.TEXT_DOCUMENT_DID_OPEN, types.TEXT_DOCUMENT_DID_CHANGE, types.TEXT_DOCUMENT_DID_CLOSE)


class Protocol(LanguageServerProtocol):
    """Without pygls's store of documents, which splits lines and compares URIs in ways of its own."""

    def _register_builtin_features(self) -> None:
        super()._register_builtin_features()  # type: ignore[no-untyped-call]
        for method in _OWN_METHODS:
            del self.fm.builtin_features[method]

    def notify_plainly(self, method: str, params: Mapping[str, object]) -> None:
        """For what is JSON already: converting typed diagnostics would be most of the work of a save."""
        self._send_data({"jsonrpc": self.VERSION, "method": method, "params": params})


class Client:
    def __init__(self, server: LanguageServer) -> None:
        assert isinstance(server.protocol, Protocol)
        self._server = server
        self.notify = server.protocol.notify_plainly
        self.wants_status = False

    def can(self, capability: str) -> bool:
        return bool(get_capability(self._server.client_capabilities, capability))

    def reads_markdown(self) -> bool:
        formats = get_capability(self._server.client_capabilities, "text_document.hover.content_format")
        return types.MarkupKind.Markdown in (formats or ())

    def typed(self, plain: Mapping[str, object], kind: type[_Message]) -> _Message:
        message: _Message = self._server.protocol.fm.converter.structure(plain, kind)
        return message

    def warn(self, message: str) -> None:
        self._server.window_show_message(types.ShowMessageParams(types.MessageType.Warning, message))

    def refresh(self) -> None:
        """Has it ask again for what depends on alignments."""
        for capability, method in _REFRESHES.items():
            if self.can(capability):
                self._server.protocol.send_request(method)

    def watch_files(self) -> None:
        if self.can("workspace.did_change_watched_files.dynamic_registration"):
            options = types.DidChangeWatchedFilesRegistrationOptions([types.FileSystemWatcher(_WATCHED)])
            registration = types.Registration("tpn-files", types.WORKSPACE_DID_CHANGE_WATCHED_FILES, options)
            self._server.client_register_capability(types.RegistrationParams([registration]))

    @contextmanager
    def progress(self, title: str) -> Iterator["ProgressBar"]:
        bar = ProgressBar(self._server, title)
        if self.can("window.work_done_progress"):
            bar.open()
        try:
            yield bar
        finally:
            bar.close()


class ProgressBar:
    """It shows once the client has agreed to it, which nothing waits for."""

    def __init__(self, server: LanguageServer, title: str) -> None:
        self._server = server
        self._bars = server.work_done_progress
        self._title = title
        self._token = uuid4().hex
        self._closed = False

    @property
    def cancelled(self) -> bool:
        return self._token in self._bars.tokens and self._bars.tokens[self._token].cancelled()

    def open(self) -> None:
        request = types.WorkDoneProgressCreateParams(self._token)
        self._server.window_work_done_progress_create(request).add_done_callback(self._begin)

    def show(self, doing: str, share: float) -> None:
        if self._token in self._bars.tokens:
            report = types.WorkDoneProgressReport(message=doing, percentage=int(100 * share))
            self._bars.report(self._token, report)

    def close(self) -> None:
        self._closed = True
        if self._bars.tokens.pop(self._token, None):
            self._bars.end(self._token, types.WorkDoneProgressEnd())

    def _begin(self, answer: Future[None]) -> None:
        if not answer.cancelled() and answer.exception() is None:
            self._bars.begin(
                self._token, types.WorkDoneProgressBegin(self._title, cancellable=True, percentage=0)
            )
            if self._closed:
                self.close()
