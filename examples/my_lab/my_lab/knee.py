"""A system of one's own: a brace that helps the right knee straighten, in proportion to the quadriceps' EMG."""

from dataclasses import dataclass

import exo


@dataclass
class KneePhase:
    extending: bool = False


@exo.declare(joints=["right_knee_flexion"])
class SwingDetector:
    def __init__(self, robot: exo.Robot) -> None:
        self._knee = robot.names.index("right_knee_flexion")

    def reset(self) -> None:
        self._extending = False

    def step(self, state: exo.State) -> KneePhase:
        self._extending = state.velocity[self._knee] < (0.1 if self._extending else -0.1)  # rad/s, with hysteresis
        return KneePhase(self._extending)


class AssistSettings(exo.Settings):
    gain: exo.Gain = exo.Field(20, ge=0, le=60, description="Extension torque for the EMG's envelope, Nm/mV")


class EmgAssist:
    def __init__(self, robot: exo.Robot, assist: AssistSettings) -> None:
        self._settings, self._smoothing = assist, robot.period / 0.08  # for a time constant of 80 ms

    def tune(self, assist: AssistSettings) -> None:
        self._settings = assist

    def reset(self) -> None:
        self._envelope = 0.0

    def step(self, phase: KneePhase, emg: float, log: exo.Log) -> exo.Command:
        self._envelope += self._smoothing * (abs(emg) * phase.extending - self._envelope)
        log("envelope", self._envelope, "mV")
        return exo.Command(effort=[-self._settings.gain * self._envelope])


class KneeBrace(exo.JointSystem):
    stages = exo.JointSystem.stages | {"fsm": "knee_swing"}
