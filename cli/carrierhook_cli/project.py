"""The SAM project: in a checkout, or bundled in the installed package."""

import shutil
from pathlib import Path

import carrierhook
from carrierhook.errors import InvalidError

_PACKAGE = Path(__file__).resolve().parent
ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parents[1]
_FILES = ("template.yaml", "samconfig.toml", "layers/shared/Makefile", "layers/shared/build_layer.py")


def write_project(target: Path) -> None:
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InvalidError(f"{target} is not an empty folder; choose a new one")
    folders = {"functions": ROOT / "functions", "events": ROOT / "events"}
    folders["layers/shared/carrierhook"] = Path(carrierhook.__file__).parent
    for name, source in folders.items():
        shutil.copytree(source, target / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in (*_FILES, "layers/shared/requirements.txt"):
        shutil.copy(ROOT / name, target / name)
