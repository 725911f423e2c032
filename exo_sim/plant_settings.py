"""The scenario's `plant` keys. The defaults are the reference plant; they are assumptions, not measurements."""

from pydantic import Field

from exo_dynamics.settings import Settings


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


class PlantSettings(Settings):
    """How the simulated robot differs from the robot file that the controller knows."""

    mass_scale: float = Field(1.05, gt=0, le=3, description="True link masses over the robot file's")
    friction_scale: float = Field(1.2, ge=0, le=5, description="True joint friction over the robot file's")
    drive_stiffness: float | None = Field(
        None, ge=100, le=1e6, description="Elasticity of drives that the robot file calls rigid, Nm/rad"
    )
    sensor_delay: int = Field(1, ge=0, le=20, description="Cycles")
    noise: Noise = Noise()
