"""What the fuzzers share. From the top of the checkout, with the `fuzz` extra installed:

    python -m fuzz.fuzz_tpn -max_total_time=60 [CORPUS_FOLDER]

and likewise fuzz_nets and fuzz_logs. An input that fails is saved in the current folder, or under
`-artifact_prefix=FOLDER/`; given in place of the corpus, it is run again.
"""

import sys
import tempfile
from pathlib import Path

import atheris


def fuzz(check, seeds):
    replaying = any(Path(argument).is_file() for argument in sys.argv[1:])
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(seeds):
            Path(corpus, str(number)).write_bytes(seed)
        atheris.Setup([sys.argv[0], "-timeout=20", *sys.argv[1:], *([] if replaying else [corpus])], check)
        atheris.Fuzz()
