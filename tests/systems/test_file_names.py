"""One file under several names. A hard link `A.csv` to `a.csv` stands in for a disk that ignores case."""

import os

import pytest

from tests.cli.running import tpn
from tests.server.editor import Editor
from tests.server.texts import NET, trace
from tpnlang.source.files import identity

LOG = "case,activity,time\n1,accept,1\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "net.tpn").write_text(NET, encoding="utf-8")
    (tmp_path / "m.tpn").write_text('import "net.tpn"\n' + trace(), encoding="utf-8")
    (tmp_path / "a.csv").write_text(LOG)
    (tmp_path / "sub").mkdir()
    return tmp_path


def spelled(folder, name, way):
    if way == "dots":
        return f"sub/../{name}"
    other = name.capitalize() if way == "case" else f"other-{name}"
    if not (folder / other).exists():
        (os.symlink if way == "symbolic link" else os.link)(folder / name, folder / other)
    return other


@pytest.mark.parametrize("way", ["case", "hard link", "symbolic link", "dots"])
@pytest.mark.parametrize(
    ("call", "name"),
    [
        ("check m.tpn --log a.csv -o", "a.csv"),
        ("check m.tpn --log a.csv --repaired", "a.csv"),
        ("check m.tpn --format json -o", "net.tpn"),
        ("compile m.tpn -o", "net.tpn"),
        ("simulate m.tpn -o", "m.tpn"),
    ],
)
def test_no_output_replaces_an_input(folder, call, name, way):
    before, output = (folder / name).read_bytes(), spelled(folder, name, way)
    done = tpn(*call.split(), output, cwd=folder)
    assert (done.returncode, "would overwrite an input" in done.stderr) == (2, True)
    assert (folder / output).read_bytes() == before


def test_files_that_differ_in_case_alone_are_one_only_if_the_disk_says_so(tmp_path):
    (tmp_path / "a.tpn").touch()
    (tmp_path / "A.tpn").touch()
    one = (tmp_path / "a.tpn").samefile(tmp_path / "A.tpn")
    assert (identity(str(tmp_path / "a.tpn")) == identity(str(tmp_path / "A.tpn"))) == one


def test_a_name_keeps_its_identity_when_the_file_is_deleted_from_a_disk_that_ignores_case(
    monkeypatch, tmp_path
):
    (file := tmp_path / "net.tpn").touch()
    real_lstat, top = os.lstat, len(str(tmp_path.parent))
    monkeypatch.setattr(os, "lstat", lambda path: real_lstat(str(path)[:top] + str(path)[top:].lower()))
    before = identity(str(file))
    assert identity(str(tmp_path / "Net.tpn")) == before
    file.unlink()
    assert identity(str(tmp_path / "Net.tpn")) == before


def test_rename_reaches_a_file_that_imports_the_net_in_other_capitals(folder):
    (folder / "m.tpn").rename(importer := folder / "M.TPN")
    importer.write_text(f'import "{spelled(folder, "net.tpn", "case")}"\n' + trace(), encoding="utf-8")
    with Editor() as editor:
        buffer = editor.open(folder / "net.tpn", NET)
        changes = buffer.ask("rename", "net Or|der", newName="Sale")["changes"]
    assert set(changes) == {buffer.uri, importer.as_uri()}


def test_patterns_are_expanded_where_the_shell_has_not(folder):
    assert "`ship` is 2 h late" in tpn("check", "*.tpn", cwd=folder).stdout
    assert tpn("compile", "n?t.tpn", cwd=folder).returncode == 0
    assert "matches 2" in tpn("compile", "*.tpn", cwd=folder).stderr
    assert "*.net" in tpn("check", "*.net", cwd=folder).stderr
