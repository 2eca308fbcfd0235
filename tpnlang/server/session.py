"""The state that all features share."""

from importlib.metadata import version
from typing import Protocol as Shape

from lsprotocol import types
from pygls.lsp.server import LanguageServer

from tpnlang.server.analysis import Analysis
from tpnlang.server.checks import Checks
from tpnlang.server.client import Client, Protocol
from tpnlang.server.importers import ClosedImporters
from tpnlang.server.uris import file_of
from tpnlang.server.workers.pool import Pool
from tpnlang.server.workspace import Workspace

VERSION = version("tpnlang")


class Place(Shape):
    """The parameters of our own requests. The line counts from 0."""

    uri: str
    line: int


class Session(LanguageServer):
    def __init__(self) -> None:
        super().__init__("tpn", VERSION, types.TextDocumentSyncKind.Full, protocol_cls=Protocol)
        self.documents = Workspace()
        self.client = Client(self)
        self.pool = Pool()
        self.checks = Checks(self.documents, self.client, self.pool)
        self.importers = ClosedImporters(self.documents, self.checks)

    @property
    def roots(self) -> list[str]:
        """The folders of the workspace."""
        uris = [folder.uri for folder in self.workspace.folders.values()] or [self.workspace.root_uri]
        return [file_of(uri) for uri in uris if uri]

    def analysis(self, uri: str) -> Analysis | None:
        """At once, with the results that are in. None for a document that is not open."""
        document = self.documents.at(uri)
        return self.checks.analysis(document) if document else None

    async def settled_analysis(self, uri: str) -> Analysis | None:
        """Gives a check the time to finish, so that what the editor shows meanwhile does not blink."""
        if document := self.documents.at(uri):
            await self.checks.settled(document)
        return self.analysis(uri)
