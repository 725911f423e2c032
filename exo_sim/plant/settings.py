"""The scenario's `plant` keys. The defaults are the reference plant; they are assumptions, not measurements."""

from typing import Literal

from pydantic import Field, model_validator

from exo_core.settings import Settings
from exo_dynamics.description.robot_file import Vector3


class Noise(Settings):
    """Standard deviations. A bias is drawn once a run."""

    velocity: float = Field(0.003, ge=0, description="Joint speed, rad/s")
    torque: float = Field(0.1, ge=0, description="Link-side torque, Nm")
    gyro: float = Field(0.003, ge=0, description="rad/s")
    gyro_bias: float = Field(0.01, ge=0, description="rad/s")
    accelerometer: float = Field(0.03, ge=0, description="m/s²")
    accelerometer_bias: float = Field(0.02, ge=0, description="m/s²")
    foot_force: float = Field(2.0, ge=0, description="N")
    foot_torque: float = Field(0.2, ge=0, description="Nm")


class WiringSettings(Settings):
    """How the simulated machine is really wired. By default it is as the robot file says, before any calibration."""

    encoder_sign: dict[str, Literal[1, -1]] = Field(
        {}, description="By joint: 1 if its drive's counts rise in the joint's positive direction, else -1"
    )
    reversed: list[str] = Field([], description="Signals with the wrong sign, such as left_hip_flexion/link_torque")
    swapped: list[tuple[str, str]] = Field([], description="Pairs of drives (by joint) or signals that are mixed up")

    @model_validator(mode="after")
    def _swapped_once(self) -> "WiringSettings":
        names = [name for pair in self.swapped for name in pair]
        if len(set(names)) < len(names):
            raise ValueError("swapped names something twice. Give each drive or signal one partner.")
        return self


class PlantSettings(Settings):
    """How the simulated robot differs from the robot file that the controller knows."""

    mass_scale: float = Field(1.05, gt=0, le=3, description="True link masses over the robot file's")
    friction_scale: float = Field(1.2, ge=0, le=5, description="True joint friction over the robot file's")
    drive_stiffness: float | None = Field(
        None, ge=100, le=1e6, description="Elasticity of drives that the robot file calls rigid, Nm/rad"
    )
    sensor_delay: int = Field(1, ge=0, le=20, description="Cycles")
    torque_offset: float | dict[str, float] = Field(0.0, description="Of every link torque sensor, or by joint, Nm")
    torque_gain: float | dict[str, float] = Field(1.0, description="Their reading over the true torque, likewise")
    foot_force_offset: float = Field(0.0, description="Of each foot's vertical force, N")
    imu_error_deg: Vector3 = Field((0, 0, 0), description="Roll, pitch and yaw of the IMU from its stated mounting")
    noise: Noise = Noise()
    wiring: WiringSettings = WiringSettings()
