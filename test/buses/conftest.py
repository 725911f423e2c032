"""An empty robot, hung by its base, behind an emulated bus."""

import functools
import subprocess
import sys

import numpy as np
import pytest
import yaml

from exo_bringup.backends import buses
from exo_core.errors import InputError
from exo_core.files.resources import share_directory
from exo_core.files.yaml_file import read_yaml
from exo_core.signals import Command
from exo_dynamics.description.robot_loader import load_robot
from exo_hardware.buses.bus_settings import BusSettings
from exo_hardware.buses.derived_map import derive_map
from exo_sim.emulated.dictionary import generic_drive
from exo_sim.emulated.namespace import Namespace
from exo_sim.plant.plant import Plant
from exo_sim.scenes.scene import Scene

JOINTS = ("left_hip_flexion", "left_knee_flexion", "right_hip_flexion", "right_knee_flexion")
POSE = dict(zip(JOINTS, (0.6, 0.9, -0.3, 0.5), strict=True))


class Posed(Scene):
    def start(self, plant):
        super().start(plant)
        if plant.robot.name == "x2":
            plant.place(POSE)


class Bench:
    def __init__(self, bus, robot, settings, realtime):
        self.bus, self.robot = bus, robot
        self.plant = self.new_plant()
        self.backend = getattr(buses, f"{bus}_emulated")(robot, settings, self.plant, realtime)
        self.emulator, self.transport = self.backend.emulator, self.backend.transport
        self.get, self.set, self.call = (
            functools.partial(self.emulator.access, each) for each in ("get", "set", "call")
        )

    def new_plant(self):
        return Plant(self.robot, Posed())

    def start(self):
        self.backend.configure()
        self.backend.activate()
        return self

    def run(self, cycles, effort=0.0, **targets):
        """Returns the frame after the last cycle."""
        ones = np.ones(len(self.robot.names))
        command = Command(effort=effort * ones, **{name: value * ones for name, value in targets.items()})
        for _ in range(cycles):
            self.backend.write(command)
            sensors = self.backend.read()
        return sensors

    def states(self):
        return [str(self.get(axis.address, "device.state")) for axis in self.backend.axes]

    def value(self, address, index, subindex=0):
        return self.call(address, "device.dictionary.number", index, subindex)

    def push(self, torque):
        """Load every joint from outside, as a wearer's weight would."""
        for name in self.robot.names:
            self.plant.data.xfrc_applied[self.plant.model.body(name).id, 4] = torque

    @property
    def faults(self):
        return "; ".join(self.backend.faults())


@pytest.fixture(scope="session")
def namespaces():
    try:
        Namespace().close()
    except InputError as error:
        pytest.skip(str(error))


@pytest.fixture(params=["canopen", "ethercat"])
def bus(request):
    if request.param == "ethercat":
        request.getfixturevalue("namespaces")
    return request.param


@pytest.fixture
def x2_with():
    """The X2 with another drive mode, a series spring or a safe state. The period suits CAN whatever is mapped."""

    def make(mode="effort", holds=False, elastic=False, **joint):
        drive = {"mode": mode, "velocity_gain": 60, "position_gain": 1500, "velocity_integral_gain": 300}
        drive |= {"spring": {"stiffness": 400, "damping": 1}} if elastic else {}
        joints = {name: {"drive": drive, **joint} for name in JOINTS}
        overlay = {"period": 0.006, "joints": joints, "safe_state": {"kind": "hold" if holds else "damping"}}
        return load_robot("x2", overlays=[overlay])

    return make


@pytest.fixture
def map_file(tmp_path):
    """Writes a robot's derived map, or the X2's shipped one, with keys added to each drive and any other edit."""

    def write(robot=None, edit=lambda data: None, **drive_keys):
        data = derive_map(robot) if robot else read_yaml(share_directory() / "config/buses/x2.yaml")
        data["drives"] = {name: drive | drive_keys for name, drive in data["drives"].items()}
        edit(data)
        path = tmp_path / f"map_{len(list(tmp_path.iterdir()))}.yaml"
        path.write_text(yaml.safe_dump(data, sort_keys=False))
        return str(path)

    return write


@pytest.fixture
def bench(map_file):
    """Makes benches, not yet configured. With no robot it is the X2 as shipped."""
    made = []

    def make(bus, robot=None, realtime=False, **settings):
        if robot and robot.name == "x2":
            settings.setdefault("map", map_file(robot))
        made.append(Bench(bus, robot or load_robot("x2"), BusSettings(**settings), realtime))
        return made[-1]

    yield make
    for each in made:
        each.backend.shutdown()


@pytest.fixture
def vendors(shared):
    return shared / "data" / "drives"


@pytest.fixture
def eds(tmp_path):
    """Writes a dictionary as an EDS file, after an edit of its text. The default is the emulator's own drive."""
    types = {(8, True): 2, (16, True): 3, (32, True): 4, (8, False): 5, (16, False): 6, (32, False): 7}

    def write(edit=lambda text: text, encoding="utf-8", entries=None):
        entries = entries or generic_drive("canopen", 1).entries
        records = {index for index, subindex in entries if subindex}
        text = "[DeviceInfo]\nProductName=Müller servo\nBaudRate_1000=1\n"
        text += "".join(f"[{index:04X}]\nParameterName=record\nObjectType=0x9\n" for index in sorted(records))
        for (index, subindex), entry in sorted(entries.items()):
            is_identifier = index & 0xFF00 in (0x1400, 0x1800) and subindex == 1
            value = f"$NODEID+{entry.value - 1:#x}" if is_identifier else entry.value
            text += f"[{index:04X}{f'sub{subindex:X}' * (index in records)}]\nParameterName=value\n"
            text += f"DataType={types[entry.bits, entry.signed]:#06x}\nAccessType={'rw' if entry.writable else 'ro'}\n"
            text += f"DefaultValue={value}\nPDOMapping={entry.mappable:d}\n"
        (tmp_path / "drive.eds").write_bytes(edit(text).encode(encoding))
        return tmp_path / "drive.eds"

    return write


MASTER = """
import sys, time
import numpy as np
from exo_bringup.backends import buses
from exo_dynamics.description.robot_loader import load_robot
from exo_core.signals import Command
from exo_hardware.buses.bus_settings import BusSettings

name, settings, kind = sys.argv[1:]
robot = load_robot("x2", overlays=[{"safe_state": {"kind": kind}}])
backend = getattr(buses, name)(robot, BusSettings.model_validate_json(settings))
backend.transport.frame_timeout = backend.transport.patience = 1000  # the test's computer may be busy
backend.configure()
backend.activate()
while not backend.faults():
    backend.read()
    backend.write(Command(effort=np.full(4, 10.0)))
    time.sleep(robot.period)
"""


@pytest.fixture
def master_process():
    """Starts the real backend in a process of its own, pushing 10 Nm until it is killed."""
    processes = []

    def start(name, settings, kind):
        processes.append(subprocess.Popen([sys.executable, "-c", MASTER, name, settings.model_dump_json(), kind]))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()
