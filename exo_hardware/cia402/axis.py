"""One drive as the master runs it: its units, its targets and its controlword."""

import math

from exo_dynamics.robot import Robot
from exo_hardware.buses.bus_map import DriveMap
from exo_hardware.cia402 import objects as od
from exo_hardware.cia402 import states
from exo_hardware.cia402.description import Description
from exo_hardware.cia402.fault_codes import describe_fault
from exo_hardware.cia402.nodes import Node
from exo_hardware.cia402.states import State, state_of

_INT32 = 2**31 - 1
_RESET_CYCLES = 5  # for each half of a fault reset pulse: a drive may read its controlword less often than we send it

Frames = dict[int, list[od.Object]]  # the objects in a drive's CANopen PDOs of one direction, by their number from 0


class Axis(Node):
    """The joint's angle is `encoder_offset + encoder_sign ×` the drive's; speed and torque share that sign."""

    def __init__(self, name: str, address: int, label: str, entry: DriveMap, robot: Robot) -> None:
        super().__init__(name, address, label, entry.setup)
        self.entry = entry
        self.description: Description | None = None
        self.joint = robot.segments[name]
        self.drive = robot.drives[name]
        self.interface: str = self.drive.mode
        self.feedforward = entry.feedforward and self.interface != "effort"
        self.targets = [od.TARGETS[self.interface], *(od.FEEDFORWARD[self.interface] if self.feedforward else ())]
        self.holds = robot.file.safe_state.kind == "hold"

        count = math.tau / entry.counts_per_turn
        sign = self.joint.file.encoder_sign
        self.position_scale = sign * count  # rad
        self.velocity_scale = sign * count * entry.velocity_unit  # rad/s
        self.torque_scale = sign * entry.torque_unit  # Nm
        self.zero = round(-self.joint.file.encoder_offset / self.position_scale)  # counts at the zero pose
        self.max_torque = math.floor(self.drive.max_effort / entry.torque_unit)  # counts: never rounded up

        self.mode = od.MODES[self.interface][0]
        self.mode_is_cyclic = False  # 0x6060 is among the process data
        self.speed_is_cyclic = False  # and 0x60FF
        self.guarded = entry.node_guarding  # CANopen: node guarding, not heartbeats; as expected, then as found
        self.transmit: Frames | None = None  # CANopen: its PDOs, once they have been arranged
        self.receive: Frames | None = None
        self.enabled = False  # follows commands; once false, only an activation makes it true
        self._resets = 0
        self._holding = False
        self._awaits_code = False
        self.outputs = dict.fromkeys(od.OUTPUTS, 0)
        self.outputs["controlword"] = self._stop_word = states.QUICK_STOP if self.holds else states.DISABLE_VOLTAGE

    def adopt(self, description: Description) -> None:
        """Take what the drive's file says of its torque range and its watchdog."""
        self.description = description
        torque = description.entries.get(od.TARGET_TORQUE.address)
        if torque and torque.high is not None:
            self.max_torque = min(self.max_torque, torque.high)
        has_heartbeats = description.can_set(*od.HEARTBEATS)
        self.guarded = description.can_set(*od.NODE_GUARDING) and (self.guarded or not has_heartbeats)

    @property
    def required(self) -> list[od.Object]:
        """The objects that the master must be able to send in a cycle."""
        return [od.CONTROLWORD, *self.targets]

    @property
    def commanded(self) -> list[od.Object]:
        """Those, and homing's speed, which can also go by SDO."""
        homing = [od.TARGET_VELOCITY] if self.entry.homing and self.interface != "velocity" else []
        return [*self.required, *homing]

    def needs(self, frame: list[od.Object]) -> bool:
        """Whether the master ever has to send a PDO with these objects."""
        return any(each in frame for each in (*self.commanded, od.MODE))

    @property
    def stop_angle(self) -> float:
        """rad at the stop against which it is homed."""
        homing = self.entry.homing
        if homing is None:
            raise ValueError(f"{self.name} has no homing")
        return getattr(self.joint, homing.stop) if homing.stop_deg is None else math.radians(homing.stop_deg)

    @property
    def home_offset(self) -> int:
        """Counts at that stop. Never zero, as a drive that was not homed reads; one count is below its precision."""
        return self.counts_at(self.stop_angle) or 1

    @property
    def state(self) -> State:
        """The CiA 402 state in its last statusword."""
        return state_of(int(self.inputs["statusword"]))

    @property
    def position(self) -> float:
        """rad. The counter may roll over anywhere in the joint's range."""
        return ((self.inputs["position"] - self.zero + 0x8000_0000) % 0x1_0000_0000 - 0x8000_0000) * self.position_scale

    @property
    def velocity(self) -> float:
        """rad/s."""
        return self.inputs["velocity"] * self.velocity_scale

    @property
    def torque(self) -> float:
        """Nm of motor torque at the joint."""
        return self.inputs["torque"] * self.torque_scale

    def counts_at(self, angle: float) -> int:
        """The drive's position count at a joint angle (rad)."""
        return od.wrap(round(angle / self.position_scale) + self.zero, 32)

    def follow(self, effort: float, velocity: float, position: float) -> None:
        """Take a command, in Nm, rad/s and rad. Raises ValueError or OverflowError if what it needs is not finite."""
        torque = round(effort / self.torque_scale)
        if not -self.max_torque <= torque <= self.max_torque:
            torque = self.max_torque if torque > 0 else -self.max_torque
        if self.interface == "effort":
            self.outputs["target_torque"] = torque
            return
        speed = max(-_INT32, min(_INT32, round(velocity / self.velocity_scale)))
        if self.interface == "position":
            self.outputs["target_position"] = self.counts_at(position)
        if self.interface == "velocity":
            self.outputs["target_velocity"] = speed
        elif self.feedforward:
            self.outputs["velocity_offset"] = speed
        if self.feedforward:
            self.outputs["torque_offset"] = torque

    def target_here(self) -> None:
        """Forget every old command. A drive that is holding a load by torque keeps that torque."""
        carrying = self.holds and self.state in states.POWERED
        torque = max(-self.max_torque, min(self.max_torque, int(self.inputs["torque"]))) if carrying else 0
        self.outputs.update(
            target_position=int(self.inputs["position"]),
            target_velocity=0,
            target_torque=torque,
            velocity_offset=0,
            torque_offset=0,
        )

    def prepare(self) -> bool:
        """One cycle of the way to 'switched on', through a fault reset if need be. True once there, or powered."""
        state = self.state
        self.target_here()
        self._holding = self._awaits_code = False
        if state in states.FAULTED:  # it is the rising edge that resets
            self._resets += 1
            self.outputs["controlword"] = states.FAULT_RESET * (self._resets // _RESET_CYCLES % 2)
            return False
        if state in states.POWERED and self.holds:
            return True
        if state in (State.SWITCHED_ON, State.OPERATION_ENABLED):
            self.outputs["controlword"] = states.SWITCH_ON
            return state is State.SWITCHED_ON
        self.outputs["controlword"] = states.towards_enabled(state, self.holds)
        return False

    def enable(self) -> bool:
        """One cycle of the way to 'operation enabled'. True once there."""
        if not self.enabled:
            self.target_here()
            self.outputs["controlword"] = states.towards_enabled(self.state, self.holds)
            self.enabled = (
                self.state is State.OPERATION_ENABLED and self.outputs["controlword"] == states.ENABLE_OPERATION
            )
            if self.enabled:
                self.emergency = 0
        return self.enabled

    def stop(self) -> None:
        """Hand the joint to the drive's own safe state: a held position, or no torque."""
        self._holding = self._holding or (self.enabled and self.holds and not self.entry.brake)
        self.enabled = False
        self.outputs.update(controlword=self._stop_word, target_velocity=0, velocity_offset=0)
        if not self.holds:  # a holding drive keeps its torque, in case the controlword's frame is lost
            self.outputs.update(target_torque=0, torque_offset=0)

    def supervise(self) -> str | None:
        """Compare the drive's report with what it was told. Each surprise is returned once, and stops the drive."""
        inputs = self.inputs
        if self.enabled:
            if int(inputs["statusword"]) & 0x6F == 0x27 and inputs.get("mode_display", self.mode) == self.mode:
                return None
            self.stop()
            self._holding &= self.state in states.POWERED
            if self.state is State.OPERATION_ENABLED:
                return f"left {self.mode} for mode {inputs['mode_display']}"
            if self.state not in states.FAULTED:
                return f"went from operation enabled to {self.state} by itself"
            self._awaits_code = not self.error_code
            return f"has a fault: {self.fault}"
        if self._awaits_code and self.error_code:
            self._awaits_code = False
            return f"has a fault: {self.fault}"
        if self._holding and self.state not in states.POWERED:
            self._holding = False
            return f"fell from quick stop to {self.state} and no longer holds the joint: support the wearer"
        return None

    @property
    def error_code(self) -> int:
        """From its process data or else its last emergency message; 0 with none."""
        return int(self.inputs.get("error_code", 0)) or self.emergency

    @property
    def fault(self) -> str:
        """Its error code in words."""
        return describe_fault(self.error_code) if self.error_code else "no code reported yet"
