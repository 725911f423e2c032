import json

import pytest

from exo_bringup.cli import main


@pytest.fixture(scope="session")
def recording(shared):
    return shared / "data/walking_moore/UnpertPre_data.csv"


@pytest.fixture
def walk(tmp_path, capsys):
    """Runs a scenario as a user would, without ROS, and returns its metrics."""

    def run(*changes, scenario="x2_transparent", duration=11.2, motion=None):
        folder = tmp_path / str(len(list(tmp_path.iterdir())))
        arguments = ["run", scenario, "--graph", "inline", "--duration", str(duration), "--out", str(folder)]
        arguments += [f"--set={change}" for change in changes] + (["--motion", str(motion)] if motion else [])
        assert main(arguments) == 0, capsys.readouterr().err
        return json.loads((folder / "metrics.json").read_text()) | {"folder": folder}

    return run
