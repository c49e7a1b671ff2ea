"""Builds the Lambda layer: the package, its pinned dependencies, and their bytecode."""

import gzip
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent
PYTHON = "3.13"
# The endpoints list one of the services under another name.
ENDPOINTS = {"streams.dynamodb"}
MACHINES = ("aarch64", "x86_64")
SERVICES = {"dynamodb", "dynamodbstreams", "events", "s3", "secretsmanager", "sns", "sqs", "ssm"}


def main(target: Path) -> None:
    install(target)
    shutil.copytree(HERE / "carrierhook", target / "carrierhook", ignore=shutil.ignore_patterns("__pycache__"))
    trim_botocore(target / "botocore" / "data")
    for unused in ("bin", "boto3/data", "boto3/examples"):
        shutil.rmtree(target / unused, ignore_errors=True)
    compile_bytecode(target)


def install(target: Path) -> None:
    """Both architectures' binaries go in, so the Architecture parameter needs no new build.

    Their file names differ, and Python loads the one that fits.
    """
    first, second = MACHINES
    pip(target, first, "--requirement", str(HERE / "requirements.txt"))
    native = [wheel.parent for wheel in target.glob("*.dist-info/RECORD") if ".so," in wheel.read_text()]
    pins = [folder.name.removesuffix(".dist-info").replace("-", "==") for folder in native]
    with tempfile.TemporaryDirectory() as other:
        pip(Path(other), second, *pins)
        for binary in Path(other).rglob("*.so"):
            shutil.copy(binary, target / binary.relative_to(other))


def pip(target: Path, machine: str, *wanted: str) -> None:
    options = ["--quiet", "--no-deps", "--no-compile", "--only-binary=:all:", "--implementation=cp"]
    options += [f"--platform=manylinux2014_{machine}", f"--python-version={PYTHON}", f"--target={target}"]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, *wanted], check=True)
    # A binary for the stable ABI has the same name on every machine, so it gets one that says which.
    for binary in list(target.rglob("*.abi3.so")):
        binary.rename(
            binary.with_name(binary.name.replace("abi3", f"cpython-{PYTHON.replace('.', '')}-{machine}-linux-gnu"))
        )


def trim_botocore(data: Path) -> None:
    """Each cold start lists this folder and parses these files, so only what is called stays."""
    for folder in data.iterdir():
        if folder.is_dir() and folder.name not in SERVICES:
            shutil.rmtree(folder)
    for path in [*data.glob("endpoints.json*"), *data.rglob("service-2.json*")]:
        raw = path.read_bytes()
        model = json.loads(gzip.decompress(raw) if path.suffix == ".gz" else raw, object_hook=without_prose)
        for partition in model.get("partitions", ()):
            services = partition["services"]
            partition["services"] = {name: one for name, one in services.items() if name in SERVICES | ENDPOINTS}
        path.unlink()
        path.with_name(path.name.removesuffix(".gz")).write_text(json.dumps(model, separators=(",", ":")))


def without_prose(members: dict[str, Any]) -> dict[str, Any]:
    """The key stays, because botocore requires it in places."""
    return members | {"documentation": ""} if isinstance(members.get("documentation"), str) else members


def compile_bytecode(target: Path) -> None:
    """SAM's zips date every file 1980, so only bytecode that is not checked against its source is used."""
    python = find_python()
    if python is None:
        print(
            f"warning: no Python {PYTHON} found. The layer works, but cold starts are slower.",
            file=sys.stderr,
        )
        return
    options = ["-q", "-j0", "--invalidation-mode=unchecked-hash", "-s", str(target), "-p", "/opt/python"]
    subprocess.run([python, "-m", "compileall", *options, str(target)], check=True)


def find_python() -> str | None:
    """The runtime's Python: on the PATH, or installed by pyenv or uv."""
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    installed = [
        *pyenv.glob(f"versions/{PYTHON}*/bin"),
        *Path.home().glob(f".local/share/uv/python/*-{PYTHON}*/bin"),
    ]
    for folder in (None, *installed):
        python = shutil.which(f"python{PYTHON}", path=folder)
        if python and subprocess.run([python, "-c", ""], capture_output=True).returncode == 0:
            return python
    return None


if __name__ == "__main__":
    main(Path(sys.argv[1]))
