"""Runs the server, routes each message to its function, and handles settings, edits and changed files."""

import asyncio
import logging
import os
from collections.abc import Callable
from contextlib import suppress
from threading import Event
from typing import BinaryIO, NoReturn

from lsprotocol import types
from pygls.exceptions import JsonRpcException
from pygls.io_ import StdinAsyncReader, StdoutWriter, run_async

from tpnlang.server.documents.workspace import Document
from tpnlang.server.features import (
    code_actions,
    code_lenses,
    example_runs,
    file_renames,
    inlay_hints,
    precision,
    preview,
    references_and_rename,
    stepper,
    syntax_features,
)
from tpnlang.server.features.completion import request as completion
from tpnlang.server.features.explorer import cases, log_file_problems
from tpnlang.server.features.explorer import requests as explorer
from tpnlang.server.features.hover import request as hover
from tpnlang.server.protocol.connection import ServerProtocol
from tpnlang.server.protocol.locations import ClientLines, key_of
from tpnlang.server.protocol.stdio import claim_standard_streams
from tpnlang.server.session import Session
from tpnlang.server.workers.pool import Pool

_OWN_REQUESTS: dict[str, tuple[Callable[..., object], type]] = {
    "tpn/cases": (cases.list_cases, cases.SearchParams),
    "tpn/case": (cases.case_text, cases.CaseParams),
    "tpn/caseLine": (cases.case_line, cases.CaseParams),
    "tpn/explore": (explorer.explore, explorer.ExploreParams),
    "tpn/filters": (explorer.filter_choices, explorer.FilterParams),
    "tpn/rows": (log_file_problems.log_rows, log_file_problems.RowParams),
    "tpn/step": (stepper.take_step, stepper.StepParams),
    "tpn/preview": (preview.preview, preview.PreviewParams),
}
_OPTIONS: dict[str, object] = {
    types.TEXT_DOCUMENT_CODE_ACTION: code_actions.OPTIONS,
    types.TEXT_DOCUMENT_COMPLETION: completion.OPTIONS,
    types.TEXT_DOCUMENT_SEMANTIC_TOKENS_FULL: syntax_features.LEGEND,
    types.WORKSPACE_WILL_RENAME_FILES: file_renames.OPTIONS,
    types.WORKSPACE_DID_RENAME_FILES: file_renames.OPTIONS,
}
_COMMANDS: dict[str, Callable[..., object]] = {
    code_lenses.SWITCH_METRIC: code_lenses.switch_metric,
    code_actions.APPLY_ACTION: code_actions.apply_action,
    example_runs.INSERT_RUN: example_runs.insert_run,
    precision.MEASURE: precision.measure,
    precision.INSERT_ANTI_ALIGNMENT: precision.insert_anti_alignment,
    cases.PULL_CASE: cases.pull_case,
}
_INTERRUPTED = 130


def initialize(session: Session, params: types.InitializeParams) -> None:
    encoding = session.workspace.position_encoding
    session.documents.encoding = types.PositionEncodingKind(encoding).value
    options = params.initialization_options
    session.client.wants_status = isinstance(options, dict) and options.get("status") is True
    _configure(session, options)


def initialized(session: Session, _: types.InitializedParams) -> None:
    session.watcher.watch_sources()


def change_configuration(session: Session, params: types.DidChangeConfigurationParams) -> None:
    _configure(session, params.settings)


def _configure(session: Session, sent: object) -> None:
    try:
        settings = session.checks.settings.updated(sent)
    except ValueError as error:
        session.client.warn(str(error))
        return
    if settings != session.checks.settings:
        session.checks.settings = settings
        for document in (*session.documents, *session.importers):
            session.checks.start(document)


def did_open(session: Session, params: types.DidOpenTextDocumentParams) -> None:
    if earlier := session.documents.at(params.text_document.uri):
        session.checks.forget(earlier)
        session.importers.release(earlier)
    session.importers.opened(params.text_document.uri)
    document = session.documents.open(params.text_document)
    _check_with_dependants(session, document)


def did_change(session: Session, params: types.DidChangeTextDocumentParams) -> None:
    if (document := session.documents.at(params.text_document.uri)) is None:
        return
    for change in params.content_changes:
        # The server asks for whole texts, but takes ranges too.
        if isinstance(change, types.TextDocumentContentChangePartial):
            document.text = ClientLines(document.text, session.documents.encoding).edited(
                change.range, change.text
            )
        else:
            document.text = change.text
    document.version = params.text_document.version
    _check_with_dependants(session, document, typing=True)


def did_save(session: Session, params: types.DidSaveTextDocumentParams) -> None:
    if document := session.documents.at(params.text_document.uri):
        document.text = document.text if params.text is None else params.text
        _check_with_dependants(session, document)
        session.importers.check(document, session.roots)
    else:
        _check_dependants(session, params.text_document.uri)


def did_close(session: Session, params: types.DidCloseTextDocumentParams) -> None:
    if document := session.documents.at(params.text_document.uri):
        session.checks.forget(document)
        session.importers.release(document)
        session.documents.close(document)
        _check_dependants(session, document.uri)


def did_change_files(session: Session, params: types.DidChangeWatchedFilesParams) -> None:
    for change in params.changes:
        document = session.documents.at(change.uri)
        deleted = change.type == types.FileChangeType.Deleted
        if document is None:
            _check_dependants(session, change.uri)
            session.importers.changed_on_disk(change.uri, session.roots)
        elif deleted:
            document.deleted = True
            session.importers.release(document)
            session.checks.forget(document)
            _check_dependants(session, change.uri)
        elif document.deleted:
            _check_with_dependants(session, document)


def did_rename_files(session: Session, _: types.RenameFilesParams) -> None:
    """The paths change before the files do, so a check in between may have found nothing there."""
    for document in session.documents:
        session.checks.start(document)


def _check_with_dependants(session: Session, document: Document, typing: bool = False) -> None:
    document.deleted = False
    for affected in dict.fromkeys((document, *session.checks.needing(key_of(document.uri)))):
        session.checks.start(affected, typing)


def _check_dependants(session: Session, uri: str) -> None:
    for document in session.checks.needing(key_of(uri)):
        session.checks.start(document)


def shutdown(session: Session, _: None) -> None:
    for document in (*session.documents, *session.importers):
        session.checks.stop(document)


_HANDLERS: dict[str, Callable[..., object]] = {
    types.INITIALIZE: initialize,
    types.INITIALIZED: initialized,
    types.SHUTDOWN: shutdown,
    types.WORKSPACE_DID_CHANGE_CONFIGURATION: change_configuration,
    types.WORKSPACE_DID_CHANGE_WATCHED_FILES: did_change_files,
    types.WORKSPACE_WILL_RENAME_FILES: file_renames.will_rename,
    types.WORKSPACE_DID_RENAME_FILES: did_rename_files,
    types.TEXT_DOCUMENT_DID_OPEN: did_open,
    types.TEXT_DOCUMENT_DID_CHANGE: did_change,
    types.TEXT_DOCUMENT_DID_SAVE: did_save,
    types.TEXT_DOCUMENT_DID_CLOSE: did_close,
    types.TEXT_DOCUMENT_CODE_ACTION: code_actions.code_actions,
    types.TEXT_DOCUMENT_CODE_LENS: code_lenses.code_lenses,
    types.TEXT_DOCUMENT_COMPLETION: completion.complete,
    types.TEXT_DOCUMENT_DEFINITION: references_and_rename.definition,
    types.TEXT_DOCUMENT_DOCUMENT_HIGHLIGHT: references_and_rename.highlights,
    types.TEXT_DOCUMENT_DOCUMENT_SYMBOL: syntax_features.symbols,
    types.TEXT_DOCUMENT_FOLDING_RANGE: syntax_features.folds,
    types.TEXT_DOCUMENT_FORMATTING: syntax_features.format_document,
    types.TEXT_DOCUMENT_HOVER: hover.hover,
    types.TEXT_DOCUMENT_INLAY_HINT: inlay_hints.inlay_hints,
    types.TEXT_DOCUMENT_PREPARE_RENAME: references_and_rename.prepare,
    types.TEXT_DOCUMENT_REFERENCES: references_and_rename.references,
    types.TEXT_DOCUMENT_RENAME: references_and_rename.rename,
    types.TEXT_DOCUMENT_SEMANTIC_TOKENS_FULL: syntax_features.semantic_tokens,
}


def new_session(pool: Pool) -> Session:
    session = Session(pool)
    assert isinstance(session.protocol, ServerProtocol)
    session.protocol.own_requests = {method: params for method, (_, params) in _OWN_REQUESTS.items()}
    for method, (handler, _) in _OWN_REQUESTS.items():
        session.feature(method)(handler)
    for method, handler in _HANDLERS.items():
        session.feature(method, _OPTIONS.get(method))(handler)
    for name, handler in _COMMANDS.items():
        session.command(name)(handler)
    return session


def _is_no_refusal(record: logging.LogRecord) -> bool:
    """A refused request is an answer for the user, which pygls would log with a traceback."""
    error = record.exc_info[1] if record.exc_info else None
    return not (isinstance(error, JsonRpcException) and error.code == types.LSPErrorCodes.RequestFailed)


def serve() -> NoReturn:
    handler = logging.StreamHandler()
    handler.addFilter(_is_no_refusal)
    logging.basicConfig(level=logging.ERROR, handlers=[handler])
    source, sink = claim_standard_streams()
    session = new_session(Pool())
    session.protocol.set_writer(StdoutWriter(sink))
    try:
        status = asyncio.run(_serve_messages(session, source))
    except KeyboardInterrupt:
        status = _INTERRUPTED
    # The thread that reads standard input may still be waiting, and would hold up an ordinary exit.
    os._exit(status)


async def _serve_messages(session: Session, source: BinaryIO) -> int:
    """Serves until the client says `exit` or closes a pipe, and returns the exit status."""
    reader = StdinAsyncReader(source, session.thread_pool)
    try:
        with suppress(BrokenPipeError):
            await run_async(Event(), reader, session.protocol, error_handler=session.report_server_error)
    except SystemExit as request:
        return int(bool(request.code))
    finally:
        shutdown(session, None)
        await session.pool.close()
    return 0
