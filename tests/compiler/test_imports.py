import pytest

from tests.compiler.compiling import NET, compile_text, marked, trace_of
from tpnlang.compiler.compile import compile_file
from tpnlang.source.limits import NESTING


def test_an_import_brings_nets_but_no_traces():
    program = compile_text(trace_of("a @ 1") + 'import "lib.tpn"', lib=NET + trace_of(name="theirs"))
    assert [compiled.trace.name for compiled in program.traces] == ["t"]
    assert (program.nets["N"].name.file, set(program.texts)) == ("lib.tpn", {"main.tpn", "lib.tpn"})


def test_a_diamond_of_imports_is_no_clash():
    middle = 'import "./lib.tpn"'
    program = compile_text(f'import "a.tpn"\nimport "b.tpn"\n{middle}\n{middle}', a=middle, b=middle, lib=NET)
    assert (list(program.nets), program.diagnostics) == (["N"], ())


def test_a_nearer_net_hides_one_imported_at_second_hand():
    program = compile_text('import "a.tpn"\nnet N {}', a='import "lib.tpn"', lib=NET + "net M {}")
    assert {name: net.name.file for name, net in program.nets.items()} == {"N": "main.tpn", "M": "lib.tpn"}


def test_two_nets_of_one_name_at_second_hand_are_not_chosen_between():
    text = 'import "a.tpn"\nimport "b.tpn"\n' + trace_of()
    program = compile_text(text, a='import "x.tpn"', b='import "y.tpn"', x=NET, y=NET)
    assert (marked(program), program.traces) == ([("unknown-name", "N")], ())


def test_a_clash_is_an_error_that_as_resolves():
    assert marked(compile_text('import "lib.tpn"\nnet N {}', lib=NET)) == [("duplicate", 'import "lib.tpn"')]
    program = compile_text('import "lib.tpn" as M\nnet N {}', lib=NET)
    assert [compiled.net.name for compiled in program.nets.values()] == ["N", "M"]


def test_as_needs_a_file_of_one_net():
    program = compile_text('import "lib.tpn" as M\ntrace t of M {}', lib="net A {}\nnet B {}")
    assert marked(program) == [("bad-import", 'import "lib.tpn" as M')]


def test_a_missing_file_is_one_error_at_the_import():
    assert marked(compile_text('import "gone.tpn"\n' + trace_of())) == [("unreadable-file", '"gone.tpn"')]


def test_a_cycle_is_located_and_named():
    program = compile_text('import "a.tpn"', a='import "b.tpn"', b='import "main.tpn"')
    assert marked(program) == [("bad-import", '"a.tpn"')]
    assert "`main.tpn` -> `a.tpn` -> `b.tpn` -> `main.tpn`" in program.diagnostics[0].message


def test_imports_have_a_depth_limit():
    files = {f"f{index}": f'import "f{index + 1}.tpn"' for index in range(3 * NESTING)}
    [error] = compile_text('import "f0.tpn"', **files).diagnostics
    assert f"limit of {NESTING}" in error.message


def test_an_error_in_an_imported_net_is_shown_there_only():
    program = compile_text('import "lib.tpn"\n' + trace_of(), lib=NET.replace("[0, 5]", "[5, 0]"))
    assert [(d.code.name, d.span.file) for d in program.diagnostics] == [("empty-interval", "lib.tpn")]


def test_paths_are_relative_to_the_importing_file_and_foreign_nets_are_read(tmp_path):
    (tmp_path / "nets").mkdir()
    (tmp_path / "nets" / "all.tpn").write_text('import "../model.net" as N')
    (tmp_path / "model.net").write_text("net m\ntr a [1,2] p -> q\npl p (1)\n")
    (tmp_path / "main.tpn").write_text('import "nets/all.tpn"\n' + trace_of("a @ 1"))
    [compiled] = compile_file(str(tmp_path / "main.tpn")).traces
    assert (compiled.net.net.name, compiled.net.editable) == ("N", False)
    assert compiled.net.transitions["a"].name[:2] == (str(tmp_path / "model.net"), 2)
    assert list(compile_file(str(tmp_path / "model.net")).nets) == ["m"]


@pytest.mark.parametrize("path", ["", ".", r"a\u{0}b", "x" * 5000, "page.pnml"])
def test_an_unusable_import_is_an_error_at_its_path(tmp_path, path):
    (tmp_path / "page.pnml").write_text("<html><body>")
    (tmp_path / "main.tpn").write_text(f'import "{path}"')
    program = compile_file(str(tmp_path / "main.tpn"))
    assert [under for _, under in marked(program)] == [f'"{path}"']
