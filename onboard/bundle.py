"""The bundle: one checksummed zip file with everything that training made."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from onboard.manifest import Manifest, read_manifest
from onboard.network import Network
from onboard.sha import sha256
from onboard.shell.errors import InputError
from onboard.shell.files import replacing
from onboard.shell.settings import Section
from onboard.version import VERSION

FORMAT = 2
MANIFEST, MODEL, TEST_VECTORS, CHECKSUMS = (
    "manifest.json",
    "model.onnx",
    "test-vectors.json",
    "SHA256SUMS",
)
#: Packed or unpacked. A bundle of seven components takes about 3 MiB.
LARGEST_BYTES = 256 * 2**20
#: Processors differ in the last digits of float64. A wrong model differs in the first.
TEST_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Bundle:
    """A bundle whose checksums and test vectors have been checked."""

    path: Path
    #: The SHA-256 of the bundle's list of checksums.
    id: str
    manifest: Manifest
    network: Network
    #: The file as it was loaded, so that the ground can use a bundle whose file has been replaced.
    content: bytes = b""

    def __repr__(self) -> str:
        names = ", ".join(component.name for component in self.manifest.components)
        return f"<Bundle {self.id[:12]} from {self.path.name}: {names}>"


def load_bundle(path: str | PathLike[str]) -> Bundle:
    """Open a bundle, and prove on its test vectors that this machine computes what training did.

    Args:
        path: The file that `train` wrote.

    Examples:
        >>> load_bundle("model.bundle").manifest.signals.parameters
        ('airspeed', 'collective', 'load_factor')
    """
    path = Path(path)
    members = read_members(path, content := _content(path))
    manifest = read_manifest(read_document(path, members, MANIFEST))
    _require_finite_features(path, manifest)
    try:
        network = Network(members[MODEL], manifest)
        vectors = json.loads(members[TEST_VECTORS])
        expected = {name: np.array(vectors[name], dtype=np.float64) for name in network.outputs}
        features = np.array(vectors["features"], dtype=np.float64)
        wrong = network.disagreements(features, expected, TEST_TOLERANCE)
    except Exception as error:  # onnxruntime's errors share no narrower base class
        raise InputError(f"{path}: the bundle's model does not run: {error}") from None
    if wrong:
        raise InputError(f"{path}: the model fails its test vectors, in {', '.join(wrong)}")
    return Bundle(path, sha256(members[CHECKSUMS]).hexdigest(), manifest, network, content)


def _require_finite_features(path: Path, manifest: Manifest) -> None:
    """Samples are divided by these on their way to the model, a step that test vectors skip."""
    envelope = manifest.envelope
    widths = [high - low for low, high in zip(envelope.lowest, envelope.highest, strict=True)]
    if not all(1e-100 < scale < 1e100 for scale in (*widths, *manifest.signals.angles.values())):
        raise InputError(f"{path}: corrupt bundle: an angle's period or the envelope is impossible")


def _content(path: Path) -> bytes:
    if path.stat().st_size > LARGEST_BYTES:
        raise InputError(f"{path}: larger than a bundle can be ({LARGEST_BYTES >> 20} MiB)")
    if not path.is_file():
        raise InputError(f"{path}: not a bundle: it is no ordinary file")
    return path.read_bytes()


def read_members(path: Path, content: bytes = b"") -> dict[str, bytes]:
    """Every file of the bundle, checked against the checksums and the format version."""
    content = content or _content(path)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > LARGEST_BYTES:
                raise ValueError(f"it unpacks to more than {LARGEST_BYTES >> 20} MiB")
            if any(entry.compress_type > zipfile.ZIP_DEFLATED for entry in archive.infolist()):
                raise ValueError("it uses an unknown compression")
            # `ZipFile.read` would unpack all of an entry that understates its size.
            members = {
                entry.filename: archive.open(entry).read(entry.file_size)
                for entry in archive.infolist()
            }
    except (
        zipfile.BadZipFile,
        zlib.error,
        ValueError,
        EOFError,
        OverflowError,
        RuntimeError,
    ) as error:
        raise InputError(f"{path}: not a bundle, or a corrupt one: {error}") from None
    version = read_document(path, members, MANIFEST).integer("format", at_least=1)
    if version > FORMAT:
        raise InputError(
            f"{path}: bundle format {version} is newer than rotorlife {VERSION}, which reads up to "
            f"format {FORMAT}; upgrade the software"
        )
    listed = set(members.get(CHECKSUMS, b"").splitlines())
    for line in listed.symmetric_difference(_checksums(members).splitlines()):
        name = line[66:].decode(errors="replace")
        raise InputError(f"{path}: corrupt bundle: {name!r} does not match its checksum")
    return members


def read_document(path: Path, members: Mapping[str, bytes], name: str) -> Section:
    """One of the bundle's JSON files."""
    try:
        document = json.loads(members[name])
    except (KeyError, ValueError, RecursionError):
        document = None
    if not isinstance(document, dict):
        raise InputError(f"{path}: corrupt bundle: {name} is missing or unreadable")
    return Section(document, f"{path} ({name})")


def write_bundle(
    path: Path, manifest: Manifest, model: bytes, documents: Mapping[str, Any]
) -> None:
    """Write a bundle with further JSON `documents`. The same content gives the same bytes."""
    documents = {MANIFEST: {"format": FORMAT, **manifest.document()}, **documents}
    members = {
        name: json.dumps(document, indent=1 if name == MANIFEST else None, allow_nan=False).encode()
        for name, document in documents.items()
    }
    members[MODEL] = model
    members[CHECKSUMS] = _checksums(members)
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)


def _checksums(members: Mapping[str, bytes]) -> bytes:
    return "".join(
        f"{sha256(content).hexdigest()}  {name}\n"
        for name, content in sorted(members.items())
        if name != CHECKSUMS
    ).encode()
