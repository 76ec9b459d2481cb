"""The public keys that a fleet file trusts, and what is done with a private one."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from hashlib import file_digest
from os import PathLike
from pathlib import Path

from groundstation.fleet.database import Database, now
from groundstation.fleet.opening import open_database
from onboard.shell.errors import InputError
from onboard.signing.baselines import sign_baseline
from onboard.signing.keys import Enrolled, PrivateKey, find_key, read_public_key, require_new

#: What a key of the ground may sign, unless it is enrolled for one of them.
GROUND_SIGNS = ("bundles", "baselines", "files")


class FleetKeys:
    """Every call is one transaction, and changes are logged. They return what they did."""

    def __init__(self, fleet: str | PathLike[str]) -> None:
        self.path = Path(fleet)

    def enrolled(self) -> list[Enrolled]:
        """Revoked ones too."""
        with open_database(self.path) as database:
            return list(enrolled_keys(database).values())

    def enrol(
        self, file: str | PathLike[str], only: str | None = None, replace: str | None = None
    ) -> str:
        """A key of the ground or of a monitor. From the first on, unsigned files are refused."""
        with self._changing() as database:
            return enrol(database, Path(file), only, replace)

    def revoke(self, identity: str) -> str:
        """What it has brought into the records stays."""
        with self._changing() as database:
            return _revoke(database, find_key(self.path, enrolled_keys(database), identity))

    def vouch(
        self, files: Iterable[str | PathLike[str]], key: str | PathLike[str], reason: str
    ) -> str:
        """Let `ingest` take exactly these recordings or downloads, which no monitor has signed."""
        if not reason.strip():
            raise InputError("vouching needs a reason")
        with self._changing() as database:
            signer, texts = _signer(database, Path(key), "files").public.id, []
            for path in map(Path, files):
                digest = file_checksum(path)
                database.insert("vouched_files", True, sha256=digest, key=signer)
                texts.append(f"key {signer} vouched for {path.name}, SHA-256 {digest}: {reason}")
                database.log(texts[-1])
            return "; ".join(texts)

    def sign_baselines(self, paths: Sequence[Path], key: str | PathLike[str] | None) -> list[str]:
        """Sign those that `Fleet.write_baselines` wrote. Returns warnings."""
        if key is None:
            unsigned = "the baselines are not signed, so a monitor with keys will refuse them"
            return [f"{unsigned}; give --key"] if paths and self.enrolled() else []
        with self._changing() as database:
            signer = _signer(database, Path(key), "baselines")
            for path in paths:
                # The numbers rise even if the clock is set back.
                issue = sign_baseline(path, signer, database.setting("baseline_issue") or 0)
                database.insert("settings", True, key="baseline_issue", value=issue)
                database.log(f"key {signer.public.id} signed {path.name} as issue {issue}")
        return []

    @contextmanager
    def _changing(self) -> Iterator[Database]:
        with open_database(self.path) as database, database.transaction():
            yield database


def enrolled_keys(database: Database) -> dict[str, Enrolled]:
    return {
        identity: Enrolled(identity, value, tuple(signs.split()), bool(revoked), ledger)
        for identity, value, signs, revoked, ledger in database.rows(
            "SELECT id, value, signs, revoked, ledger FROM signing_keys ORDER BY rowid"
        )
    }


def enrol(
    database: Database, path: Path, only: str | None = None, replace: str | None = None
) -> str:
    key, keys = read_public_key(path), enrolled_keys(database)
    require_new(path, keys, key)
    if key.ledger and only:
        raise InputError(f"{path}: is a monitor's key, which signs its downloads and nothing else")
    old = find_key(database.path, keys, replace) if replace else None
    if old and bool(old.ledger) != bool(key.ledger):
        raise InputError(f"{path}: a monitor's key and one of the ground cannot replace each other")
    for other in keys.values():
        if key.ledger and other.ledger == key.ledger and not other.revoked and other != old:
            raise InputError(f"{path}: that monitor has key {other.id}; give it as --replace")
    usual = ("downloads",) if key.ledger else old.signs if old else GROUND_SIGNS
    signs = (only,) if only else usual
    database.insert(
        "signing_keys", id=key.id, value=key.value, signs=" ".join(signs), ledger=key.ledger
    )
    whose = f" of state folder {key.ledger}" if key.ledger else ""
    database.log(text := f"enrolled key {key.id} from {path.name}, for {', '.join(signs)}{whose}")
    return f"{text}, and {_revoke(database, old)}" if old else text


def enrol_all(database: Database, files: Iterable[str | PathLike[str]]) -> None:
    for file in files:
        enrol(database, Path(file))


def file_checksum(path: Path) -> str:
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()


def _revoke(database: Database, key: Enrolled) -> str:
    database.run("UPDATE signing_keys SET revoked = ? WHERE id = ?", now(), key.id)
    database.log(text := f"revoked key {key.id}")
    return text


def _signer(database: Database, path: Path, kind: str) -> PrivateKey:
    signer = PrivateKey.read(path)
    key = enrolled_keys(database).get(signer.public.id)
    if key is None or key.revoked or kind not in key.signs:
        raise InputError(f"{path}: key {signer.public.id} may not sign {kind} in {database.path}")
    return signer
