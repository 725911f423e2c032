"""The wheel command, which adds the compiled messages. colcon never runs it: there they are a package of their own."""

import shutil
import tempfile
from pathlib import Path

from setuptools.command.bdist_wheel import bdist_wheel

from build_support.messages import build_messages


class WheelWithMessages(bdist_wheel):
    """Lays the messages out as the ROS wheels do: Python in site-packages, the rest under the prefix."""

    def finalize_options(self) -> None:
        # This ties the wheel's name to the platform and the Python version.
        self.distribution.has_ext_modules = lambda: True
        super().finalize_options()

    def run(self) -> None:
        root = Path(self.bdist_dir)
        with tempfile.TemporaryDirectory() as work:
            for name, built in build_messages(Path(work)).items():
                in_python = "site-packages" in name.parts
                target = root.joinpath(*name.parts[3:]) if in_python else root / self.data_dir / "data" / name
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(built, target)
        super().run()
