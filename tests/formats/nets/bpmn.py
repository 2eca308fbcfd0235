"""BPMN from a few words, and verdicts on it through the public API."""

import re
from itertools import pairwise

import tpnlang
from tpnlang.formats.nets.read import read_nets

_KINDS = {
    "s": "startEvent",
    "e": "endEvent",
    "x": "exclusiveGateway",
    "p": "parallelGateway",
    "o": "inclusiveGateway",
    "r": "eventBasedGateway",
}


def flows(paths, *elements):
    """Each path is like `s>A>e`. An id that no element has is a task, or by its small initial a `_KINDS`."""
    lines, given = list(elements), set(re.findall(r' id="(\w+)"', "".join(elements)))
    for path in paths.split():
        keys = path.split(">")
        for key in keys:
            if key not in given:
                given.add(key)
                lines.append(node(_KINDS.get(key[0], "task"), key))
        for source, target in pairwise(keys):
            lines.append(f'<sequenceFlow id="{source}_{target}" sourceRef="{source}" targetRef="{target}"/>')
    return "\n".join(lines)


def node(tag, key, inside="", **attributes):
    attributes = {"name": key} | attributes
    spelt = "".join(f' {name}="{value}"' for name, value in attributes.items())
    return f'<{tag} id="{key}"{spelt}>{inside}</{tag}>'


def timer(text, kind="timeDuration"):
    return f"<timerEventDefinition><{kind}>{text}</{kind}></timerEventDefinition>"


def trigger(kind, reference=""):
    return f'<{kind}EventDefinition {kind}Ref="{reference}"/>'


def catch(key, inside):
    return node("intermediateCatchEvent", key, inside)


def boundary(key, host, inside, interrupting="true"):
    return node("boundaryEvent", key, inside, attachedToRef=host, cancelActivity=interrupting)


def file_of(*processes, before=""):
    inside = "".join(f'<process id="P{n}">\n{text}\n</process>\n' for n, text in enumerate(processes))
    return (
        f'<definitions xmlns="http://www.omg.org/spec/BPMN/20100524/MODEL">{before}\n{inside}</definitions>'
    )


def read_process(text, before=""):
    return read_nets(file_of(text, before=before).encode(), "m.bpmn")


def messages(foreign, code):
    return [found.message for found in foreign.diagnostics if found.code.name == code]


def check(folder, source, **files):
    for name, text in files.items():
        (folder / name.replace("_", ".")).write_text(text, encoding="utf-8")
    (folder / "main.tpn").write_text(source, encoding="utf-8")
    return tpnlang.check_file(folder / "main.tpn")


def verdict(process, events, before=""):
    """`fits`, `edits`, or the hours that events such as `A@1 B@2` are off: negative where they are late."""
    net = read_process(process, before).nets[0].net
    hour = 3600 / net.unit if net.unit else 1
    pairs = [event.partition("@") for event in events.split()]
    trace = tpnlang.make_trace(net, [(label, int(time) * hour if time else None) for label, _, time in pairs])
    alignment = tpnlang.align_trace(net, trace)
    assert alignment.optimal
    if alignment.edits:
        return "edits"
    return sum(move.delay for move in alignment.moves) / hour if alignment.time_cost else "fits"
