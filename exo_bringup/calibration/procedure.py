"""The calibration's steps in their order. No drive makes a torque until the encoders are known to be right."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from exo_bringup.calibration.workshop import Workshop
from exo_core.errors import HardwareError
from exo_hardware.calibration import standing
from exo_hardware.calibration.encoders import Encoder, check_hanging_angles, encoders_of, find_reversed
from exo_hardware.calibration.feet import check_feet, zero_feet
from exo_hardware.calibration.findings import Findings
from exo_hardware.calibration.gauges import fit_gauges
from exo_hardware.calibration.guide import Act, Request, weight_points
from exo_hardware.calibration.imu_axes import check_imu
from exo_hardware.calibration.overlay import Calibration, FittedJoint, Part
from exo_hardware.calibration.poses import PoseTour, plan_poses
from exo_hardware.calibration.session import Session, Skipped, Trace

_SETTLING_TIME, _READING_TIME = 1.0, 2.0  # s
_TRIES = 3
_HANG = "Hang the empty robot by its trunk, upright, with straight legs and nothing on the foot sensors. Let it rest."
_STAND_CLEAR = "Stand clear: the drives will lift the legs, for up to a minute. Enter then stops them."


class Procedure:
    """`calibration` is always safe to store: until the hung part has passed, it forbids an activation."""

    def __init__(self, workshop: Workshop, report: Callable[[str], None]) -> None:
        """`report` gets each result, in words."""
        self._workshop, self._system, self._report = workshop, workshop.system, report
        self._carries = self._system.plant_robot.file.safe_state.kind == "hold"
        self.calibration = self._system.calibration
        self.stopped = ""  # why it did not come to its end

    def hung(self, weight: float) -> None:
        """Encoders, IMU axes, foot zeros and gauges. `weight` is the kg for each leg, or 0.

        Of an earlier calibration it keeps the drives' figures, and the encoders' signs, by which they were homed.
        """
        self.calibration = Calibration(
            measured_on="simulation" if self._system.scenario.simulated else "robot",
            joints=self.calibration.joints,
            undetermined={"standing": ["The IMU's level, the feet's wiring and the wearer: nobody has stood in it."]},
        )
        findings = Findings()
        try:
            self._move_by_hand(findings)
            if not findings.contradictions:
                self._load_gauges(weight, findings)
        except HardwareError as error:
            self.stopped = str(error).rstrip(".")
            findings.contradictions.append(f"The calibration did not finish: {self.stopped}.")
        self._keep("hung", findings, wiring_checked=findings.all_tried and not findings.contradictions)

    def stand(self) -> None:
        """The IMU's level, the feet's wiring and the wearer. The hung part must have passed."""
        findings = Findings(dict(self.calibration.sensors))
        if not standing.can_stand(self._system.robot):
            findings.undetermined.append("All that is measured in standing: the robot does not have two whole legs.")
            self._keep("standing", findings)
            return
        try:
            with self._workshop.session("standing", self.calibration) as session:
                found = self._stand(session, findings)
        except Skipped:
            return
        except HardwareError as error:
            self.stopped = str(error).rstrip(".")
            return
        self._keep("standing", findings, **found)

    def _move_by_hand(self, findings: Findings) -> None:
        with self._workshop.session("hung", self.calibration) as session:
            robot, rest = session.robot, self._hang(session)
            zero_feet(robot, rest, findings)
            backwards = find_reversed(session, dict.fromkeys(each.joint for each in encoders_of(robot)), rest, findings)
            if "imu" in robot.sensors:
                check_imu(session, rest, findings)
        if backwards and not findings.contradictions:
            for encoder in backwards:
                self._reverse(encoder, findings)
            with self._workshop.session("hung", self._with(findings)) as session:
                rest = self._hang(session)
                still = find_reversed(session, dict.fromkeys(each.joint for each in backwards), rest, findings)
            findings.results += [f"{each} is reversed: corrected." for each in backwards if each not in still]
            findings.contradictions += [
                f"{each} is reversed, and turning its sign did not mend that. Reverse it in the backend, or move the "
                "joint the way that is asked."
                for each in still
            ]
        elif backwards:
            findings.contradictions += [
                f"{each} is reversed. It is corrected once the rest is mended." for each in backwards
            ]
        if not findings.contradictions:
            findings.results.append("Every encoder is on its own joint, and counts the right way.")
            check_hanging_angles(robot, rest, findings)

    def _hang(self, session: Session) -> Trace:
        session.ask(Request(_HANG + " Its joints will go limp." * self._carries))
        if self._carries:
            session.release_brakes()
        session.wait(_SETTLING_TIME)
        return session.wait(_READING_TIME).mean()

    def _reverse(self, encoder: Encoder, findings: Findings) -> None:
        """About the zero pose."""
        name, robot = encoder.joint, self._workshop.robot("hung", self.calibration)
        if not encoder.in_drive:
            for part in ("position", "velocity") if name in robot.drives else ("position",):
                findings.reverse(f"{name}/{part}")
            return
        file, joints = robot.segments[name].file, self.calibration.joints
        turned = {"encoder_sign": -file.encoder_sign, "encoder_offset": 0.0 - file.encoder_offset}
        joints = joints | {name: joints.get(name, FittedJoint()).model_copy(update=turned)}
        self.calibration = self.calibration.model_copy(update={"joints": joints})

    def _load_gauges(self, weight: float, findings: Findings) -> None:
        robot = self._workshop.robot("hung", self.calibration)
        if not robot.sensed_torques:
            return
        poses = plan_poses(robot, self._system.scenario.safety.effort_share, weight)
        plain_tour, weighted_tour = PoseTour(robot, poses, 0.0), PoseTour(robot, poses, weight)
        weighted: list[Trace] = []
        with self._workshop.session("hung", self._with(findings)) as session:
            session.ask(Request(f"Fix the trunk upright, so that it cannot swing. {_STAND_CLEAR}"))
            plain = plain_tour.run(session)
            if weight:
                text = f"Fix {weight:g} kg to each {weight_points(robot)[0]}. {_STAND_CLEAR}"
                with suppress(Skipped):
                    session.ask(Request(text, Act.HANG_WEIGHTS, mass=weight, optional=True))
                    weighted = weighted_tour.run(session)
                    session.ask(Request("Take the weights off.", Act.HANG_WEIGHTS))
        fit_gauges(robot, plain, weighted, weight, self._workshop.ungauged, findings)

    def _stand(self, session: Session, findings: Findings) -> dict[str, Any]:
        robot = session.robot
        text = "Put the wearer in, standing straight on a level floor, with flat feet and each foot on its sensor."
        text += " Check with a spirit level that the trunk is upright." * standing.needs_spirit_level(robot)
        text += " Keep them in the harness: the drives will then hold the joints." * self._carries
        session.ask(Request(text, optional=True))
        if self._carries:
            session.hold()
            session.ask(Request("Slacken the harness, so that the feet carry everything. Stay close."))
        mean, wearer, level = self._stand_still(session), None, None
        if mean is None:
            findings.undetermined.append("The IMU's level and the wearer: they did not stand still.")
        else:
            level = standing.level_imu(robot, mean, findings) if "imu" in robot.sensors else None
            if robot.file.foot.sensor == "none":
                findings.undetermined.append("The wearer's mass and centre of mass: the robot has no foot sensors.")
            elif (upward := check_feet(session, mean, findings)) is not None:
                wearer = standing.weigh_wearer(robot, self._system.scenario.wearer, upward, findings)
        if self._carries:
            session.ask(Request("Let the harness carry the wearer again."))
        return {"wearer": wearer, "imu_rpy_deg": level or self.calibration.imu_rpy_deg}

    def _stand_still(self, session: Session) -> Trace | None:
        for attempt in range(_TRIES):
            if attempt:
                session.ask(Request("The trunk swayed. Stand still for three seconds after Enter."))
            session.wait(_SETTLING_TIME)
            if standing.is_still(trace := session.wait(_READING_TIME)):
                return trace.mean()
        return None

    def _with(self, findings: Findings) -> Calibration:
        return self.calibration.model_copy(update={"sensors": dict(findings.corrections)})

    def _keep(self, part: Part, findings: Findings, **found: Any) -> None:
        undetermined = self.calibration.undetermined | {part: findings.undetermined}
        self.calibration = self._with(findings).model_copy(
            update={"contradictions": findings.contradictions, "undetermined": undetermined, **found}
        )
        for result in findings.results:
            self._report(result)
