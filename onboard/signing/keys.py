"""Keys and their files. The library is imported when the first key is used, and only here."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from onboard.ledger.records import MALFORMED
from onboard.sealed import read_sealed, write_sealed
from onboard.sha import sha256
from onboard.shell.errors import InputError
from onboard.shell.files import replacing
from onboard.shell.text import read_bytes

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

#: A private key's file has 119 bytes.
LARGEST_KEY_BYTES = 4096


@dataclass(frozen=True)
class PublicKey:
    #: Its 32 bytes, in hexadecimal.
    value: str
    #: The state folder whose downloads it signs. None for a key of the ground.
    ledger: str | None = None

    @property
    def id(self) -> str:
        """For people to compare: 128 bits, so that no second key can be found for it."""
        return sha256(bytes.fromhex(self.value)).hexdigest()[:32]


@dataclass(frozen=True)
class Enrolled:
    """A public key that a monitor or a fleet file has been given."""

    id: str
    value: str
    #: "bundles", "baselines", "downloads" or "files", for those that are vouched for.
    signs: tuple[str, ...]
    revoked: bool = False
    ledger: str | None = None


class PrivateKey:
    """Nothing of its secret is in its `repr`, or in any message."""

    def __init__(self, secret: "Ed25519PrivateKey") -> None:
        self._secret = secret
        self.public = PublicKey(secret.public_key().public_bytes_raw().hex())

    @classmethod
    def read(cls, path: Path) -> Self:
        content = read_bytes(path, LARGEST_KEY_BYTES)
        with _library(path):
            from cryptography.exceptions import UnsupportedAlgorithm
            from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
            from cryptography.hazmat.primitives.serialization import load_pem_private_key
        try:
            secret = load_pem_private_key(content, None)
        except (ValueError, TypeError, UnsupportedAlgorithm):
            secret = None
        if not isinstance(secret, Ed25519PrivateKey):
            raise InputError(f"{path}: not a private Ed25519 key in PEM without a passphrase")
        return cls(secret)

    @classmethod
    def make(cls, path: Path) -> Self:
        """A new key, in place of any at `path`. Only its owner can read the file, at any time."""
        with _library(path):
            from cryptography.hazmat.primitives import serialization as forms
            from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
        secret = Ed25519PrivateKey.generate()
        pem = secret.private_bytes(
            forms.Encoding.PEM, forms.PrivateFormat.PKCS8, forms.NoEncryption()
        )
        with replacing(path, 0o600) as file:
            file.write(pem)
        return cls(secret)

    def sign(self, kind: str, subject: str) -> dict[str, str]:
        return {"key": self.public.id, "value": self._secret.sign(_message(kind, subject)).hex()}


def make_key(path: Path) -> tuple[PublicKey, Path]:
    """A key for the ground, and the file of its public half beside it."""
    public = path.with_name(f"{path.name.removesuffix('.key')}.pub")
    for each in (path, public):
        if each.exists():
            raise InputError(f"{each}: exists already, and a key is never written over")
    if not path.parent.is_dir():
        raise InputError(f"{path.parent}: no such folder")
    key = PrivateKey.make(path).public
    write_public_key(public, key)
    return key, public


def write_public_key(path: Path, key: PublicKey) -> None:
    ledger = {"ledger": key.ledger} if key.ledger else {}
    write_sealed(path, "public key", {"id": key.id, "value": key.value, **ledger})


def read_public_key(path: Path) -> PublicKey:
    with path.open("rb") as file:
        if b"PRIVATE KEY" in file.read(64):
            raise InputError(f"{path}: is a private key; keep it secret, and give its .pub file")
    section = read_sealed(path, "public key")
    value = section.text("value")
    if len(value) != 64 or set(value) - set("0123456789abcdef"):
        raise InputError(f"{path}: its value is not an Ed25519 public key")
    return PublicKey(value, section.text("ledger") if "ledger" in section else None)


def require_signature(
    path: Path, kind: str, subject: str, signatures: list[Any], keys: Mapping[str, Enrolled]
) -> None:
    """One of the signatures must be by a key that stands and may sign this kind of file."""
    cause = "it is not signed"
    for signature in signatures:
        try:
            key, value = keys.get(signature["key"]), bytes.fromhex(signature["value"])
        except MALFORMED:
            cause = "its signature is malformed"
            continue
        if key is None:
            cause = f"it is signed by key {signature['key']!r:.34}, which is not enrolled for it"
        elif key.revoked:
            cause = f"it is signed by key {key.id}, which is revoked"
        elif kind not in key.signs:
            cause = f"it is signed by key {key.id}, which may not sign {kind}"
        elif _verifies(path, key, value, _message(kind, subject)):
            return
        else:
            cause = "it has been changed since it was signed"
    raise InputError(f"{path}: refused: {cause}")


def find_key(place: Path, keys: Mapping[str, Enrolled], start: str) -> Enrolled:
    """The key that stands and whose id begins so."""
    found = [k for k in keys.values() if k.id.startswith(start.lower()) and not k.revoked]
    if len(start) < 4 or len(found) != 1:
        raise InputError(f"{place}: {start!r} is not the id of one key that stands; list the keys")
    return found[0]


def require_new(path: Path, keys: Mapping[str, Enrolled], key: PublicKey) -> None:
    if known := keys.get(key.id):
        state = "was revoked, which is for good" if known.revoked else "is enrolled already"
        raise InputError(f"{path}: key {key.id} {state}")


def _verifies(path: Path, key: Enrolled, signature: bytes, message: bytes) -> bool:
    with _library(path):
        from cryptography.exceptions import InvalidSignature
        from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
    try:
        Ed25519PublicKey.from_public_bytes(bytes.fromhex(key.value)).verify(signature, message)
    except (InvalidSignature, ValueError):
        return False
    return True


def _message(kind: str, subject: str) -> bytes:
    """It names the kind, so that no signature can stand for another kind of file."""
    return f"rotorlife {kind}\n{subject}".encode()


@contextmanager
def _library(path: Path) -> Iterator[None]:
    try:
        yield
    except ImportError:
        raise InputError(
            f"{path}: keys need the library cryptography; install rotorlife with the extra [keys]"
        ) from None
