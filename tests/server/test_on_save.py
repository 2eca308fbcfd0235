"""Through pytest-lsp, which also holds every message to the protocol and to real editors' capabilities."""

import asyncio
import sys

import pytest
import pytest_lsp
from lsprotocol import types
from pytest_lsp import ClientServerConfig, LanguageClient, client_capabilities

from tests.server.editor import PATIENCE
from tests.server.texts import NET, trace


@pytest_lsp.fixture(
    params=["visual-studio-code", "neovim"],
    config=ClientServerConfig(server_command=[sys.executable, "-m", "tpnlang", "lsp"]),
)
async def client(request, lsp_client: LanguageClient):
    capabilities = client_capabilities(request.param)
    if capabilities.general:
        capabilities.general.position_encodings = ["utf-16"]
    for request_of_the_server in (
        types.CLIENT_REGISTER_CAPABILITY,
        types.WORKSPACE_CODE_LENS_REFRESH,
        types.WORKSPACE_INLAY_HINT_REFRESH,
    ):
        lsp_client.feature(request_of_the_server)(lambda _: None)
    await lsp_client.initialize_session(types.InitializeParams(capabilities=capabilities))
    yield
    await lsp_client.shutdown_session()


async def published(client, uri):
    await asyncio.wait_for(client.wait_for_notification(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS), PATIENCE)
    return [(diagnostic.code, diagnostic.range) for diagnostic in client.diagnostics[uri]]


def on_line(line, start, end):
    return types.Range(types.Position(line, start), types.Position(line, end))


@pytest.mark.asyncio
async def test_saving_reports_a_late_event_over_the_whole_event(client, path):
    uri, good = path.as_uri(), NET + trace(ship=5)
    path.write_text(good, "utf-8")
    client.text_document_did_open(
        types.DidOpenTextDocumentParams(types.TextDocumentItem(uri, "tpn", 1, good))
    )
    assert await published(client, uri) == []

    async def save(version, text):
        path.write_text(text, "utf-8")
        document = types.VersionedTextDocumentIdentifier(version, uri)
        change = types.TextDocumentContentChangeWholeDocument(text)
        client.text_document_did_change(types.DidChangeTextDocumentParams(document, [change]))
        client.text_document_did_save(types.DidSaveTextDocumentParams(types.TextDocumentIdentifier(uri)))
        while not (found := await published(client, uri)):
            pass
        return found

    assert await save(2, NET + trace(ship=13)) == [("late-event", on_line(15, 2, 11))]
    # `"Pack 📦" @ 26` has 13 code points, and the parcel is two units of UTF-16.
    assert await save(3, NET + trace(ship=27).replace("@ 2\n", "@ 26\n")) == [
        ("late-event", on_line(13, 2, 16))
    ]
