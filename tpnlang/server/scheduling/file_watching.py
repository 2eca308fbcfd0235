"""Has the client watch the files that checks rest on, whatever their names and wherever they lie."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from uuid import uuid4

from lsprotocol import types
from pygls.lsp.server import LanguageServer

from tpnlang.server.protocol.client import Client

_METHOD = types.WORKSPACE_DID_CHANGE_WATCHED_FILES
_CAPABILITY = "workspace.did_change_watched_files"
_SOURCES = "**/*.tpn"
"""All .tpn files are watched, since any may come to import an open net."""


class Watcher:
    def __init__(self, server: LanguageServer, client: Client) -> None:
        self._server = server
        self._client = client
        self._registrations: dict[str, str] = {}
        """The id of each watched file's registration."""

    def watch_sources(self) -> None:
        if self._client.can(f"{_CAPABILITY}.dynamic_registration"):
            self._register({"tpn-sources": [_SOURCES]})

    def watch_only(self, files: Iterable[str]) -> None:
        if not self._client.can(f"{_CAPABILITY}.dynamic_registration"):
            return
        wanted = {file for file in files if Path(file).is_absolute() and "\0" not in file}
        if new := {file: uuid4().hex for file in sorted(wanted - self._registrations.keys())}:
            self._registrations |= new
            self._register({name: self._patterns(file) for file, name in new.items()})
        if old := [self._registrations.pop(file) for file in self._registrations.keys() - wanted]:
            ended = [types.Unregistration(name, _METHOD) for name in old]
            self._server.client_unregister_capability(types.UnregistrationParams(ended))

    def _patterns(self, file: str) -> list[types.GlobPattern]:
        """Makes patterns for the file and, if it is a link, for its target, since either may change."""
        paths = map(Path, dict.fromkeys((file, os.path.realpath(file))))
        if self._client.can(f"{_CAPABILITY}.relative_pattern_support"):
            return [types.RelativePattern(path.parent.as_uri(), _literal(path.name)) for path in paths]
        return [f"**/{_literal(path.name)}" for path in paths]

    def _register(self, patterns: dict[str, list[types.GlobPattern]]) -> None:
        registrations = [
            types.Registration(
                name,
                _METHOD,
                types.DidChangeWatchedFilesRegistrationOptions(list(map(types.FileSystemWatcher, own))),
            )
            for name, own in patterns.items()
        ]
        self._server.client_register_capability(types.RegistrationParams(registrations))


def _literal(name: str) -> str:
    """Replaces brackets and braces with `?`, since clients escape them differently. A `*` stays wild."""
    return re.sub(r"[\[\]{}]", "?", name)
