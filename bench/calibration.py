"""How closely `exo calibrate` finds errors that were drawn for the plant. docs/calibration.md has the figures."""

import argparse
import json

import numpy as np
from scipy.spatial.transform import Rotation

from exo_bringup.calibration.procedure import Procedure
from exo_bringup.calibration.workshop import Workshop
from exo_bringup.scenario.loading import load_system
from exo_hardware.calibration.poses import suggested_weight


def errors_left(scenario: str, seed: int) -> list[float]:
    """The worst gauge's zero (Nm) and scale (%), and the IMU's level (°)."""
    robot, random = load_system(scenario).robot, np.random.default_rng(seed)
    offsets, gains = random.uniform(-2, 2, len(robot.names)), random.uniform(0.9, 1.1, len(robot.names))
    mounting = random.uniform(-1.5, 1.5, 3)
    plant = {
        "mass_scale": random.uniform(0.9, 1.1),
        "friction_scale": random.uniform(0.7, 1.4),
        "sensor_delay": int(random.integers(1, 4)),
        "torque_offset": dict(zip(robot.names, offsets, strict=True)),
        "torque_gain": dict(zip(robot.names, gains, strict=True)),
        "imu_error_deg": list(mounting),
    }
    system = load_system(scenario, [f"seed={seed}", f"plant={json.dumps(plant)}"])
    procedure = Procedure(Workshop(system), report=lambda text: None)
    procedure.hung(suggested_weight(robot))
    procedure.stand()
    found = procedure.calibration
    gauges = [found.sensors[f"{name}/link_torque"] for name in robot.names]
    true_up, found_up = Rotation.from_euler("xyz", [mounting, found.imu_rpy_deg], degrees=True).as_matrix()[:, 2]
    return [
        np.abs([gauge.zero for gauge in gauges] - offsets).max(),
        100 * np.abs([gauge.scale for gauge in gauges] * gains - 1).max(),
        np.degrees(np.arccos(true_up @ found_up)),
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    seeds = range(100, 100 + parser.parse_args().seeds)
    for name in ("x2_transparent", "atalante_rehab"):
        zero, scale, level = np.max([errors_left(name, seed) for seed in seeds], axis=0)
        print(
            f"{name}, the worst of {len(seeds)}: zero {zero:.2f} Nm, scale {scale:.1f}%, level {level:.2f}°", flush=True
        )
