import math
import struct

import pytest
from canopen.profiles.p402 import State402
from hypothesis import given
from hypothesis import strategies as st

from exo_dynamics.description.robot_loader import load_robot
from exo_hardware.buses.bus_plan import plan_bus
from exo_hardware.buses.bus_settings import BusSettings
from exo_hardware.cia402 import objects as od
from exo_hardware.cia402.fault_codes import describe_fault
from exo_hardware.cia402.layout import Field, Layout
from exo_hardware.cia402.states import State, state_of
from exo_sim.emulated.dictionary import Dictionary, generic_drive
from exo_sim.emulated.drive import Drive

X2 = load_robot("x2")


def x2_knee():
    return plan_bus("canopen", X2, BusSettings(), emulated=True).axes[1]


def test_every_statusword_decodes_as_in_the_canopen_library():
    for word in range(0x10000):
        names = [name for name, (mask, value) in State402.SW_MASK.items() if word & mask == value]
        nonstandard = "FAULT" if word & 0x08 else "UNDEFINED"
        assert str(state_of(word)).upper() == (names[0] if names else nonstandard)


@pytest.mark.parametrize(("transition", "controlword"), State402.TRANSITIONTABLE.items())
def test_the_emulated_drive_follows_the_canopen_library_s_transitions(transition, controlword):
    before, after = (name.replace(" ", "_") for name in transition)
    if before in ("START", "NOT_READY_TO_SWITCH_ON", "FAULT_REACTION_ACTIVE"):
        before = after  # automatic transitions: the emulator is already past them, and must stay
    drive = Drive(Dictionary(generic_drive("canopen", 1)), 0.001, has_brake=False)
    drive.dictionary[od.QUICK_STOP_OPTION] = 6
    drive.state, drive.dictionary[od.CONTROLWORD] = State[before], controlword
    drive.obey()
    expected = "SWITCH_ON_DISABLED" if after == "NOT_READY_TO_SWITCH_ON" else after
    assert state_of(drive.dictionary[od.STATUSWORD]) is State[expected]


@st.composite
def fields_and_values(draw):
    widths = st.sampled_from([8, 16, 32]) if draw(st.booleans()) else st.integers(1, 33)
    kinds = draw(st.lists(st.tuples(widths, st.booleans()), min_size=1, max_size=8))
    fields = [Field(f"f{number}", bits, signed) for number, (bits, signed) in enumerate(kinds)]
    ranges = [
        (-(2 ** (each.bits - 1)), 2 ** (each.bits - 1) - 1) if each.signed else (0, 2**each.bits - 1) for each in fields
    ]
    return fields, {field.name: draw(st.integers(*limits)) for field, limits in zip(fields, ranges, strict=True)}


@given(fields_and_values())
def test_negative_and_unaligned_fields_match_a_bit_by_bit_oracle(case):
    fields, values = case
    wire = [values[field.name] >> bit & 1 for field in fields for bit in range(field.bits)]
    data = bytes(
        sum(bit << place for place, bit in enumerate(wire[start : start + 8])) for start in range(0, len(wire), 8)
    )
    assert Layout(fields).pack(values) == data
    assert list(Layout(fields).unpack(data + b"\xff")) == list(values.values())


def test_a_float_decodes_off_a_byte_boundary():
    layout = Layout([Field("flag", 3), Field("force", 32, real=True)])
    data = (int.from_bytes(struct.pack("<f", -2.5), "little") << 3 | 5).to_bytes(5, "little")
    assert layout.unpack(data) == [5, -2.5]
    assert layout.pack({"flag": 5, "force": -2.5}) == data


@given(
    zero=st.integers(-(2**31), 2**31 - 1) | st.integers(2**31 - 1000, 2**31 - 1), counts=st.integers(-400_000, 400_000)
)
def test_the_position_is_exact_across_the_counter_s_wrap(zero, counts):
    axis = x2_knee()
    axis.zero = zero
    axis.inputs = {"position": struct.unpack("<i", ((zero + counts) % 2**32).to_bytes(4, "little"))[0]}
    assert axis.position == pytest.approx(counts * (math.pi / 2) / 250_880, abs=1e-12)
    assert axis.counts_at(axis.position) == axis.inputs["position"]


@given(st.floats(allow_nan=False, allow_infinity=False, min_value=-1e300, max_value=1e300) | st.floats(-81, 81))
def test_no_effort_becomes_counts_past_the_limit_or_of_the_wrong_sign(effort):
    axis = x2_knee()
    axis.follow(effort, 0, 0)
    sent = axis.outputs["target_torque"] * 0.0390775
    assert abs(sent) <= 80
    assert sent == pytest.approx(max(-80, min(80, effort)), abs=0.02)


@pytest.mark.parametrize(
    ("code", "words"),
    [(0x3210, "over-voltage"), (0x2312, "over-current"), (0x4F00, "temperature"), (0xA000, "unknown")],
)
def test_fault_codes_come_in_words(code, words):
    assert words in describe_fault(code)
    assert f"0x{code:04X}" in describe_fault(code)
