"""The modular modelling method: each part gives a coupling matrix and its efforts, and the model is their assembly.

Equation numbers are those of Hess-Coelho et al. (2022).
"""

from dataclasses import dataclass

import casadi as ca

from exo_dynamics.linkage.branch import solve_tall
from exo_dynamics.linkage.closure import Closure
from exo_dynamics.linkage.description import Friction, JointSpring, Spring
from exo_dynamics.linkage.tree import Tree


@dataclass(frozen=True)
class Module:
    """A body or an effect."""

    coupling: ca.SX  # C_k of eq. 3: the module's own velocities are C_k·dq
    efforts: ca.SX  # f_k of eq. 5, active and inertial: one for each of those velocities
    energy: ca.SX  # J, kinetic and potential


class Equations:
    """Expressions in `position` (every joint's, with the loops closed), `dq` and `ddq` (the coordinates')."""

    def __init__(self, tree: Tree, closure: Closure) -> None:
        self._tree = tree
        self.position = tree.position
        self.dq = ca.SX.sym("dq", closure.mobility)
        self.ddq = ca.SX.sym("ddq", closure.mobility)

        # The gap and its derivatives stay zero, which gives the dependent joints' velocity and acceleration.
        jacobian = ca.jacobian(closure.gap, tree.position)
        held = jacobian[:, closure.dependent]
        self.joint_coupling = ca.SX(len(tree.joints), closure.mobility)
        self.joint_coupling[closure.independent, :] = ca.SX.eye(closure.mobility)
        bias = ca.SX.zeros(len(tree.joints))
        if closure.dependent:
            self.joint_coupling[closure.dependent, :] = -solve_tall(held, jacobian[:, closure.independent])
            bias[closure.dependent] = -solve_tall(held, tree.rate(jacobian @ tree.velocity))
        self._joint_acceleration = self.joint_coupling @ self.ddq + bias

        description = tree.description
        self.modules = {name: self._body(name) for name in description.bodies}
        self.modules |= {name: self._spring(spring) for name, spring in description.springs.items()}
        for index, joint in enumerate(description.joints.values()):
            if joint.spring:
                self.modules[f"{joint.name}.spring"] = self._joint_spring(index, joint.spring)
            if joint.friction:
                self.modules[f"{joint.name}.friction"] = self._friction(index, joint.friction)

        # Eq. 7, with the actuators' efforts moved to the other side.
        self.shares = {name: self._closed(-each.coupling.T @ each.efforts) for name, each in self.modules.items()}
        coupling = ca.vertcat(*(each.coupling for each in self.modules.values()))
        efforts = ca.vertcat(*(each.efforts for each in self.modules.values()))
        self.effort = self._closed(-coupling.T @ efforts)
        self.energy = self._closed(sum((each.energy for each in self.modules.values()), ca.SX(0)))
        self.mass_matrix = ca.jacobian(self.effort, self.ddq)

    def stiffness_matrix(self) -> ca.SX:
        """How the holding effort changes with the coordinates; evaluate it at rest."""
        return ca.jacobian(self.effort, self.position) @ self.joint_coupling

    def _closed(self, expression: ca.SX) -> ca.SX:
        return ca.substitute(expression, self._tree.velocity, ca.densify(self.joint_coupling @ self.dq))

    def _coupling(self, velocities: ca.SX) -> ca.SX:
        return ca.jacobian(velocities, self._tree.velocity) @ self.joint_coupling

    def _body(self, name: str) -> Module:
        tree = self._tree
        body, frame = tree.description.bodies[name], tree.frame(name)
        com = frame.point(body.com)
        linear, angular = tree.rate(com), frame.angular_velocity
        velocities = ca.vertcat(linear, angular)  # eq. 2: the CoM's in the ground's axes, the turning in the body's
        efforts, energy = ca.SX.zeros(6), ca.SX(0)
        if body.efforts in ("full", "gravity"):
            weight = body.mass * ca.DM(tree.description.gravity)
            efforts[:3] += weight
            energy -= ca.dot(weight, com)
        if body.efforts in ("full", "inertia"):
            rates = tree.rate(velocities) + ca.jtimes(velocities, tree.velocity, self._joint_acceleration)  # eq. 10
            inertia = ca.DM(body.inertia_tensor)
            efforts -= ca.vertcat(body.mass * rates[:3], inertia @ rates[3:] + ca.cross(angular, inertia @ angular))
            energy += (body.mass * ca.sumsqr(linear) + ca.dot(angular, inertia @ angular)) / 2
        return Module(self._coupling(velocities), efforts, energy)

    def _spring(self, spring: Spring) -> Module:
        first, second = (self._tree.frame(end.body).point(end.at) for end in spring.between)
        span = second - first
        # Without a rest length the force stays defined when the ends meet.
        stretch = span * (1 - spring.rest_length / ca.norm_2(span)) if spring.rest_length else span
        coupling = self._coupling(self._tree.rate(span))
        return Module(coupling, -spring.stiffness * stretch, spring.stiffness * ca.sumsqr(stretch) / 2)

    def _joint_spring(self, index: int, spring: JointSpring) -> Module:
        stretch = self.position[index] - spring.rest
        return Module(self.joint_coupling[index, :], -spring.stiffness * stretch, spring.stiffness * stretch**2 / 2)

    def _friction(self, index: int, friction: Friction) -> Module:
        speed = self._tree.velocity[index]
        effort = -friction.viscous * speed - friction.coulomb * ca.tanh(speed / friction.smoothing)
        return Module(self.joint_coupling[index, :], effort, ca.SX(0))
