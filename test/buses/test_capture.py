"""`exo check --capture`, on a real X2's traffic and on every layout that candump writes."""

import json
import math
import struct

import can
import pytest
from can.interfaces.virtual import VirtualBus
from hypothesis import given
from hypothesis import strategies as st

from exo_bringup.cli import main
from exo_hardware.canopen_bus.candump import Candump

RIGHT_ANGLE = 250_880


def feedback(counts):
    return struct.pack("<ii", counts, 0)


def spaced(data, digits="02X"):
    return " ".join(format(byte, digits) for byte in data)


def plain(identifier, data, interface="can0"):
    return f"  {interface}  {identifier:03X}   [{len(data)}]  {spaced(data)}"


def write_request(node, index, subindex, value):
    return plain(0x600 + node, struct.pack("<BHBI", 0x23 if subindex else 0x2F, index, subindex, value))


LAYOUTS = {
    "plain": plain,
    "-t a": lambda i, data: f" (1700000000.123456){plain(i, data)}",
    "-t d, -t z": lambda i, data: f" (000.000250){plain(i, data)}",
    "-t A": lambda i, data: f" (2024-03-01 12:00:00.123456){plain(i, data)}",
    "-x": lambda i, data: f"  can0  RX - -  {i:03X}   [{len(data)}]  {spaced(data)}",
    "-a": lambda i, data: f"{plain(i, data):50}'{''.join(chr(b) if 31 < b < 127 else '.' for b in data)}'",
    "-i": lambda i, data: f"  can0  {i:03X}   [{len(data)}]  {spaced(data, '08b')}",
    "-S": lambda i, data: f"  can0  {i:03X}   [{len(data)}]  {spaced(data[::-1]).replace(' ', '`')}",
    "-8": lambda i, data: f"  can0  {i:03X}   {{{len(data)}}}  {spaced(data)}",
    "-c": lambda i, data: f"  \x1b[1m\x1b[31mcan0\x1b[0m  {i:03X}   [{len(data)}]  {spaced(data)}",
    "-L": lambda i, data: f"(1700000000.123456) can0 {i:03X}#{data.hex().upper()}",
    "-L -x": lambda i, data: f"(1700000000.123456) can0 {i:03X}#{data.hex().upper()} R",
}


@pytest.fixture
def check(tmp_path, capsys):
    """Returns the JSON, and what was said beside it."""

    def run(lines, *changes, end="\n"):
        (tmp_path / "log").write_text("\n".join(lines) + end)
        words = [word for change in changes for word in ("--set", change)]
        assert main(["check", "x2_transparent", "--capture", str(tmp_path / "log"), "--json", *words]) == 0
        printed, said = capsys.readouterr()
        return json.loads(printed), said

    return run


def test_a_real_x2_s_homed_knees_read_120_degrees_and_its_hips_110(shared, capsys):
    path = shared / "data/can_x2/canDumpBothCrutch5.txt"
    assert main(["check", "x2_transparent", "--capture", str(path), "--json"]) == 0
    printed, said = capsys.readouterr()
    result = json.loads(printed)
    assert list(result) == ["joints", "faults"]
    assert result["faults"] == []  # 0x0F1 and its like are crutches' data, not emergencies
    assert len(result["joints"]) == 4
    for name, angles in result["joints"].items():
        assert list(angles) == ["min", "max"]
        assert math.degrees(angles["max"]) == pytest.approx(120 if "knee" in name else 110, abs=0.05)
        assert math.degrees(angles["min"]) == pytest.approx(0, abs=0.1)
    assert "never heard: left_hip_gauge" in said
    assert "differently" not in said


@pytest.mark.parametrize("layout", LAYOUTS)
@given(frames=st.lists(st.tuples(st.integers(0, 0x7FF), st.binary(max_size=8)), max_size=6))
def test_every_layout_gives_back_its_frames(tmp_path_factory, layout, frames):
    path = tmp_path_factory.getbasetemp() / "layout.log"
    path.write_text("".join(f"{LAYOUTS[layout](*frame)}\n" for frame in frames))
    log = Candump(path)
    assert [(frame.identifier, frame.data) for frame in log] == frames
    assert not log.notes


def test_the_driver_s_own_traffic_as_python_can_logs_it(bench, check, tmp_path):
    rig = bench("canopen")
    with VirtualBus(rig.emulator.channel) as tap:
        rig.backend.configure()
        angles = [rig.backend.read().position]
        rig.backend.activate()
        angles += [rig.run(1, effort=20).position for _ in range(30)]
        with can.CanutilsLogWriter(tmp_path / "tap.log") as writer:
            for message in iter(lambda: tap.recv(0), None):
                message.channel = "can0"
                writer(message)
    result, _ = check((tmp_path / "tap.log").read_text().splitlines())
    assert result["faults"] == []
    for name, seen in zip(rig.robot.names, zip(*angles, strict=True), strict=True):
        assert result["joints"][name] == pytest.approx({"min": min(seen), "max": max(seen)}, abs=1e-12)


def test_remote_extended_and_error_frames_are_no_feedback(check):
    result, said = check(
        [
            plain(0x282, feedback(RIGHT_ANGLE)),
            "  can0       282   [8]  remote request",
            "(1.0) can0 282#R8",
            f"  can0  00000282   [8]  {spaced(feedback(5))}",
            f"(1.0) can0 00000282#{feedback(5).hex()}",
            "  can0  20000004   [8]  00 04 00 00 00 00 00 00   ERRORFRAME",
            "\tcontroller-problem{rx-error-warning}",
        ]
    )
    assert result["joints"] == {"left_knee_flexion": pytest.approx({"min": math.pi / 2, "max": math.pi / 2})}
    assert result["faults"] == ["the CAN controller reports an error frame (line 6)"]
    assert "left out" not in said


@pytest.mark.parametrize("layout", ["plain", "-L"])
def test_a_last_line_cut_anywhere_is_left_out(tmp_path, layout):
    whole = LAYOUTS[layout](0x282, feedback(RIGHT_ANGLE))
    for length in range(3, len(whole) + 1):
        (tmp_path / "log").write_text(f"{whole}\n{whole[:length]}")
        log = Candump(tmp_path / "log")
        assert [frame.data for frame in log] == [feedback(RIGHT_ANGLE)] * (1 + (length == len(whole)))
        assert bool(log.notes) == (length < len(whole))


def test_only_one_of_several_interfaces_is_decoded(check):
    lines = [plain(0x123, b"", "can0"), *[plain(0x281, feedback(0), "can1")] * 2]
    lines += [plain(0x281, feedback(RIGHT_ANGLE), "can2")]
    result, said = check(lines)
    assert result["joints"]["left_hip_flexion"]["max"] == 0
    assert "Only can1 was decoded, not can0, can2 (1 frames that fit the map)" in said
    result, _ = check(lines, "backend=canopen", "bus.interface=can2")
    assert result["joints"]["left_hip_flexion"]["min"] == pytest.approx(math.pi / 2)


def test_faults_come_in_words(check):
    lines = [plain(0x181, b"\x37\x16"), plain(0x182, b"\x78\x17"), *[plain(0x183, b"\x39\x17")] * 2]
    lines += [plain(0x081, bytes(8)), plain(0x084, b"\x10\x23" + bytes(6)), plain(0x281, bytes(4))]
    assert check(lines)[0] == {
        "joints": {},
        "faults": [
            "left_knee_flexion (node 2) has a fault: its statusword is 0x1778 (line 2)",
            "right_hip_flexion (node 3) has a fault: its statusword is 0x1739 (2 times, from line 3)",
            "right_knee_flexion (node 4) sent an emergency: continuous over-current (0x2310) (line 6)",
            "left_hip_flexion (node 1) sends PDO 0x281 with a length of 4, not 8 bytes (line 7)",
        ],
    }


def test_another_mapping_in_the_capture_is_told_and_followed(check):
    swap = [write_request(2, 0x1A01, 1, 0x606C0020), write_request(2, 0x1A01, 2, 0x60640020)]
    refused = [write_request(1, 0x1A01, 1, 0x606C0020), plain(0x581, bytes.fromhex("80011A0102000106"))]
    frames = [plain(0x282, struct.pack("<ii", 7, RIGHT_ANGLE)), plain(0x281, feedback(RIGHT_ANGLE))]
    result, _ = check([write_request(2, 0x1A01, 0, 0), *swap, write_request(2, 0x1A01, 0, 2), *refused, *frames])
    assert [angles["max"] for angles in result["joints"].values()] == pytest.approx([math.pi / 2] * 2)
    (fault,) = result["faults"]
    assert "(node 2): the capture maps transmit PDO 2 differently" in fault
    assert "0x282 [velocity, position], not 0x282 [position, velocity]" in fault


def test_the_robot_file_s_signs_count_and_a_mirrored_knee_is_pointed_out(check):
    mirrored = "robot.overrides={joints: {left_knee_flexion: {encoder_sign: -1}}}"
    result, said = check([plain(0x282, feedback(RIGHT_ANGLE))], mirrored)
    assert result["joints"]["left_knee_flexion"]["min"] == pytest.approx(-math.pi / 2)
    assert "left_knee_flexion leaves its range" in said


def test_the_form_for_a_person(tmp_path, capsys):
    lines = [plain(0x080, b"")] * 30 + [plain(0x191, feedback(counts)) for counts in (1400, 1550)]
    (tmp_path / "log").write_text(
        "\n".join([*lines, "hello", plain(0x282, feedback(RIGHT_ANGLE)), plain(0x3AB, b""), ""])
    )
    assert main(["check", "x2_transparent", "--capture", str(tmp_path / "log")]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    for words in (
        "left_knee_flexion 90.0° to 90.0°",
        "left_hip_flexion/link_torque -16.20 to 32.40 Nm",
        "not in the map: 0x3AB (1)",
        "Faults: none",
        "from line 33",
        "left_hip_gauge (node 17) sent 2 frames beside 30 SYNCs",
        "never heard: left_hip_flexion (node 1)",
    ):
        assert words in printed


@pytest.mark.parametrize(
    ("content", "words"),
    [(b"", "no CAN frame"), (bytes(range(256)), "no CAN frame"), (b"can0 3AB#00\n", "identifiers 0x3AB (1)")],
)
def test_a_file_with_nothing_to_decode_is_bad_input(tmp_path, capsys, content, words):
    (tmp_path / "log").write_bytes(content)
    assert main(["check", "x2_transparent", "--capture", str(tmp_path / "log"), "--json"]) == 2
    printed, said = capsys.readouterr()
    assert not printed
    assert words in said
