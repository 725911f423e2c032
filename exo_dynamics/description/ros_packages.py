"""Finding a file of a ROS package that is not built, not sourced, or copied only in part."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

_LEVELS_UP = 4


def find_in_package(package: str, inside: str, near: Path) -> Path | None:
    """The file `inside` of `package`, looked for around the file `near` and among the installed packages."""
    parts = Path(inside).parts
    folders = list(near.absolute().parents)[:_LEVELS_UP]
    candidates = [root / inside for root in _roots(package, folders)]
    # Files are often passed on without their package: try ever shorter ends of the path beside the description.
    candidates += [folder.joinpath(*parts[start:]) for start in range(len(parts)) for folder in folders[:2]]
    for candidate in candidates:
        if os.path.exists(candidate) or ("*" in candidate.name and os.path.isdir(candidate.parent)):
            return candidate
    return None


def _roots(package: str, folders: list[Path]) -> Iterator[Path]:
    for folder in folders:
        if folder.name == package or _package_name(folder) == package:
            yield folder
    for folder in folders:
        yield folder / package
    for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        yield Path(prefix) / "share" / package
    for folder in folders[:-1]:
        if folder.name == "src" or (folder / ".git").exists():  # a workspace or a repository of several packages
            yield from (manifest.parent for manifest in sorted(folder.glob(f"*/{package}/package.xml")))


def _package_name(folder: Path) -> str | None:
    manifest = folder / "package.xml"
    if not (os.path.isfile(manifest) and os.access(manifest, os.R_OK)):
        return None
    with manifest.open(encoding="utf-8", errors="replace") as file:
        match = re.search(r"<name>\s*(\S+?)\s*</name>", file.read(10_000))
    return match[1] if match else None
