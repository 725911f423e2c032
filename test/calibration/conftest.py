import json

import pytest

from exo_bringup.calibration.procedure import Procedure
from exo_bringup.calibration.workshop import Workshop
from exo_bringup.scenario.loading import load_system


def changes_of(keys):
    return [f"{key}={json.dumps(value)}" for key, value in keys.items()]


@pytest.fixture(scope="session")
def calibrate(tmp_path_factory):
    """Returns the scenario's system with the calibration that was found for it."""

    def run(keys, scenario="x2_transparent", weight=0.0, stand=False):
        procedure = Procedure(Workshop(load_system(scenario, changes_of(keys))), report=lambda text: None)
        procedure.hung(weight)
        if stand:
            procedure.stand()
        path = tmp_path_factory.mktemp("calibration") / "calibration.yaml"
        path.write_text(procedure.calibration.text("for a test"), encoding="utf-8")
        return load_system(scenario, changes_of(keys | {"robot.calibration": str(path)}))

    return run
