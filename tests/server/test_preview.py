from xml.etree import ElementTree

import pytest

from tests.server.texts import LATE


def preview(editor, uri, line=0, **more):
    return editor.request("tpn/preview", uri=uri, line=line, **more)


@pytest.mark.parametrize("text", ["", "# Soon a net.\n"])
def test_a_file_without_a_net_has_no_pictures_and_is_not_broken(editor, path, text):
    shown = preview(editor, editor.open(path, text).uri)
    assert (shown["pictures"], shown["broken"]) == ([], False)


def test_a_foreign_net_is_drawn_from_disk(editor, tmp_path):
    (file := tmp_path / "m.net").write_text("net m\ntr go [1,2] a -> b\npl a (1)\n")
    shown = preview(editor, file.as_uri())
    assert 'data-transition="go"' in shown["pictures"][0]["svg"]
    assert shown["targets"]["transition"]["go"]["range"]["start"]["line"] == 1
    file.write_text("net m\ntr go [2,1] a -> b\n")
    assert preview(editor, file.as_uri())["note"].startswith("The net cannot be drawn: ")


def test_pictures_to_save_stand_alone(editor, path):
    buffer = editor.open(path, LATE)
    line = buffer.position("ship @")["line"]
    assert all("<style" not in picture["svg"] for picture in preview(editor, buffer.uri, line)["pictures"])
    saved = preview(editor, buffer.uri, line, standalone=True)["pictures"]
    styles = [ElementTree.fromstring(p["svg"]).find("{http://www.w3.org/2000/svg}style") for p in saved]
    assert len(styles) == 3 and None not in styles


def test_a_bpmn_model_is_drawn(editor, tmp_path):
    (file := tmp_path / "m.bpmn").write_text(
        '<definitions xmlns="http://www.omg.org/spec/BPMN/20100524/MODEL"><process id="p">'
        '<startEvent id="s"/><task id="t" name="Pay"/><endEvent id="e"/>'
        '<sequenceFlow id="f" sourceRef="s" targetRef="t"/><sequenceFlow id="g" sourceRef="t" targetRef="e"/>'
        "</process></definitions>"
    )
    assert ">Pay<" in preview(editor, file.as_uri())["pictures"][0]["svg"]


@pytest.mark.parametrize("line", [0, 1])
def test_a_file_that_extends_a_net_shows_its_own(editor, path, line):
    path.with_name("m.net").write_text("net m\ntr go [1,2] a -> b\npl a (1)\n")
    buffer = editor.open(path, 'import "m.net" as Base\nnet Own extends Base {\n  unit hours\n}\n')
    assert preview(editor, buffer.uri, line)["title"] == "Own"


def test_a_bpmn_file_offers_its_pools_and_shows_what_its_reader_said(editor, tmp_path):
    pools = (
        f'<process id="{name}"><startEvent id="s{name}"/><{kind} id="t{name}" name="do {name}"/>'
        f'<sequenceFlow id="f{name}" sourceRef="s{name}" targetRef="t{name}"/></process>'
        for name, kind in (("Shop", "task"), ("Bank", "task"), ("Odd", "complexGateway"))
    )
    (file := tmp_path / "m.bpmn").write_text(
        f'<definitions xmlns="http://www.omg.org/spec/BPMN/20100524/MODEL">{"".join(pools)}</definitions>'
    )
    shown = preview(editor, file.as_uri(), net="Bank")
    assert (shown["nets"], shown["note"]) == (["Shop", "Bank"], "This file has 2 nets.")
    assert ">do Bank<" in shown["pictures"][0]["svg"] and "complex" in " ".join(shown["warnings"])


def test_a_net_of_deadlines_has_no_stepper_and_no_causal_process(editor, path):
    text = "net N {\n  deadline d [0, 1]: a -> b\n}\ntrace t of N {\n  a @ 0\n  b @ 2\n}\n"
    shown = preview(editor, editor.open(path, text).uri, 4)
    assert shown["stepper"] is None and [each["title"] for each in shown["pictures"]] == ["Timeline", "Net"]
