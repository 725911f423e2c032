"""Virtual environments, in the user's cache, for baselines that cannot be installed beside exo."""

import fcntl
import os
import subprocess
import sys
import venv
from collections.abc import Sequence
from pathlib import Path

from exo_core.errors import ExoError
from exo_core.files.resources import cache_directory


def clean_environment() -> dict[str, str]:
    """Without the paths to exo's own libraries."""
    ours = ("LD_LIBRARY_PATH", "PYTHONPATH", "_ROS_WHEELS_BOOTSTRAP_COMPLETE")
    return {name: value for name, value in os.environ.items() if name not in ours}


def python_with(name: str, requirements: Sequence[str]) -> Path:
    """The first call installs them with pip."""
    folder = cache_directory() / f"bench_{name.lower()}"
    python, receipt, wanted = folder / "bin" / "python", folder / "installed", f"{sys.version} {requirements}"
    with folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if python.exists() and receipt.exists() and receipt.read_text() == wanted:
            return python
        print(f"exo: installing {name} into {folder}, once (about 500 MB).", file=sys.stderr)
        install = [str(python), "-m", "pip", "install", "--quiet", "--no-compile", "--only-binary=:all:", *requirements]
        try:
            venv.create(folder, clear=True, symlinks=True, with_pip=True)
            subprocess.run(install, env=clean_environment(), capture_output=True, text=True, check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            cause = str(getattr(error, "stderr", "") or error).strip().splitlines()[-1]
            raise ExoError(
                f"{name} could not be installed: {cause}. Check pip's index, or name the other benchmarks."
            ) from None
        receipt.write_text(wanted)
    return python
