"""Sends the client only the messages that it can take, and holds the user's settings."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeVar
from uuid import uuid4

from lsprotocol import types
from pygls.capabilities import get_capability  # type: ignore[attr-defined]
from pygls.lsp.server import LanguageServer

from tpnlang.model.alignment import DEFAULT_BUDGET, METRICS, Metric
from tpnlang.report.options import CheckOptions
from tpnlang.server.protocol.connection import ServerProtocol

_Message = TypeVar("_Message")
_REFRESHES = {
    "workspace.inlay_hint.refresh_support": types.WORKSPACE_INLAY_HINT_REFRESH,
    "workspace.code_lens.refresh_support": types.WORKSPACE_CODE_LENS_REFRESH,
}


class Client:
    def __init__(self, server: LanguageServer) -> None:
        assert isinstance(server.protocol, ServerProtocol)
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

    def inform(self, message: str) -> None:
        self._server.window_show_message(types.ShowMessageParams(types.MessageType.Info, message))

    async def apply(self, title: str, edit: types.WorkspaceEdit) -> types.WorkspaceEdit | None:
        """Has the client apply the edit. If it applies none, returns the edit as the command's result."""
        if not self.can("workspace.apply_edit"):
            return edit
        await self._server.workspace_apply_edit_async(types.ApplyWorkspaceEditParams(edit, title))
        return None

    def show(self, uri: str, line: int) -> None:
        """Moves the client's cursor to a line of a file. The line counts from 0."""
        if self.can("window.show_document.support"):
            cursor = types.Range(types.Position(line, 0), types.Position(line, 0))
            self._server.window_show_document(
                types.ShowDocumentParams(uri, take_focus=True, selection=cursor)
            )

    def refresh(self) -> None:
        """Has the client ask again for its hints and lenses, which depend on alignments."""
        for capability, method in _REFRESHES.items():
            if self.can(capability):
                self._server.protocol.send_request(method)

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
    """A progress bar that appears once the client has agreed to it, which nothing waits for."""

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


@dataclass(frozen=True)
class Settings:
    metric: Metric = "delay"
    align_on: Literal["pause", "save"] = "pause"
    budget: float = DEFAULT_BUDGET

    @cached_property
    def options(self) -> CheckOptions:
        return CheckOptions(metric=self.metric, budget=self.budget)

    def updated(self, sent: object) -> "Settings":
        """Returns these settings with those sent, bare or under `tpn`. Raises ValueError for a bad one."""
        if isinstance(sent, Mapping):
            sent = sent.get("tpn", sent)
        if not isinstance(sent, Mapping):
            return self
        metric, budget = sent.get("metric", self.metric), sent.get("budget", self.budget)
        align_on = sent.get("alignOn", self.align_on)
        if metric not in METRICS:
            raise ValueError(f"tpn.metric is stamp, delay or mixed, not {metric!r}")
        if align_on not in ("pause", "save"):
            raise ValueError(f"tpn.alignOn is pause or save, not {align_on!r}")
        if type(budget) not in (int, float) or not budget >= 0:
            raise ValueError(f"tpn.budget is a number of seconds, not {budget!r}")
        return replace(self, metric=metric, align_on=align_on, budget=budget)
