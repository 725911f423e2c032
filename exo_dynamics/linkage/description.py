"""The keys of a linkage file. Outside a drive, every number may be a formula."""

from collections.abc import Iterable, Mapping
from contextvars import ContextVar
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from exo_core.arrays import Array
from exo_core.errors import choices_hint
from exo_core.settings import Settings, validate
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.description.robot_file import Drive
from exo_dynamics.linkage.formulas import number

GROUND = "ground"
_parameters: ContextVar[Mapping[str, float]] = ContextVar("parameters")


def _three(given: Any) -> Any:
    if not isinstance(given, list | tuple) or len(given) != 3:
        raise ValueError(f"expected [x, y, z], not {given!r:.80}.")
    return given


def _unit(vector: tuple[float, ...]) -> tuple[float, ...]:
    length = float(np.linalg.norm(vector))
    if length == 0:
        raise ValueError("an axis needs a direction. Write one such as [0, 0, 1].")
    return tuple(component / length for component in vector)


Number = Annotated[float, BeforeValidator(lambda given: number(given, _parameters.get({})))]
Vector = Annotated[tuple[Number, ...], BeforeValidator(_three)]
Axis = Annotated[Vector, AfterValidator(_unit)]
Numbers = Annotated[list[Number], BeforeValidator(lambda given: given if isinstance(given, list) else [given])]
ORIGIN = (0.0, 0.0, 0.0)


class JointSpring(Settings):
    """A linear spring that acts in a joint."""

    stiffness: Number = Field(ge=0, description="Nm/rad, or N/m")
    rest: Number = Field(0.0, description="Joint position without load, rad or m")


class Friction(Settings):
    """What resists a joint's motion: a viscous part and a Coulomb part."""

    viscous: Number = Field(0.0, ge=0, description="Nms/rad, or Ns/m")
    coulomb: Number = Field(0.0, ge=0, description="Nm, or N")
    smoothing: Number = Field(0.01, gt=0, description="Coulomb friction follows tanh(speed / this); rad/s or m/s")


class Joint(Settings):
    """A hinge or a slide between a body and its parent."""

    name: str
    type: Literal["revolute", "prismatic"] = "revolute"
    axis: Axis = Field(description="In the parent's frame")
    spring: JointSpring | None = None
    friction: Friction | None = None
    drive: Drive | None = Field(None, description="As in a robot file; only actuator sizing uses it")


class Body(Settings):
    """A rigid body. Its frame sits at `at`, and is parallel to its parent's while the joint is at zero."""

    parent: str = GROUND
    at: Vector = Field(ORIGIN, description="m, in the parent's frame")
    joint: Joint | None = Field(None, description="Without one, the body is welded to its parent")
    mass: Number = Field(0.0, description="kg")
    com: Vector = Field(ORIGIN, description="m, in the body's frame")
    inertia: Numbers = Field([0.0], description="kg·m² about the CoM: one value, [xx, yy, zz], or with xy, xz, yz too")
    efforts: Literal["full", "gravity", "inertia", "none"] = "full"
    wearer: bool = Field(False, description="Whether this is the wearer's limb, not a part of the mechanism")

    @property
    def inertia_tensor(self) -> Array:
        """About the centre of mass, in the body's axes, kg·m²."""
        moments = self.inertia * 3 if len(self.inertia) == 1 else self.inertia
        xx, yy, zz, xy, xz, yz = [*moments, 0.0, 0.0, 0.0][:6]
        return np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])

    @model_validator(mode="after")
    def _could_exist(self) -> "Body":
        if len(self.inertia) not in (1, 3, 6):
            raise ValueError("give the inertia as one value, as [xx, yy, zz] or as [xx, yy, zz, xy, xz, yz].")
        if self.mass < 0:
            raise ValueError(f"a mass of {self.mass:g} kg is impossible. Give zero or more.")
        least, middle, most = np.linalg.eigvalsh(self.inertia_tensor)
        impossible = f"an inertia with principal moments {least:.4g}, {middle:.4g} and {most:.4g} kg·m² is impossible"
        if least < -1e-9 * abs(most):
            raise ValueError(f"{impossible}: none can be negative. Check the signs and the products of inertia.")
        # The allowance admits a flat plate whose moments were rounded to three digits.
        if least + middle < most * (1 - 5e-3):
            raise ValueError(
                f"{impossible}: none can exceed the sum of the other two. Check them, or give a body that "
                "moves in a plane its one moment alone."
            )
        if self.mass == 0 and most > 0:
            raise ValueError(f"{impossible} without mass. Give the body its mass.")
        return self


class Point(Settings):
    """A place that is fixed in a body."""

    body: str
    at: Vector = Field(ORIGIN, description="m, in that body's frame")


class LoopEnd(Point):
    """One of the two places that a loop holds together."""

    axis: Axis | None = Field(None, description="The hinge's axis in that body's frame; without it, a ball joint")


class Loop(Settings):
    """A joint that closes a loop: its two ends stay together."""

    between: tuple[LoopEnd, LoopEnd]

    @model_validator(mode="after")
    def _is_a_joint(self) -> "Loop":
        first, second = self.between
        if (first.axis is None) != (second.axis is None):
            raise ValueError("only one end has an axis. Give both one for a hinge, or neither for a ball joint.")
        if first.body == second.body:
            raise ValueError(f"both ends are on '{first.body}'. Name two bodies.")
        return self


class Spring(Settings):
    """A straight spring that pulls and pushes."""

    between: tuple[Point, Point]
    stiffness: Number = Field(ge=0, description="N/m")
    rest_length: Number = Field(0.0, ge=0, description="m")


class Simulations(Settings):
    """What `exo design` simulates. Mappings go by coordinate, in rad or m; one left out moves by 5° or 10 mm."""

    amplitude: dict[str, Number] = Field({}, description="Of the driven sine, about the assembled pose")
    period: Number = Field(2.0, gt=0, description="Of the driven sine, s")
    release: dict[str, Number] = Field({}, description="Where free motion starts, from the assembled pose")
    resonant_amplitude: dict[str, Number] = Field({}, description="At the natural periods, about the equilibrium")
    duration: Number = Field(5.0, ge=0.1, le=600, description="Of free and of resonant motion, s")


class Description(Settings):
    """One mechanism, for one user, at one stage of refinement."""

    gravity: Vector = Field((0.0, 0.0, -GRAVITY), description="m/s², in the ground's frame")
    bodies: dict[str, Body] = Field(min_length=1)
    loops: dict[str, Loop] = Field({}, description="The joints that close loops")
    springs: dict[str, Spring] = Field({}, description="Between two bodies")
    coordinates: list[str] = Field(min_length=1, description="The independent joints, in the order of q")
    assembly: dict[str, Number] = Field({}, description="A rough pose by joint, rad or m; it chooses the branch")
    follows: dict[str, str] = Field({}, description="The wearer's joint angles, as formulas of the linkage's joints")
    simulations: Simulations = Simulations()

    @property
    def joints(self) -> dict[str, Joint]:
        """Those of the open tree, by name, in the order of their bodies."""
        return {body.joint.name: body.joint for body in self.bodies.values() if body.joint}

    def lineage(self, body: str) -> list[str]:
        """The bodies from the ground, which is left out, down to this one."""
        chain: list[str] = []
        while body != GROUND:
            if body in chain:
                raise ValueError(
                    f"bodies.{body}.parent: '{body}' is its own ancestor. Parents must lead to '{GROUND}'; "
                    "close a loop under 'loops'."
                )
            chain.insert(0, body)
            body = self.bodies[body].parent
        return chain

    @model_validator(mode="after")
    def _names_agree(self) -> "Description":
        if GROUND in self.bodies:
            raise ValueError(f"bodies.{GROUND}: that name is the fixed frame's. Rename the body.")
        bodies = [GROUND, *self.bodies]
        for name, body in self.bodies.items():
            _known(f"bodies.{name}.parent", [body.parent], bodies)
        for name in self.bodies:
            self.lineage(name)
        for name, loop in self.loops.items():
            _known(f"loops.{name}", [end.body for end in loop.between], bodies)
        for name, spring in self.springs.items():
            _known(f"springs.{name}", [end.body for end in spring.between], bodies)
        _once("bodies", "joint", [body.joint.name for body in self.bodies.values() if body.joint])
        _once("springs", "name", [*self.bodies, *self.springs])
        _once("coordinates", "joint", self.coordinates)
        _known("coordinates", self.coordinates, self.joints)
        for name, joint in self.joints.items():
            if joint.drive and name not in self.coordinates:
                raise ValueError(f"coordinates: joint '{name}' has a drive, so it must be one of them.")
        _known("assembly", self.assembly, self.joints)
        for key in ("amplitude", "release", "resonant_amplitude"):
            _known(f"simulations.{key}", getattr(self.simulations, key), self.coordinates)
        return self


def _known(place: str, names: Iterable[str], valid: Iterable[str]) -> None:
    for name in names:
        if name not in valid:
            raise ValueError(f"{place}: '{name}' is unknown here. {choices_hint(name, valid)}")


def _once(place: str, kind: str, names: list[str]) -> None:
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"{place}: the {kind} '{name}' appears twice. Rename or remove one.")


def describe(data: Mapping[str, Any], parameters: Mapping[str, float], source: str) -> Description:
    """Validate `data`, working out its formulas from `parameters`."""
    token = _parameters.set(parameters)
    try:
        return validate(Description, data, source)
    finally:
        _parameters.reset(token)
