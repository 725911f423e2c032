"""Build `exo_interfaces` with CMake. Run as a module, it updates the messages in the running Python's environment."""

import fcntl
import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

from build_support.ros import ros_source, sourced_prefixes

SOURCE = Path(__file__).resolve().parents[1] / "exo_interfaces"
# What is needed at run time. Headers and CMake exports name the build's own folders: C++ users build with colcon.
RUNTIME_PATTERNS = (
    "lib/*.so",
    "lib/python3*/site-packages/*/**/*.py",
    "lib/python3*/site-packages/*/*.so",
    "share/*/package.xml",
    "share/*/msg/*",
    "share/*/srv/*",
    "share/ament_index/resource_index/packages/*",
    "share/ament_index/resource_index/rosidl_interfaces/*",
)


def build_messages(work: Path) -> dict[Path, Path]:
    """Build in `work`, incrementally. Maps each path under an install prefix to the file that belongs there."""
    work = work.resolve()
    build, stage = work / "build", work / "stage"
    shutil.rmtree(stage, ignore_errors=True)
    generator = ["-GNinja"] if shutil.which("ninja") and not build.exists() else []
    options = [
        f"-DCMAKE_INSTALL_PREFIX={stage}",
        f"-DPython3_EXECUTABLE={sys.executable}",
        "-DCMAKE_BUILD_TYPE=Release",
    ]
    _cmake("-S", str(SOURCE), "-B", str(build), *generator, *options)
    _cmake("--build", str(build), "--parallel", str(os.cpu_count() or 1))
    _cmake("--install", str(build), "--strip")
    return {path.relative_to(stage): path for pattern in RUNTIME_PATTERNS for path in sorted(stage.glob(pattern))}


def update_messages(prefix: Path) -> None:
    """Rebuild the messages in `prefix` if their sources changed. Programs that are running keep their old files."""
    work = prefix / "exo_interfaces_build"
    work.mkdir(exist_ok=True)
    stamp = work / "installed.txt"
    with (work / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        digest = _source_digest()
        installed_digest, *installed = stamp.read_text().splitlines() if stamp.exists() else [""]
        if digest == installed_digest and all((prefix / name).exists() for name in installed):
            return
        print("Building exo_interfaces (about a minute)", flush=True)
        files = build_messages(work)
        for name, built in files.items():
            target = prefix / name
            target.parent.mkdir(parents=True, exist_ok=True)
            Path(shutil.copy(built, f"{target}.new")).replace(target)
        for name in set(map(Path, installed)) - set(files):
            (prefix / name).unlink(missing_ok=True)
        stamp.write_text("\n".join([digest, *map(str, files)]))


def _source_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(SOURCE.rglob("*")):
        if path.is_file():
            digest.update(bytes(path.relative_to(SOURCE)) + b"\0" + path.read_bytes())
    return digest.hexdigest()


def _cmake(*arguments: str) -> None:
    if not shutil.which("cmake"):
        raise SystemExit("Building exo's messages needs CMake and a C++ compiler: apt install cmake g++ python3-dev")
    # pip's build isolation replaces PYTHONPATH, which is where a sourced ROS has its generators.
    generators = [str(path) for prefix in sourced_prefixes() for path in prefix.glob("lib/python3*/site-packages")]
    python_path = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), *generators]))
    result = subprocess.run(
        ["cmake", *arguments],
        env={**os.environ, "PYTHONPATH": python_path},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    if result.returncode:
        raise SystemExit(f"{result.stdout}\nBuilding exo_interfaces failed at: cmake {' '.join(arguments)}")


if __name__ == "__main__" and ros_source() != "none":
    update_messages(Path(sys.prefix))
