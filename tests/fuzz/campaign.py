"""Coverage-guided fuzzing: `python -m tests.fuzz.campaign TARGET [LIBFUZZER OPTIONS]`.

An input that fails is saved in build/fuzz. Give its path after the target to run it again.
"""

import random
import shutil
import sys
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["onboard", "groundstation"]):
    from onboard.shell.errors import InputError
    from tests.fuzz.targets import TARGETS

LONGEST = 2**19


def main(name, *options):
    folder = Path("build", "fuzz", name)
    corpus = folder / "corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    scratch = folder / "scratch"
    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir()
    target = TARGETS[name](scratch)
    for number, seed in enumerate(target.seeds):
        (corpus / f"seed-{number}").write_bytes(seed)

    def run(data):
        with suppress(InputError):
            target.run(data)

    def mutate(data, most, seed):
        def blind(piece):
            return atheris.Mutate(piece, len(piece) + 64)

        return target.mutate(data, random.Random(seed), blind)[:most]

    limits = ["-timeout=10", "-rss_limit_mb=1024", f"-max_len={LONGEST}", "-print_final_stats=1"]
    inputs = [] if any(not option.startswith("-") for option in options) else [str(corpus)]
    arguments = [sys.argv[0], *limits, f"-artifact_prefix={folder}/", *options, *inputs]
    atheris.Setup(arguments, run, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
