"""The SAM project: in a checkout, or bundled in the installed package."""

import hashlib
import shutil
from pathlib import Path

import carrierhook
from carrierhook._internal.base.errors import InvalidError

_HERE = Path(__file__).resolve().parents[1]
ROOT = _HERE / "bundled" if (_HERE / "bundled").is_dir() else _HERE.parents[1]
PACKAGE = "layers/shared/carrierhook"
_FILES = ("template.yaml", "samconfig.toml", "layers/shared/Makefile", "layers/shared/build_layer.py")


def write_project(target: Path, source: Path = ROOT) -> None:
    """`source` is a checkout, or a folder that this wrote."""
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InvalidError(f"{target} is not an empty folder; choose a new one")
    folders = {name: source / name for name in ("functions", "events", PACKAGE)}
    if not folders[PACKAGE].is_dir():
        folders[PACKAGE] = Path(carrierhook.__file__).parent
    for name, folder in folders.items():
        shutil.copytree(folder, target / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in (*_FILES, "layers/shared/requirements.txt"):
        shutil.copy(source / name, target / name)


def nearest_project() -> Path:
    """The project that the working directory is in, else the one that came with this command."""
    around = (Path.cwd(), *Path.cwd().parents)
    return next((one for one in around if (one / PACKAGE).is_dir() and (one / _FILES[0]).is_file()), ROOT)


def fingerprint(folder: Path) -> str:
    """Changes when any file in the folder does."""
    digest = hashlib.sha256()
    for path in sorted(path for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc"):
        digest.update(hashlib.sha256(bytes(path.relative_to(folder)) + b"\0" + path.read_bytes()).digest())
    return digest.hexdigest()
