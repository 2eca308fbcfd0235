"""Files that are not open, but import a net that was saved."""

import asyncio
from collections.abc import Iterator

from tpnlang.server.documents.workspace import Document, Workspace, importers_on_disk
from tpnlang.server.protocol.locations import key_of, uri_of
from tpnlang.server.scheduling.checks import Checks
from tpnlang.source.files import identity

_MOST_FILES = 100


class ClosedImporters:
    """Checks a net's closed importers when it is saved, and clears their diagnostics when it is closed."""

    def __init__(self, workspace: Workspace, checks: Checks) -> None:
        self._workspace = workspace
        self._checks = checks
        self._documents: dict[str, Document] = {}
        self._keys: dict[Document, set[str]] = {}
        """The canonical names of the importers of each saved document."""
        self._searches: dict[Document, asyncio.Task[None]] = {}

    def __iter__(self) -> Iterator[Document]:
        return iter(list(self._documents.values()))

    def check(self, saved: Document, roots: list[str]) -> None:
        self._stop_search(saved)
        self._searches[saved] = asyncio.create_task(self._search(saved, roots))

    def changed_on_disk(self, uri: str, roots: list[str]) -> None:
        for saved in [saved for saved, keys in self._keys.items() if key_of(uri) in keys]:
            self.check(saved, roots)

    def opened(self, uri: str) -> None:
        """Drops an importer that is now open. Its new diagnostics replace the old with no blank between."""
        if document := self._documents.pop(key_of(uri), None):
            self._checks.forget(document, clear=document.uri != uri)

    def release(self, saved: Document) -> None:
        self._stop_search(saved)
        self._keys.pop(saved, None)
        self._forget_unwanted()

    async def _search(self, saved: Document, roots: list[str]) -> None:
        await self._checks.settled(saved)
        if not self._checks.state_of(saved).program.nets and saved not in self._keys:
            return
        texts = await asyncio.to_thread(importers_on_disk, roots, saved.file)
        closed = [file for file in texts if not self._workspace.holding(file)][:_MOST_FILES]
        self._keys[saved] = set(map(identity, closed))
        self._forget_unwanted()
        for file in closed:
            document = self._documents.setdefault(identity(file), Document(uri_of(file), file, None, ""))
            document.text = texts[file]
            self._checks.start(document)

    def _stop_search(self, saved: Document) -> None:
        if search := self._searches.pop(saved, None):
            search.cancel()

    def _forget_unwanted(self) -> None:
        for key in set(self._documents).difference(*self._keys.values()):
            self._checks.forget(self._documents.pop(key))
