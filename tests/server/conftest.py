import os
import time
from pathlib import Path

import pytest

from tests.server.editor import CAPABLE, PATIENCE, Editor


class Journal:
    """What the workers of a server with faults/sitecustomize.py have been doing."""

    def __init__(self, file):
        self.file = file
        file.touch()
        faults = str(Path(__file__).with_name("faults"))
        self.env = {**os.environ, "PYTHONPATH": faults, "TPN_TEST_JOURNAL": str(file)}

    def entries(self):
        return [line.split(" ", 1) for line in self.file.read_text().split("\n")[:-1]]

    def events(self):
        return [event for _, event in self.entries()]

    def worker_on(self, event):
        """Waits for the event, and gives its process."""
        self.wait_until(lambda: event in self.events())
        return next(int(worker) for worker, noted in self.entries() if noted == event)

    def wait_for_end(self, worker):
        def has_ended():
            try:
                # Where nobody collects an orphan, it stays as a zombie.
                return Path(f"/proc/{worker}/stat").read_text().split()[2] == "Z"
            except OSError:
                return True

        self.wait_until(has_ended)

    def wait_until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, self.events()
            time.sleep(0.02)


def lend(editor):
    yield editor
    for buffer in list(editor.buffers):
        buffer.close()


@pytest.fixture(scope="session")
def plain_server():
    with Editor() as editor:
        yield editor


@pytest.fixture(scope="session")
def faulty_server(tmp_path_factory):
    journal = Journal(tmp_path_factory.mktemp("faults") / "journal")
    with Editor(CAPABLE, journal.env, initializationOptions={"status": True}) as editor:
        yield editor, journal


@pytest.fixture
def editor(plain_server):
    """A client with no capabilities and no options."""
    yield from lend(plain_server)


@pytest.fixture
def capable(faulty_server):
    """A client with many capabilities, whose server obeys faults/sitecustomize.py."""
    yield from lend(faulty_server[0])


@pytest.fixture
def journal(faulty_server):
    faulty_server[1].file.write_text("")
    return faulty_server[1]


@pytest.fixture
def own_journal(tmp_path):
    return Journal(tmp_path / "journal")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "order.tpn"
