"""The colours and the stylesheet of all pictures.

A page that embeds pictures includes STYLESHEET once, and may set any `--tpn-NAME` of the palette.
"""

from collections.abc import Mapping
from string import Template

Palette = Mapping[str, str]

LIGHT: Palette = {
    "background": "#ffffff",
    "text": "#1c2430",
    "muted": "#5f6b7a",
    "line": "#7d8896",
    "grid": "#e4e8ee",
    "node": "#f3f6fa",
    "accent": "#2563c9",
    "late": "#c92f2f",
    "early": "#a85d00",
    "edit": "#8040c4",
    "window": "#2e9e6b",
}
DARK: Palette = {
    "background": "#171b22",
    "text": "#e4e8ee",
    "muted": "#9aa5b3",
    "line": "#7b8695",
    "grid": "#2c333e",
    "node": "#232a35",
    "accent": "#78aaff",
    "late": "#ff7b72",
    "early": "#e8b04a",
    "edit": "#c59bff",
    "window": "#4cc38a",
}

_RULES = Template("""\
.tpn { font: 12px system-ui, "Segoe UI", Helvetica, Arial, sans-serif; }
.tpn .backdrop { fill: $background; }
.tpn text { fill: $text; }
.tpn .middle { text-anchor: middle; }
.tpn .end { text-anchor: end; }
.tpn .small { font-size: 11px; fill: $muted; }
.tpn .bounds { font-size: 11px; fill: $accent; }
.tpn .verdict { font-size: 11px; font-weight: 600; }
.tpn .halo { paint-order: stroke; stroke: $background; stroke-width: 4px; stroke-linejoin: round; }
.tpn .arc { fill: none; stroke: $line; stroke-width: 1.2px; }
.tpn .arc.read, .tpn .arc.aside { stroke-dasharray: 4 3; }
.tpn .arc.enabling { stroke: $text; stroke-width: 1.6px; }
.tpn .head { fill: $line; }
.tpn .head.enabling, .tpn .token { fill: $text; }
.tpn .ring { fill: $background; stroke: $line; stroke-width: 1.2px; }
.tpn .circle { fill: $background; stroke: $text; stroke-width: 1.2px; }
.tpn .box { fill: $node; stroke: $line; stroke-width: 1.2px; }
.tpn .silent .box { fill: $muted; stroke: none; }
.tpn .tint { fill: none; }
.tpn .late .box, .tpn .heat .box { stroke: $late; }
.tpn .early .box { stroke: $early; }
.tpn .missing .box, .tpn .unexpected .box { stroke: $edit; stroke-dasharray: 5 3; }
.tpn .late .tint, .tpn .heat .tint { fill: $late; fill-opacity: 0.1; }
.tpn .early .tint { fill: $early; fill-opacity: 0.1; }
.tpn .heat-2 .tint { fill-opacity: 0.22; }
.tpn .heat-3 .tint { fill-opacity: 0.36; }
.tpn .heat-4 .tint { fill-opacity: 0.52; }
.tpn .heat .bounds { fill: $text; }
.tpn .late .verdict { fill: $late; }
.tpn .early .verdict { fill: $early; }
.tpn .moved .verdict { fill: $muted; }
.tpn .missing .verdict, .tpn .unexpected .verdict { fill: $edit; }
.tpn .strong { font-weight: 600; }
.tpn .edits { font-size: 11px; fill: $edit; }
.tpn .heat .small, .tpn .heat .edits { fill: $text; }
.tpn .unused { opacity: 0.45; }
.tpn .arc.flow-2 { stroke-width: 1.9px; }
.tpn .arc.flow-3 { stroke-width: 2.7px; }
.tpn .arc.flow-4 { stroke-width: 3.6px; }
.tpn .head.flow-3, .tpn .head.flow-4 { stroke: $line; stroke-width: 2px; stroke-linejoin: round; }
.tpn .plate { fill: $background; }
.tpn .step.late .arc { stroke: $late; }
.tpn .step.late .head { fill: $late; stroke: $late; }
.tpn [data-part] { cursor: pointer; }
.tpn [data-part]:is(:hover, :focus) :is(.arc, .head, .box, .plate) { stroke: $accent; }
.tpn .arc.rule { stroke: $accent; }
.tpn .arc.taken { stroke: $accent; stroke-width: 2px; }
.tpn .head.rule, .tpn .head.taken, .tpn .silent.taken .box { fill: $accent; }
.tpn .taken.fits .box { stroke: $accent; }
.tpn .taken.fits .tint { fill: $accent; fill-opacity: 0.12; }
.tpn .silent.enabled .box { fill: $window; }
.tpn .glow { fill: none; stroke: $window; stroke-width: 2.5px; }
.tpn .waiting .glow { stroke-dasharray: 4 3; stroke-width: 1.6px; }
.tpn .pill { fill: $background; stroke: $window; }
.tpn .pill.plain { stroke: none; }
.tpn .pill.over { stroke: $late; }
.tpn .badge { font-size: 10px; }
.tpn .badge.over { fill: $late; }
.tpn .span .box { fill: $background; stroke: $accent; }
.tpn .span .end { fill: $accent; }
.tpn .span.met .verdict { fill: $window; }
.tpn .span.met .box { stroke: $window; }
.tpn .span.late .box { stroke: $late; }
.tpn .span.early .box { stroke: $early; }
.tpn .span.open .verdict { fill: $muted; }
.tpn .elapsed { stroke: $accent; stroke-width: 2px; }
.tpn .elapsed.endless, .tpn path.now { stroke-dasharray: 4 3; }
.tpn .paused { fill: $grid; stroke: $muted; stroke-dasharray: 2 2; }
.tpn .late .elapsed { stroke: $late; }
.tpn .early .elapsed { stroke: $early; }
.tpn path.now, .tpn .now .pill, .tpn .now .box { stroke: $text; }
.tpn .torn { fill: $node; stroke: $line; stroke-width: 0.8px; }
.tpn .grid { stroke: $grid; }
.tpn .row { fill: $text; fill-opacity: 0; }
.tpn g:hover > .row { fill-opacity: 0.05; }
.tpn .window { fill: $window; fill-opacity: 0.3; }
.tpn .window.endless { fill-opacity: 0.13; }
.tpn .deadline { stroke: $window; stroke-width: 2px; }
.tpn .wait { stroke: $line; stroke-dasharray: 2 3; }
.tpn .shift { stroke: $line; }
.tpn .observed { fill: $background; stroke: $muted; stroke-width: 1.6px; }
.tpn .aligned, .tpn .bar { fill: $accent; }
.tpn .late .observed, .tpn .late .shift { stroke: $late; stroke-width: 2px; }
.tpn .early .observed, .tpn .early .shift { stroke: $early; stroke-width: 2px; }
.tpn .unexpected .observed { stroke: $edit; stroke-width: 2px; }
.tpn .missing .aligned { fill: $edit; }
.tpn .bar.met { fill: $window; }
.tpn .month.few { opacity: 0.4; }
.tpn .track { fill: $late; fill-opacity: 0.14; }
.tpn .bar.late { fill: $late; }
.tpn .bar.early { fill: $early; }
""")

STYLESHEET = _RULES.substitute({name: f"var(--tpn-{name}, {colour})" for name, colour in LIGHT.items()})

# Plain colours, since programs other than browsers do not know CSS variables.
STANDALONE_STYLESHEET = (
    f"{_RULES.substitute(LIGHT)}@media (prefers-color-scheme: dark) {{\n{_RULES.substitute(DARK)}}}\n"
)


def palette_variables(palette: Palette) -> str:
    """Writes a palette as the declarations of CSS variables."""
    return " ".join(f"--tpn-{name}: {colour};" for name, colour in palette.items())
