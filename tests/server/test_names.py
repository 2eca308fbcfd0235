"""Definition, references, rename, symbols, folds and semantic tokens."""

import pytest

from tests.server.editor import Editor, Refused, edited
from tests.server.texts import IMPORTER, LATE, NET


@pytest.fixture
def traces(editor, tmp_path):
    """Open, and imports net.tpn, which is not; nor is more.tpn, which imports it too."""
    (tmp_path / "net.tpn").write_text(NET, "utf-8")
    (tmp_path / "more.tpn").write_text(IMPORTER, "utf-8")
    (tmp_path / "namesake.tpn").write_text(LATE, "utf-8")
    return editor.open(tmp_path / "traces.tpn", IMPORTER)


def places(locations):
    return sorted((place["uri"].rsplit("/", 1)[1], place["range"]["start"]["line"]) for place in locations)


def renamed(buffer, at, name, folder):
    changes = buffer.ask("rename", at, newName=name)["changes"]
    files = (file for file in folder.glob("*.tpn") if file.as_uri() in changes)
    return {file.name: edited(file.read_text("utf-8"), changes[file.as_uri()]) for file in files}


@pytest.mark.parametrize(("at", "line"), [("sh|ip @", 8), ('📦"| @', 6), ("of Or|der", 0), ('"ne|t.tpn"', 0)])
def test_definition_in_an_imported_file(traces, at, line):
    assert places(traces.ask("definition", at)) == [("net.tpn", line)]


def test_references_cover_closed_files_but_not_a_namesake(traces):
    uses = [("more.tpn", 6), ("traces.tpn", 6)]
    assert places(traces.ask("references", "|ship @", context={"includeDeclaration": False})) == uses
    with_declaration = traces.ask("references", "|ship @", context={"includeDeclaration": True})
    assert places(with_declaration) == sorted([*uses, ("net.tpn", 8)])


def test_references_search_the_workspace_folders(tmp_path):
    (tmp_path / "far" / "away").mkdir(parents=True)
    (tmp_path / "far" / "away" / "t.tpn").write_text(IMPORTER.replace("net.tpn", "../../net.tpn"), "utf-8")
    with Editor(rootUri=tmp_path.as_uri()) as editor:
        found = editor.open(tmp_path / "net.tpn", NET).ask(
            "references", "|pay", context={"includeDeclaration": False}
        )
    assert places(found) == [("t.tpn", 5)]


@pytest.mark.parametrize(
    ("at", "name", "old", "new"),
    [
        ("|ship @", "send off", "ship", '"send off"'),
        ('"|Pack 📦" @', '"Box it"', "Pack 📦", "Box it"),
        ("of |Order", "Sale", "Order", "Sale"),
    ],
)
def test_rename_across_files(traces, tmp_path, at, name, old, new):
    texts = {"net.tpn": NET, "more.tpn": IMPORTER, "traces.tpn": IMPORTER}
    assert renamed(traces, at, name, tmp_path) == {
        file: text.replace(old, new) for file, text in texts.items()
    }


def test_a_label_keeps_its_quotes_and_a_labelled_transition_is_renamed_alone(editor, path, tmp_path):
    text = LATE.replace("final done", "final done\n  priority pack > pay")
    buffer = editor.open(path, text)
    boxed = text.replace('"Pack 📦" @', "box @").replace("Pack 📦", "box")
    assert renamed(buffer, '"|Pack', "box", tmp_path) == {path.name: boxed}
    assert renamed(buffer, "priority |pack", "wrap", tmp_path) == {
        path.name: text.replace(" pack ", " wrap ")
    }
    assert renamed(buffer, "> |pay", "settle", tmp_path) == {path.name: text.replace("pay", "settle")}
    assert renamed(buffer, "-> |paid", "due", tmp_path) == {path.name: text.replace("paid", "due")}


def test_an_alias_is_a_name_of_its_own(editor, path, tmp_path):
    (tmp_path / "net.tpn").write_text(NET, "utf-8")
    text = IMPORTER.replace('"net.tpn"', '"net.tpn" as Shop').replace("Order", "Shop")
    buffer = editor.open(path, text)
    assert renamed(buffer, "of |Shop", "Store", tmp_path) == {path.name: text.replace("Shop", "Store")}
    assert places(buffer.ask("definition", "|ship @")) == [("net.tpn", 8)]


@pytest.mark.parametrize(
    ("at", "name", "reason"),
    [
        ("|ship @", "pay", "taken"),
        ("|ship @", "pack", "taken"),
        ("-> |paid", "packed", "taken"),
        ("|ship", " ", "empty"),
    ],
)
def test_rename_refuses_to_change_the_meaning(editor, path, at, name, reason):
    with pytest.raises(Refused, match=reason):
        editor.open(path, LATE).ask("rename", at, newName=name)


def test_a_foreign_net_can_be_visited_but_not_renamed(editor, path):
    path.with_name("m.net").write_text("net m\npl a (1)\ntr go [0,1] a -> b\n")
    buffer = editor.open(path, 'import "m.net" as M\ntrace t of M {\n  go @ 1\n}\n')
    assert places(buffer.ask("definition", "|go @")) == [("m.net", 2)]
    with pytest.raises(Refused, match="another tool"):
        buffer.ask("prepareRename", "|go @")


def test_highlights_work_in_a_broken_net(editor, path):
    buffer = editor.open(path, NET.replace("unit hours", "unit"))
    found = buffer.ask("documentHighlight", "-> |paid")
    assert [buffer.covered(highlight["range"]) for highlight in found] == ["paid", "paid"]


def test_symbols_are_nested_or_flat_as_the_client_can_take(editor, capable, path):
    net, trace = capable.open(path, LATE).ask("documentSymbol")
    assert (net["name"], trace["name"], trace["detail"]) == ("Order", "slow", "of Order")
    assert [child["name"] for child in net["children"]][:5] == ["accept", "pack", "pay", "ship", "new"]
    flat = editor.open(path, LATE).ask("documentSymbol")
    assert (flat[1]["name"], flat[1]["containerName"]) == ("accept", "Order")


def test_folds(editor, path):
    found = editor.open(path, f"# one\n# two\n{LATE}").ask("foldingRange")
    assert sorted((fold["startLine"], fold["endLine"]) for fold in found) == [(0, 1), (2, 10), (13, 17)]


def test_semantic_tokens_know_an_activity_called_start(editor, path):
    buffer = editor.open(path, 'trace t of N {\n  start 1\n  start @ 2\n  "📦" @ 3 # 📦\n}')
    legend = editor.capabilities["semanticTokensProvider"]["legend"]["tokenTypes"]
    data, line, start, found = buffer.ask("semanticTokens/full")["data"], 0, 0, []
    for down, right, length, kind, _ in zip(*[iter(data)] * 5, strict=True):
        line, start = line + down, right + (0 if down else start)
        ends = ({"line": line, "character": start + extra} for extra in (0, length))
        found.append(f"{buffer.covered(dict(zip(('start', 'end'), ends, strict=True)))}:{legend[kind]}")
    assert (
        " ".join(found[4:])
        == 'start:keyword 1:number start:function 2:number "📦":function 3:number # 📦:comment'
    )
