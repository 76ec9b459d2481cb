"""The solver's own processes. A mesher that crashes, hangs or prints cannot then harm a run."""

import atexit
import importlib
import importlib.util
import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from groundstation.cracks.solver.problem import Intensities, MeshError, Part
from kernels.arrays import Floats
from onboard.shell.errors import InputError

#: The largest mesh that fits takes a few minutes.
PATIENCE_S = 900.0
#: A process is replaced after so many calls, for the libraries do not give all memory back.
MOST_CALLS = 100
#: A mesh that fails often succeeds with slightly smaller elements, or else with larger ones.
RETRIES = (1.0, 1.13)

_idle: list[tuple["subprocess.Popen[bytes]", int]] = []


def require_solver() -> None:
    if importlib.util.find_spec("ngsolve") is None:
        raise InputError("ngsolve is not installed; install rotorlife with the extra [solver]")


def call(name: str, *arguments: Any) -> Any:
    """A function of `engine`. Each thread that calls at the same time gets another process."""
    require_solver()
    try:
        child, calls = _idle.pop()
    except IndexError:
        child, calls = _started(), 0
    assert child.stdin and child.stdout
    timer = threading.Timer(PATIENCE_S, child.kill)
    timer.start()
    try:
        pickle.dump((name, arguments), child.stdin)
        child.stdin.flush()
        answer = pickle.load(child.stdout)
    except BaseException as error:
        late = timer.finished.is_set()
        _stop(child)
        if isinstance(error, EOFError | OSError | pickle.UnpicklingError):
            cause = f"took over {PATIENCE_S:g} s" if late else "crashed, hung or ran out of memory"
            raise MeshError(f"the solver {cause}") from None
        raise
    finally:
        timer.cancel()
    if calls < MOST_CALLS:
        _idle.append((child, calls + 1))
    else:
        _stop(child)
    if isinstance(answer, Exception):
        raise answer
    return answer


def solve_front(
    part: Part, outline: Floats, front: Floats, refinement: float, vtk: Path | None = None
) -> Intensities:
    for factor in RETRIES:
        with suppress(MeshError):
            return call("solve_front", part, outline, front, refinement * factor, vtk)
    return call("solve_front", part, outline, front, refinement / RETRIES[-1], vtk)


def _started() -> "subprocess.Popen[bytes]":
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | one_thread | {"PYTHONPATH": os.pathsep.join(sys.path)},
    )


def _stop(child: "subprocess.Popen[bytes]") -> None:
    child.kill()
    with suppress(OSError), child:  # closes its pipes, and waits for it
        pass


@atexit.register
def stop_idle() -> None:
    while _idle:
        _stop(_idle.pop()[0])


def serve() -> None:
    """Answer calls until standard input ends. What the libraries print goes nowhere."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        name, arguments = pickle.load(sys.stdin.buffer)
        try:
            answer = getattr(importlib.import_module(f"{__package__}.engine"), name)(*arguments)
        except ImportError as error:
            answer = InputError(f"the solver does not load: {error}; reinstall the extra [solver]")
        except (InputError, MeshError, OSError) as error:
            answer = error
        except Exception as error:  # the libraries' errors share no base, and do not pickle
            answer = MeshError(f"{type(error).__name__}: {error}")
        pickle.dump(answer, answers)
        answers.flush()
