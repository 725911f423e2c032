"""The real `canopen` backend against the canopen library's LocalNode, with vendors' dictionaries.

That library reads the file, and serves SDO, NMT, heartbeats, emergencies and the PDOs' packing, on its own thread.
It has no drive in it, so a small one is written here from its table of CiA 402 transitions. No part of exo's
emulator takes part.
"""

import math
import time

import canopen
import numpy as np
import pytest
from canopen.profiles.p402 import State402

from exo_bringup.backends import buses
from exo_core.signals import Command
from exo_dynamics.description.robot_loader import load_robot
from exo_hardware.buses.bus_settings import BusSettings
from exo_hardware.canopen_bus.link import Link
from exo_hardware.cia402 import objects as od

NEXT_STATE = {(before, word): after for (before, after), word in State402.TRANSITIONTABLE.items()}


class Servo:
    """On each SYNC it moves by as many counts as its target torque has."""

    def __init__(self, network, node_id, path):
        self.node = node = network.create_node(node_id, canopen.import_od(str(path), node_id))
        self.state, self.position, self.controlword = "SWITCH ON DISABLED", 1000 * node_id, 0
        self.transmit = []
        for index in (0x6040, 0x6060, 0x6071):
            node.sdo[index].raw = 0
        for pdo in (*node.rpdo.values(), *node.tpdo.values()):
            if pdo.map_array[0].od.default is None:
                pdo.map_array[0].raw = 0
        node.add_read_callback(lambda index, **_: self.value(index))
        node.nmt.state = "PRE-OPERATIONAL"
        network.subscribe(0x000, self.on_nmt)
        network.subscribe(0x080, self.on_sync)

    def stored(self, index, subindex=0):
        entry = self.node.object_dictionary.get_variable(index, subindex)
        return entry.decode_raw(self.node.get_data(index, subindex))

    def value(self, index):
        torque = self.stored(0x6071) if index == 0x6077 and self.state == "OPERATION ENABLED" else 0
        mode = self.stored(0x6060) if index == 0x6061 else 0
        statusword = 0x1778 if self.state == "FAULT" else State402.SW_MASK[self.state][1]
        return {0x6041: statusword, 0x6061: mode, 0x6064: self.position, 0x606C: 0, 0x6077: torque}.get(index)

    def on_nmt(self, *_):
        if self.node.nmt.state == "OPERATIONAL" and not self.transmit:
            for pdo in (*self.node.rpdo.values(), *self.node.tpdo.values()):
                if pdo.com_record.od.index & 0xFF < 4:
                    pdo.read()
                    pdo.add_callback(self.on_command)
            self.transmit = [pdo for pdo in self.node.tpdo.values() if pdo.enabled and pdo.map and pdo.trans_type == 1]

    def on_command(self, pdo):
        for variable in pdo:
            self.node.set_data(variable.index, variable.subindex, variable.get_data())
        word, before = self.stored(0x6040), self.controlword
        self.controlword = word
        if self.state != "FAULT" or word & ~before & 0x80:
            self.state = NEXT_STATE.get((self.state, word), self.state)

    def on_sync(self, *_):
        self.position += self.value(0x6077)
        for pdo in self.transmit if self.node.nmt.state == "OPERATIONAL" else ():
            for variable in pdo:
                variable.raw = self.value(variable.index)
            pdo.transmit()


@pytest.mark.parametrize(
    "file", ["maxon_epos4/epos4_50_15_can_ec90flat_gp52c_mile800_node1.dcf", "elmo_schunk/ElmoSimplIQ.dcf"]
)
def test_the_driver_starts_runs_and_recovers_on_a_stack_that_is_not_ours(
    vendors, map_file, tmp_path, monkeypatch, file
):
    def drives_only(data):
        del data["sensors"]

    monkeypatch.setattr(Link, "sdo_timeout", 60)  # the computer may be busy
    settings = BusSettings(interface=str(tmp_path), adapter="virtual", map=map_file(homing=None, edit=drives_only))
    backend = buses.canopen(load_robot("x2"), settings)
    backend.transport.patience = 10_000

    def run(cycles, counts):
        for _ in range(cycles):
            backend.write(Command(effort=np.array(counts) * 0.0390775))
            sensors = backend.read()
        return np.round(sensors.position * 1_003_520 / math.tau).tolist()

    with canopen.Network() as network:
        network.NOTIFIER_CYCLE = 0.01
        network.connect(interface="virtual", channel=str(tmp_path))
        servos = [Servo(network, node_id, vendors / file) for node_id in (1, 2, 3, 4)]
        try:
            backend.configure()
            assert run(2, [9] * 4) == [1000, 2000, 3000, 4000]
            backend.activate()
            assert run(10, [10, -20, 30, -40]) == [1100, 1800, 3300, 3600]
            assert [servo.stored(0x1016, 1) for servo in servos] == [127 << 16 | 50] * 4

            servos[1].node.emcy.send(0x3210)
            servos[1].state = "FAULT"
            assert run(10, [10] * 4) == [1200, 1800, 3400, 3700]
            assert backend.faults() == ("left_knee_flexion (node 2) has a fault: DC link over-voltage (0x3210)",)
            backend.reset_faults()
            start = run(1, [0] * 4)
            assert np.subtract(run(10, [5] * 4), start).tolist() == [50] * 4

            servos[2].node.nmt.state = "PRE-OPERATIONAL"  # as after a bus fault
            backend.transport.patience = 0.0
            for _ in range(5):
                run(1, [0] * 4)
                backend.transport.link.upload(1, "a round trip, so that the others have answered", od.DEVICE_TYPE)
            backend.transport.patience = 10_000
            assert backend.faults() == ("right_hip_flexion (node 3) has sent no PDO 0x183 for 4 cycles",)
            backend.reset_faults()
            for _ in range(120):  # past the silence that a drive without a heartbeat is allowed
                run(1, [1] * 4)
                time.sleep(0.006)
            assert not backend.faults()
            assert [servo.state for servo in servos] == ["OPERATION ENABLED"] * 4
            backend.shutdown()
            assert [servo.state for servo in servos] == ["SWITCH ON DISABLED"] * 4
            assert [servo.stored(0x1016, 1) for servo in servos] == [0] * 4
        finally:
            backend.transport.patience = 0.0
            backend.shutdown()
            for servo in servos:
                servo.node.nmt.stop_heartbeat()
