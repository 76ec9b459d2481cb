"""A front model's ONNX file: coordinates in, stress intensities out."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import onnxruntime

from kernels.arrays import Floats
from onboard.ledger.records import require_format
from onboard.shell.console import plain
from onboard.shell.errors import InputError
from onboard.shell.files import replacing
from onboard.shell.text import read_bytes

FORMAT = 1
INPUT, OUTPUTS = "fronts", ("k_per_mpa", "distance")
_KEY = "rotorlife"


@dataclass(frozen=True)
class FrontModel:
    #: From front × node × 2 to K per MPa at each node; and to how far each front is from the
    #: nearest one that the model knows, which is above 1 if that is too far.
    solve: Callable[[Floats], tuple[Floats, Floats]]
    outline: Floats
    #: It is stretched to a case's initial sizes. By default the mean front of the smallest stage.
    first: Floats
    warnings: tuple[str, ...]
    #: The mean fronts of the other stages.
    later: tuple[Floats, ...] = ()
    #: In segments, the shortest wave on a front that `solve` feels. Growth damps shorter ones,
    #: and cuts a front that breaks through a wall; with 0 it does neither.
    shortest_wave: int = 0


def write_front_model(path: Path, model: onnx.ModelProto, facts: dict[str, Any]) -> None:
    document = plain({"format": FORMAT, **facts})
    sealed = document | {"sha256": _checksum(model, document)}
    onnx.helper.set_model_props(model, {_KEY: json.dumps(sealed)})
    with replacing(path) as file:
        file.write(model.SerializeToString())


def load_front_model(path: Path) -> FrontModel:
    content = read_bytes(path, 2**28)
    try:
        model = onnx.load_model_from_string(content)
        document = json.loads({entry.key: entry.value for entry in model.metadata_props}[_KEY])
        require_format(document, path, FORMAT)
        if document.pop("sha256") != _checksum(model, document):
            raise ValueError("it does not match its checksum")
    except InputError:
        raise
    except Exception as error:  # protobuf's errors share no base with the others
        raise InputError(f"{path}: not a front model, or a corrupt one: {error}") from None
    outline, first = (np.array(document[key]) for key in ("outline", "first"))
    warnings, later = document["fit"].get("warnings", ()), map(np.array, document.get("later", ()))
    wave = document.get("shortest_wave", 0)
    return FrontModel(solver_of(content), outline, first, tuple(warnings), tuple(later), wave)


def solver_of(content: bytes) -> Callable[[Floats], tuple[Floats, Floats]]:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(content, options, providers=["CPUExecutionProvider"])

    def solve(fronts: Floats) -> tuple[Floats, Floats]:
        intensities, distances = session.run(OUTPUTS, {INPUT: fronts.reshape(len(fronts), -1)})
        return intensities, distances

    return solve


def _checksum(model: onnx.ModelProto, document: dict[str, Any]) -> str:
    graph = model.graph.SerializeToString(deterministic=True)
    return hashlib.sha256(graph + json.dumps(document, sort_keys=True).encode()).hexdigest()
