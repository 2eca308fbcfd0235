import gzip
import os
import stat
import tracemalloc

import pytest

from tpnlang.source.diagnostic import InputError
from tpnlang.source.files import read_bytes, read_chunks, read_text, write_atomic
from tpnlang.source.limits import LOG_BYTES, MEGABYTE

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


@pytest.fixture
def file(tmp_path):
    return tmp_path / "a.tpn"


def test_gzip_is_known_by_content_and_may_have_several_members(file):
    file.write_bytes(gzip.compress(b"one\r\n") + gzip.compress(b"two"))
    assert read_text(str(file)).text == "one\ntwo"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"x" * 101, "holds more than the limit of 100 bytes"),
        (gzip.compress(b"x" * 101), "unpacks to more than the limit"),
        (gzip.compress(b"x" * 50)[:-6], "cut short"),
        (gzip.compress(b"x" * 50)[:-8] + bytes(8), "damaged"),
        (b"\x1f\x8b\x08" + bytes(7) + b"\xff" * 9, "damaged"),
    ],
    ids=["large", "large unpacked", "truncated", "wrong checksum", "garbage"],
)
def test_refusals_name_the_file_and_the_cause(file, data, cause):
    file.write_bytes(data)
    with pytest.raises(InputError, match=rf"a\.tpn.*{cause}"):
        read_bytes(str(file), 100)


def test_a_file_at_the_limit_is_read(file):
    file.write_bytes(b"x" * 100)
    assert len(read_bytes(str(file), 100)) == 100


def test_a_gzip_bomb_is_refused_early_and_in_little_memory(file):
    file.write_bytes(gzip.compress(b" " * 8 * MEGABYTE) * 400)
    unpacked = 0
    tracemalloc.start()
    with pytest.raises(InputError, match="200 times its size"):
        for chunk in read_chunks(str(file), LOG_BYTES):
            unpacked += len(chunk)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert unpacked < 40 * MEGABYTE
    assert peak < 8 * MEGABYTE


def test_missing_files_folders_and_impossible_names(file):
    for path, cause in ((file, "there is no file"), (file.parent, "is a folder"), ("a\0b", "cannot read")):
        with pytest.raises(InputError, match=cause):
            read_bytes(str(path), 100)


@posix
def test_devices_and_pipes_are_refused_without_waiting(file):
    os.mkfifo(file)
    for path in (str(file), os.devnull):
        with pytest.raises(InputError, match="a device or a pipe"):
            read_bytes(path, 100)


@posix
def test_writing_keeps_permissions_and_links(file):
    file.write_bytes(b"old")
    file.chmod(0o640)
    link = file.with_name("link.tpn")
    link.symlink_to(file.name)
    write_atomic(str(link), b"new")
    assert link.is_symlink()
    assert (file.read_bytes(), stat.S_IMODE(file.stat().st_mode)) == (b"new", 0o640)


def test_a_new_file_gets_the_usual_permissions(file):
    usual = file.with_name("usual")
    usual.touch()
    write_atomic(str(file), [b"a", b"b"])
    assert (file.read_bytes(), file.stat().st_mode) == (b"ab", usual.stat().st_mode)


@pytest.mark.parametrize(
    ("fault", "seen"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space left"), InputError)]
)
def test_an_interrupted_write_leaves_the_file_whole_and_no_litter(file, fault, seen):
    def chunks():
        yield b"half"
        raise fault

    file.write_bytes(b"old")
    with pytest.raises(seen):
        write_atomic(str(file), chunks())
    assert file.read_bytes() == b"old"
    assert list(file.parent.iterdir()) == [file]


@posix
def test_a_pipe_is_written_to_and_not_replaced(file):
    os.mkfifo(file)
    reader = os.open(file, os.O_RDONLY | os.O_NONBLOCK)
    write_atomic(str(file), b"data")
    assert os.read(reader, 9) == b"data"
    os.close(reader)


def test_writing_where_no_file_can_be(file):
    for path, cause in ((file / "b", "folder does not exist"), (file.parent, "cannot write")):
        with pytest.raises(InputError, match=cause):
            write_atomic(str(path), b"")
