"""The archive that goes along with a submitted job."""

import zipfile
from pathlib import Path

import emjs_core
import sweep
from emjs_core.support.errors import require
from emjs_core.support.file_sets import file_set, is_file_set
from sweep.config.composition import PACKAGED, config_files
from sweep.plan.trials import Plan

CONFIG_FOLDER = "emjs-config"
UPLOAD_LIMIT_BYTES = 100 * 2**20
"""Ray's dashboard takes an upload of this size, unless its owner has raised the limit."""
FILES_NAMED = 5


def pack(plan: Plan, config_dir: Path | None, archive: Path) -> None:
    """Zip the code, the config and the plan's files. From a folder, Ray would leave some out."""
    files: dict[Path, Path] = {}
    folders = {package.__name__: Path(package.__path__[0]) for package in (emjs_core, sweep)}
    for name, folder in (folders | {"sweep/conf": PACKAGED}).items():
        for path in folder.rglob("*"):
            if path.is_file() and "__pycache__" not in path.relative_to(folder).parts:
                files[name / path.relative_to(folder)] = path
    if config_dir:
        files |= {CONFIG_FOLDER / p.relative_to(config_dir): p for p in config_files(config_dir)}
    data_files = {name for variant in plan.plugins for name, _ in variant.data_files}
    for name in plan.users_files():
        path = Path(name)
        fixed = name.startswith(("/", "~"))
        if fixed and name in data_files:  # Installed, or on a shared disk: the head checks its own.
            continue
        require(
            not fixed and ".." not in path.parts,
            f"{path}: to go along, a file must be named relative to this folder, and lie in it.",
        )
        if is_file_set(path):
            found = file_set(path)
            files |= {found.root / member: found.root / member for member in found.names}
        else:
            files[path] = path
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as zipped:
        for member, path in sorted(files.items()):
            zipped.write(path, member)


def too_large(archive: Path) -> str:
    """Return what makes the archive large, and how to run the sweep all the same."""
    with zipfile.ZipFile(archive) as zipped:
        members = sorted(zipped.infolist(), key=lambda member: -member.compress_size)
    largest = [f"{m.filename} ({m.compress_size / 2**20:.1f} MiB)" for m in members[:FILES_NAMED]]
    return (
        f"the upload of {archive.stat().st_size / 2**20:.0f} MiB is too large; Ray's dashboard "
        f"takes {UPLOAD_LIMIT_BYTES >> 20} MiB. The largest files, zipped: {', '.join(largest)}. "
        "Copy the files to the head and use `emjs run cluster.address=auto` there, or use "
        "`emjs run cluster.address=ray://HOST:10001` from here."
    )
