"""The editor shows that nothing was checked, until the deadlines name the log's activities."""

from tests.formats.logs.support import event, trace, xes

STAGE = '<string key="lifecycle:transition" value="complete"/>'
LOG = xes(
    '<classifier name="MXML" keys="concept:name lifecycle:transition"/>',
    trace("1", event("a", "2026-05-04T09:00:00Z", STAGE), event("b", "2026-05-05T09:00:00Z", STAGE)),
)
TEXT = 'net N {\n  deadline d [0, 4h]: x -> y\n}\nlog "t.xes" of N\n'


def test_an_unchecked_log_is_an_error_until_a_classifier_fits(editor, path):
    path.with_name("t.xes").write_text(LOG)
    buffer = editor.open(path, TEXT)
    (error,) = [each for each in buffer.diagnostics() if each["severity"] == 1]
    assert (error["code"], buffer.covered(error["range"])) == ("nothing-checked", 'log "t.xes" of N')
    buffer.replace("x -> y", '"a+complete" -> "b+complete"')
    assert {"nothing-checked", "unseen-label"}.isdisjoint(each["code"] for each in buffer.diagnostics())
