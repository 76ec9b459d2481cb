"""Seeds the faults of faults.toml one at a time, in a copy of the tree, and runs their tests.

    python -m tests.faults.seed [WORD...]

With words, only the faults that have one in their file or name. It exits 1 unless all are caught.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
#: pytest's exit codes. Any other means that the tests did not get to run.
VERDICTS = {0: "SURVIVED", 1: "caught"}


@dataclass(frozen=True)
class Fault:
    name: str
    old: str
    new: str
    file: str
    tests: list[str]
    #: The Cython module to build again.
    kernel: str | None = None


def read_faults(words: list[str]) -> list[Fault]:
    faults = []
    for group in tomllib.loads(Path(__file__).with_name("faults.toml").read_text())["seed"]:
        changes = group.pop("faults")
        faults += [Fault(*change, **group) for change in changes]
    return [f for f in faults if not words or any(w in f"{f.file} {f.name}" for w in words)]


def python(tree: Path, *arguments: str) -> subprocess.CompletedProcess[str]:
    # The toy machine is trained once, by the sound code.
    settings = {"PYTHONPATH": str(tree), "ROTORLIFE_TOY": str(tree / "toy"), "CFLAGS": "-O0"}
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, cwd=tree, env=os.environ | settings, capture_output=True, text=True
    )


def pytest(tree: Path, tests: list[str]) -> subprocess.CompletedProcess[str]:
    return python(tree, "-m", "pytest", "-x", "-q", "--tb=no", *tests)


def judge(tree: Path, fault: Fault) -> tuple[str, str]:
    """The verdict, and the test that gave it."""
    text = (tree / fault.file).read_text()
    if text.count(fault.old) != 1:
        return "STALE", f"its text stands {text.count(fault.old)} times in the file"
    (tree / fault.file).write_text(text.replace(fault.old, fault.new))
    try:
        if fault.kernel:
            for source in (tree / "kernels").rglob("*.pyx"):
                if source.stem != fault.kernel:
                    source.unlink()  # so that only this module is built
            if python(tree, "setup.py", "build_ext", "--inplace", "--force").returncode:
                return "BROKEN", "it does not compile"
        done = pytest(tree, fault.tests)
    finally:
        shutil.copy2(ROOT / fault.file, tree / fault.file)
        shutil.copytree(ROOT / "kernels", tree / "kernels", dirs_exist_ok=True)
        shutil.rmtree(tree / "build", ignore_errors=True)
    failed = [line.split()[1] for line in done.stdout.splitlines() if line.startswith("FAILED")]
    return VERDICTS.get(done.returncode, "BROKEN"), "".join(failed).rpartition("/")[2]


def main(words: list[str]) -> int:
    faults, caught = read_faults(words), 0
    if not faults:
        sys.exit("no fault has any of these words")
    with tempfile.TemporaryDirectory() as name:
        tree = Path(name, "tree")
        shutil.copytree(ROOT, tree, ignore=shutil.ignore_patterns(".*", "build"))
        sound = pytest(tree, sorted({test for fault in faults for test in fault.tests}))
        if sound.returncode:
            sys.exit(f"the tests fail without a fault:\n{sound.stdout}{sound.stderr}")
        for fault in faults:
            verdict, cause = judge(tree, fault)
            caught += verdict == "caught"
            print(f"{verdict:8}  {fault.file}: {fault.name}  {cause}", flush=True)
    print(f"{caught} of {len(faults)} faults are caught")
    return int(caught < len(faults))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
