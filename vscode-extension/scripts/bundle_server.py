"""Puts tpnlang in out/server, with each of its dependencies that is pure Python through and through.

The others need a build for the user's system. They are listed in out/offered.txt, to be downloaded there,
and so is the extra `parquet`, which the bundled server could get in no other way.
"""

import shutil
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from email import message_from_string
from pathlib import Path

OUT = Path(__file__).resolve().parent.parent / "out"
SERVER = OUT / "server"
CHECKOUT = OUT.parent.parent
PROJECT = tomllib.loads((CHECKOUT / "pyproject.toml").read_text("utf-8"))["project"]
PIP = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")
OLDEST_PYTHON = PROJECT["requires-python"].removeprefix(">=")
PURE = ("--platform=any", "--implementation=py", f"--python-version={OLDEST_PYTHON}", "--only-binary=:all:")


def without_marker(requirement: str) -> str:
    """One bundle serves all systems."""
    return requirement.partition(";")[0]


def is_pure(requirement: str, wheels: str) -> bool:
    command = (*PIP, "download", *PURE, "--dest", tempfile.mkdtemp(dir=wheels), without_marker(requirement))
    done = subprocess.run(command, capture_output=True, text=True)
    unfit = "No matching distribution" in done.stderr or "ResolutionImpossible" in done.stderr
    if done.returncode and (not unfit or "Retrying" in done.stderr):
        sys.exit(done.stderr)
    return not done.returncode


def notice(information: Path) -> str:
    """A wheel's licence files are in its .dist-info folder, which goes along."""
    metadata = message_from_string((information / "METADATA").read_text("utf-8"))
    files = [file for file in information.rglob("*") if file.name.upper().startswith(("LICEN", "COPYING"))]
    if not (paths := [file.relative_to(OUT).as_posix() for file in sorted(files) if file.is_file()]):
        sys.exit(f"{information.name} has no licence file")
    return f"{metadata['Name']} {metadata['Version']}: {', '.join(paths)}\n"


def main() -> None:
    needed = PROJECT["dependencies"]
    install = (*PIP, "install", "--no-compile", "--root-user-action=ignore", "--target", SERVER)
    with tempfile.TemporaryDirectory() as wheels, ThreadPoolExecutor(4) as threads:
        pure = dict(zip(needed, threads.map(lambda each: is_pure(each, wheels), needed), strict=True))
    subprocess.run((*install, *PURE, *(without_marker(each) for each in needed if pure[each])), check=True)
    shutil.rmtree(SERVER / "bin", ignore_errors=True)
    subprocess.run((*install, "--no-deps", CHECKOUT), check=True)
    # direct_url.json would tell the builder's path.
    for unused in (SERVER / "bin", *SERVER.rglob("tests"), *SERVER.glob("*.dist-info/direct_url.json")):
        shutil.rmtree(unused, ignore_errors=True) if unused.is_dir() else unused.unlink(missing_ok=True)
    offered = [*(each for each in needed if not pure[each]), *PROJECT["optional-dependencies"]["parquet"]]
    (OUT / "offered.txt").write_text("".join(f"{each}\n" for each in offered), "utf-8")
    notices = "".join(map(notice, sorted(SERVER.glob("*.dist-info"))))
    (OUT / "NOTICES-python.txt").write_text(
        f"The bundled libraries and their licences:\n\n{notices}", "utf-8"
    )


if __name__ == "__main__":
    main()
