"""Programs written against a release, and files stored with it, keep working. A folder is one release."""

import json
import shutil
from contextlib import chdir
from pathlib import Path

import pytest

from tests.cli.running import tpn, tpn_json
from tests.released.record import describe, flags, keys, names_in, roots

RELEASES = sorted(file.parent for file in Path(__file__).parent.glob("*/surface.json"))
RELEASES_WITH_WRITTEN = [folder for folder in RELEASES if folder.name != "5bd858c"]


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def released(request):
    with chdir(request.param):
        yield json.loads(Path("surface.json").read_text(encoding="utf-8"))


def takes_the_same_calls(old, new):
    positional = [[name for name, kind, _ in each if kind.startswith("POSITIONAL")] for each in (old, new)]
    optional = [
        {name for name, kind, default in each if default or kind.startswith("VAR")} for each in (old, new)
    ]
    names = [{name for name, _, _ in each} for each in (old, new)]
    return (
        positional[1][: len(positional[0])] == positional[0]
        and names[0] <= names[1]
        and optional[0] | (names[1] - names[0]) <= optional[1]
    )


def test_python_names(released):
    start, broken = roots(), []
    for path, old in released["python"].items():
        new = describe(eval(path, {}, start))
        if "parameters" in old:
            kept = takes_the_same_calls(old["parameters"], new["parameters"])
        elif "fields" in old:
            kept = new.get("fields", [])[: len(old["fields"])] == old["fields"]
        else:
            kept = old.items() <= new.items()
        broken += [(path, old, new)] * (not kept)
    assert broken == []


def test_flags(released):
    for command, old in released["flags"].items():
        assert set(old) <= set(flags(tpn(command, "--help").stdout)), command


def test_json_keys_and_csv_columns(released):
    for words, old in released["keys"].items():
        assert set(old) - keys(json.loads(tpn(*words.split()).stdout)) == set(), words
    columns = tpn("check", "order.tpn", "--format", "csv").stdout.splitlines()[0].split(",")
    assert columns[: len(released["columns"])] == released["columns"]


@pytest.mark.parametrize("released", RELEASES_WITH_WRITTEN, indirect=True, ids=lambda folder: folder.name)
def test_written_files_keep_their_columns_and_tags(released, tmp_path):
    with chdir(shutil.copytree(".", tmp_path / "copy")):
        for words, old in released["written"].items():
            file = words.split()[-1]
            Path(file).unlink()
            assert tpn(*words.split()).returncode < 2, words
            new = names_in(file)
            assert new[: len(old)] == old if file.endswith(".csv") else set(old) <= set(new), words


def narrowed(new, old):
    """Without the keys that were added since, at any depth."""
    return {key: narrowed(new[key], old[key]) for key in old} if isinstance(old, dict) else new


def test_stored_files(released):
    for words, totals in released["totals"].items():
        status, report = tpn_json(*words.split())
        assert status < 2 and narrowed(report["summary"], totals) == totals, words
