"""Fuzzes the .tpn parser, compiler, formatter and writer.

From the top of the checkout, with atheris installed:

    mkdir -p /tmp/corpus && cp examples/*.tpn /tmp/corpus
    python -m fuzz.fuzz_tpn /tmp/corpus -max_total_time=60 -max_len=600
"""

import sys

import atheris

with atheris.instrument_imports(include=["tpnlang.syntax", "tpnlang.compiler"]):
    from tests.syntax.invariants import check_any_text


def run_one(data: bytes) -> None:
    check_any_text(data.decode(errors="replace"))


if __name__ == "__main__":
    atheris.Setup(sys.argv, run_one)
    atheris.Fuzz()
