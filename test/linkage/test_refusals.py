"""What cannot exist or cannot move is refused, with its name or its time."""

import numpy as np
import pytest

from exo_core.errors import InputError
from exo_dynamics.linkage import check_linkage, load_linkage


def leg(**keys):
    return {"bodies": {"leg": keys}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (leg(inertia=[0.1, 0.1, 0.5]), r"bodies\.leg: .*impossible.*sum of the other two"),
        (leg(inertia=[1, 1, 1, 2, 0, 0]), r"bodies\.leg: .*none can be negative"),
        (leg(inertia=[1, 1]), r"bodies\.leg: give the inertia as"),
        (leg(mass=-1), r"bodies\.leg: a mass of -1 kg"),
        (leg(mass=0), r"bodies\.leg: .*without mass"),
        (leg(mass="m44"), r"bodies\.leg\.mass: unknown name 'm44'. Did you mean 'm4'"),
        (leg(mass="13,3"), r"bodies\.leg\.mass: '13,3' is not a formula"),
        (leg(mass="open('x')"), "is not a formula"),
        (leg(mass="1 / dx"), "divides by zero"),
        (leg(mass="sqrt(-1)"), "not a finite real"),
        (leg(mass=float("nan")), "not a finite real"),
        (leg(mass=True), "should be a number"),
        (leg(com=[0, 1]), r"bodies\.leg\.com: expected \[x, y, z\]"),
        (leg(mas=1), "Did you mean 'mass'"),
        (leg(parent="link4"), r"bodies\.leg\.parent: 'link4' is unknown"),
        (leg(parent="leg"), "its own ancestor"),
        (leg(joint={"axis": [0, 0, 0]}), "needs a direction"),
        (leg(joint={"name": "q3"}), "'q3' appears twice"),
        ({"parameters": {"L1": "L3", "L3": "L1"}}, "L1 -> L3 -> L1 is circular"),
        ({"parameters": {"L2": 0.01}}, r"loop 'four_bar' \(bodies link1, link3, link2\) cannot close: .* 219 mm"),
        ({"parameters": {"dy": 2}}, "cannot close"),
        ({"parameters": {"L3": "L1"}, "assembly": {"q1": "pi / 2", "q3": "pi / 2", "q23": 0}}, "singular pose of loop"),
        ({"coordinates": ["q1", "q4", "q3"]}, "mobility .* is 2, but 3"),
        ({"bodies": {"link2": {"joint": {"axis": [0, 1, 1]}}}}, "link2"),
        ({"bodies": {"foot": {"parent": "leg", "joint": {"name": "q5", "axis": [1, 0, 0]}}}}, "foot is 3, but 2"),
        ({"coordinates": ["q3", "q4"]}, "'q1' has a drive"),
        ({"follows": {"hip_flexion": "q3"}}, "do not fix the assembled pose"),
        ({"follows": {"hip_flexion": "q5"}}, "follows: unknown name 'q5'"),
        ({"users": {"80kg": {"parameters": {"m5": 1}}}}, "'m5' is no parameter"),
        ({"version": 2}, "newer"),
        ({"stage": {}}, "Did you mean 'stages'"),
    ],
)
def test_a_bad_file_is_named_with_the_place(written, changes, message):
    with pytest.raises(InputError, match=rf"mechanism\.yaml.*{message}"):
        check_linkage(written("etmicae_hip", **changes))


@pytest.mark.parametrize("name", ["etmicae_hip", "four_bar_knee"])
def test_the_shipped_files_pass(name):
    assert any(line.startswith("mobility 2") for line in check_linkage(name))


def test_the_branch_must_be_chosen(written, four_bar):
    path = four_bar(0.3, 0.1, 0.3, 0.2)
    path.write_text(path.read_text().replace("  rocker: 100 * deg\n", ""))
    with pytest.raises(InputError, match="Choose the branch with a rough position for rocker"):
        load_linkage(path)


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"user": "70kg"}, "80kg"), ({"stage": "basic"}, "parallelogram"), ({"parameters": {"l1": 1}}, "L1")],
)
def test_an_unknown_choice_lists_the_valid_ones(keys, message):
    with pytest.raises(InputError, match=message):
        load_linkage("etmicae_hip", **keys)


def test_a_loop_that_opens_names_the_first_such_time(four_bar):
    # The coupler and the rocker reach 0.5 m, which the crank's tip passes at a right angle.
    linkage = load_linkage(four_bar(0.4, 0.3, 0.3, 0.2, assembly={"crank": 1, "coupler": -1.2, "rocker": 1.2}))
    time = np.arange(0, 2, 0.01)
    with pytest.raises(InputError, match=r"at t = 0\.580 s, .*loop 'pin'.* cannot close.*locks at crank = 1\.571"):
        linkage.inverse_dynamics(1 + time[:, None], [1], [0], time)
    with pytest.raises(InputError, match="singular pose of loop 'pin'"):
        linkage.positions([np.pi / 2])
    with pytest.raises(InputError, match=r"at t = 0\.\d+ s, .*loop 'pin'"):
        linkage.simulate([1], [15], 1)


def test_a_parallelogram_is_not_followed_through_its_fold(shipped):
    hip = shipped("etmicae_hip", "80kg", "parallelogram")
    with pytest.raises(InputError, match=r"at sample 1, .* beyond a singular pose of loop 'four_bar'.* q1 = 1\.57"):
        hip.positions([[1.5, 0], [1.7, 0]])
    with pytest.raises(InputError, match=r"at t = 0\.1\d+ s, .*singular"):
        hip.simulate([0, 0], [12, 0], 1)


def test_of_two_loops_the_one_at_fault_is_named(four_bar):
    pivot = {"axis": [0, 0, 1]}
    bodies = {
        "rod": {"parent": "rocker", "at": [0.2, 0, 0], "joint": {"name": "rod", **pivot}},
        "lever": {"at": [0.5, 0, 0], "joint": {"name": "lever", **pivot}},
    }
    loops = {"outer": {"between": [{"body": "rod", "at": [0.25, 0, 0]}, {"body": "lever", "at": [0.1, 0, 0]}]}}
    linkage = load_linkage(four_bar(0.3, 0.1, 0.3, 0.2, bodies=bodies, loops=loops, assembly={"rod": -2, "lever": 1.5}))
    with pytest.raises(InputError, match="loop 'outer'"):
        linkage.positions([3.5])
    with pytest.raises(InputError, match="loop 'outer'"):
        linkage.positions([np.pi / 2 + 2 * np.pi])


def test_a_joint_that_moves_no_inertia_has_no_forward_dynamics(written):
    hip = load_linkage(written("etmicae_hip", **leg(efforts="gravity")))
    with pytest.raises(InputError, match=r"joint 'q4' moves no inertia.*body 'leg'"):
        hip.forward_dynamics([0, 0], [0, 0], [0, 0])


def test_a_spring_too_stiff_to_integrate_does_not_hang(written):
    hip = load_linkage(written("etmicae_hip", **leg(joint={"spring": {"stiffness": 1e12}})))
    with pytest.raises(InputError, match=r"at t = 0\.00\d s, the motion is too fast"):
        hip.simulate([0, 0.1], [0, 0], 5)


def test_a_linkage_that_falls_into_a_fold_has_no_equilibrium(four_bar):
    keys = {"gravity": [-9.81, 0, 0], "assembly": {"crank": 1.5, "coupler": -1.8, "rocker": 2.2}}
    with pytest.raises(InputError, match=r"no equilibrium.*loop 'pin'"):
        load_linkage(
            four_bar(0.4, 0.3, 0.3, 0.2, bodies={"coupler": {"efforts": "none"}, "rocker": {"efforts": "none"}}, **keys)
        ).equilibrium()


@pytest.mark.parametrize(
    ("q", "message"),
    [
        ([0, 0, 0], r"shape \(3,\). Give 2 numbers \(q1, q4\)"),
        (0.1, "shape"),
        ([[0, 0], [0]], "not an array of numbers"),
        (np.zeros((2, 2)), "shapes differ"),
        ([[0, 0], [0, np.nan], [0, 0]], "at sample 1, q is not finite"),
        ([1e9, 0], "Give radians"),
    ],
)
def test_bad_samples(shipped, q, message):
    with pytest.raises(InputError, match=message):
        shipped("etmicae_hip").inverse_dynamics(q, np.zeros((3, 2)), [0, 0])
