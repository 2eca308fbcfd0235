"""A report that two processes write is the one that a single process writes."""

import subprocess
import sys

PRELUDE = "import os\nfrom tpnlang.cli.parallel_output import map_in_two_processes\nparent = os.getpid()\n"


def printed(script):
    """In a process of its own, since the tests' process may have threads and then does not fork."""
    done = subprocess.run([sys.executable, "-c", PRELUDE + script], capture_output=True, text=True)
    assert not done.stderr
    return done.stdout.split()


def test_the_texts_come_in_order_and_every_second_from_the_copy():
    script = "print(*map_in_two_processes(lambda n: f'{n}:{os.getpid() == parent}', range(5)))"
    assert printed(script) == [f"{n}:{n % 2 == 0 or sys.platform != 'linux'}" for n in range(5)]


def test_what_a_dead_copy_owes_is_written_here():
    script = """
write = lambda n: os._exit(1) if n == 3 and os.getpid() != parent else str(n)
print(*map_in_two_processes(write, range(7)))
"""
    assert printed(script) == list("0123456")


def test_an_error_in_the_copy_is_raised_once_and_in_its_turn():
    script = """
try:
    for text in map_in_two_processes(lambda n: str(6 // (3 - n)), range(6)):
        print(text)
except ZeroDivisionError:
    print("raised")
"""
    assert printed(script) == ["2", "3", "6", "raised"]


def test_no_copy_is_left_when_the_reader_stops_early():
    script = """
texts = map_in_two_processes(lambda n: "x" * 2**20, range(9))
next(texts)
texts.close()
try:
    os.waitpid(-1 if os.name == "posix" else 0, 0)
except OSError:
    print("none")
"""
    assert printed(script) == ["none"]
