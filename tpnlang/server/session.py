"""The state that all features share."""

from importlib.metadata import version
from json import JSONDecodeError

from lsprotocol import types
from pygls.exceptions import JsonRpcException, PyglsError
from pygls.lsp.server import LanguageServer

from tpnlang.server.documents.document_state import DocumentState
from tpnlang.server.documents.workspace import Document, Workspace
from tpnlang.server.protocol.client import Client
from tpnlang.server.protocol.connection import ServerProtocol, tolerant_converter
from tpnlang.server.protocol.locations import file_of
from tpnlang.server.scheduling.checks import Checks
from tpnlang.server.scheduling.dependent_files import ClosedImporters
from tpnlang.server.scheduling.file_watching import Watcher
from tpnlang.server.workers.pool import Pool
from tpnlang.source.console import is_closed_pipe

VERSION = version("tpnlang")


class Session(LanguageServer):
    def __init__(self, pool: Pool) -> None:
        super().__init__(
            "tpn",
            VERSION,
            types.TextDocumentSyncKind.Full,
            protocol_cls=ServerProtocol,
            converter_factory=tolerant_converter,
        )
        self.documents = Workspace()
        self.client = Client(self)
        self.pool = pool
        self.watcher = Watcher(self, self.client)
        self.checks = Checks(self.documents, self.client, self.pool, self.watcher)
        self.importers = ClosedImporters(self.documents, self.checks)

    def report_server_error(
        self, error: Exception, source: type[PyglsError] | type[JsonRpcException]
    ) -> None:
        if isinstance(error, JSONDecodeError | UnicodeDecodeError) and source is JsonRpcException:
            assert isinstance(self.protocol, ServerProtocol)
            self.protocol.refuse(None, types.ErrorCodes.ParseError, f"this is not JSON: {error}")
        elif isinstance(error, OSError) and is_closed_pipe(error):
            raise BrokenPipeError from error
        else:
            super().report_server_error(error, source)

    @property
    def roots(self) -> list[str]:
        """The folders of the workspace."""
        uris = [folder.uri for folder in self.workspace.folders.values()] or [self.workspace.root_uri]
        return [file_of(uri) for uri in uris if uri]

    def state_of(self, uri: str) -> DocumentState | None:
        """Returns a document's state at once, with the results that are in, or None if it is not open."""
        document = self.documents.at(uri)
        return self.checks.state_of(document) if document else None

    def pending(self, uri: str) -> str:
        """Returns the words that stand in for a result that is not in."""
        document = self.documents.at(uri)
        return "aligning…" if document and self.checks.is_checking(document) else "not aligned"

    def state_on_disk(self, uri: str) -> DocumentState:
        """Compiles a file that is not open here, such as another tool's net. Nothing in it is aligned."""
        return self.checks.new_state(Document(uri, file_of(uri), None, ""))

    async def state_with_net_findings(self, uri: str) -> DocumentState | None:
        """Returns the state as `settled_state` does, after waiting for the first findings on its nets."""
        if document := self.documents.at(uri):
            await self.checks.settled(document)
            await self.checks.nets.settled(document)
        return await self.settled_state(uri)

    async def state_with_logs(self, uri: str) -> DocumentState | None:
        """Returns the settled state, or while that lacks a log's result, the last one that had them all."""
        state = await self.settled_state(uri)
        return state and self.checks.with_logs(state)

    async def settled_state(self, uri: str) -> DocumentState | None:
        """Returns the state once a short check has finished, so that what the editor shows does not blink."""
        if document := self.documents.at(uri):
            await self.checks.settled(document)
        return self.state_of(uri)
