from xml.etree import ElementTree

import pytest
import xacro
from hypothesis import given
from hypothesis import strategies as st

from exo_core.errors import InputError
from exo_core.files.resources import share_directory
from exo_dynamics.description.urdf_file import read_urdf
from exo_dynamics.description.xacro_expression import Interpreter


def write(path, body, above=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f'{above}<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro">{body}</robot>')
    return path


def canonical(robot):
    return ElementTree.canonicalize(ElementTree.tostring(robot), strip_text=True)


def check_against_xacro(path, arguments):
    expected = ElementTree.fromstring(xacro.process_file(str(path), mappings=dict(arguments)).toxml())
    assert canonical(read_urdf(path, arguments)) == canonical(expected)


@pytest.mark.parametrize(
    "path", sorted((share_directory() / "config" / "robots").glob("*.xacro")), ids=lambda path: path.name
)
def test_shipped_robots_expand_as_xacro_does(path):
    check_against_xacro(path, {})


def test_xacros_features_expand_as_xacro_does(tmp_path):
    (tmp_path / "sizes.yaml").write_text("thigh: {length: !millimeters 400, stops: [!degrees -30, 2]}\n")
    write(
        tmp_path / "parts.xacro",
        '<xacro:property name="mass" value="2"/><xacro:macro name="m" params="n *b">'
        '<link name="${n}"><xacro:insert_block name="b"/></link></xacro:macro>',
    )
    expressions = [
        "sizes.thigh.length + sizes['thigh']['stops'][0]",
        "sizes.get('shank', 3) ** 2 // 2 % 3",
        "parts.mass * math.cos(radians(60)) if 'thigh' in sizes and not 1 > 2 > 0 else None",
        "' '.join([str(-x) for x in python.range(4) if x])",
        "list(map(float, xacro.tokenize('1, 2;3')))[::-1]",
        "'%.2f_%s' % (pi, 'Left'.lower()[0])",
        "python.sorted(dict(b=1, a=2).keys()), python.sum([1, 2]), round(2.567, 1), max([1, -2], key=fabs)",
        "python.type(1.0) == float, '$(arg side)'.replace('l', 'L').startswith('L')",
    ]
    body = (
        '<xacro:arg name="side" default="right"/><xacro:include filename="parts.xacro" ns="parts"/>'
        '<xacro:include filename="absent.xacro" optional="true"/>'
        """<xacro:property name="sizes" value="${xacro.load_yaml('sizes.yaml')}"/>"""
        """<xacro:if value="$(eval side == 'left')">"""
        '<xacro:parts.m n="$(arg side)_thigh"><inertial/></xacro:parts.m></xacro:if>'
    )
    body += "".join(f'<link name="${{{each.replace(">", "&gt;")}}}"/>' for each in expressions)
    check_against_xacro(write(tmp_path / "robot.xacro", body), {"side": "left"})


@given(
    st.recursive(
        st.integers(-9, 9).map(str) | st.floats(0.1, 9).map(str),
        lambda inner: st.builds(
            "({} {} {})".format, inner, st.sampled_from(["+", "-", "*", "<", "==", "and", "or"]), inner
        ),
        max_leaves=8,
    )
)
def test_arithmetic_agrees_with_python(expression):
    assert Interpreter().evaluate(expression, {}) == eval(expression)


@pytest.mark.parametrize(
    ("main", "included"),
    [
        ("legs/urdf/robot.xacro", "legs/urdf/parts/a.xacro"),  # in its package
        ("src/bringup/urdf/robot.xacro", "src/legs/urdf/parts/a.xacro"),  # in a package beside it
        ("copied/robot.xacro", "copied/a.xacro"),  # with no package
        ("copied/robot.xacro", "install/share/legs/urdf/parts/a.xacro"),
    ],
)
def test_find_needs_no_built_workspace(tmp_path, monkeypatch, main, included):
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path / "install"))
    write(tmp_path / included, '<mesh filename="file://$(find legs)/thigh.stl"/>')
    robot = read_urdf(write(tmp_path / main, '<xacro:include filename="$(find legs)/urdf/parts/a.xacro"/>'))
    assert robot.find("mesh").get("filename") == "package://legs/thigh.stl"


def test_a_missing_include_is_an_error_unless_it_can_be_noted(tmp_path):
    path, notes = write(tmp_path / "r.xacro", '<xacro:include filename="$(find sim)/r.gazebo"/><xacro:imu/><link/>'), []
    with pytest.raises(InputError, match=r"r\.gazebo is included"):
        read_urdf(path)
    assert len(read_urdf(path, notes=notes)) == 1 and "r.gazebo" in notes[0] and "'imu'" in notes[1]


@pytest.mark.parametrize(
    ("encoding", "declared"),
    [("utf-8-sig", "utf-8"), ("utf-16", "utf-8"), ("utf-8", "utf-16"), ("cp1252", "windows-1252")],
)
def test_encodings_and_undeclared_prefixes(tmp_path, encoding, declared):
    text = f'\n<?xml version="1.0" encoding="{declared}"?><robot><link name="genou_é"/><sensor:camera/></robot>'
    (tmp_path / "r.urdf").write_text(text, encoding=encoding)
    assert read_urdf(tmp_path / "r.urdf").find("link").get("name") == "genou_é"


@pytest.mark.parametrize(
    "text",
    [
        "${__import__('os').mkdir('MARK')}",
        "${open('MARK', 'w')}",
        "${[c for c in ().__class__.__base__.__subclasses__()]}",
        "${(lambda: xacro.load_yaml.__globals__['os'].mkdir('MARK'))()}",
        "${python.vars(xacro.load_yaml)}",
        "${(x for x in [1]).gi_frame}",
        "${python.type(xacro.load_yaml).mro()}",
        "$(eval '{0.real}'.format(1))",
        "$(env HOME)",
        "$(command mkdir MARK)",
    ],
)
def test_expressions_reach_nothing_outside(tmp_path, text):
    path = write(tmp_path / "r.xacro", f'<link name="{text.replace("MARK", str(tmp_path / "ran"))}"/>')
    with pytest.raises(InputError, match=r"r\.xacro"):
        read_urdf(path)
    assert not (tmp_path / "ran").exists()


def doubling(first, step, last):
    return first + "".join(step.format(n=n + 1, m=n) for n in range(40)) + last


BEYOND_LIMITS = {
    "recursion": '<xacro:macro name="m"><xacro:m/></xacro:macro><xacro:m/>',
    "self-inclusion": '<xacro:include filename="r.xacro"/>',
    "macros": doubling(
        '<xacro:macro name="m0"><a/></xacro:macro>',
        '<xacro:macro name="m{n}"><xacro:m{m}/><xacro:m{m}/></xacro:macro>',
        "<xacro:m40/>",
    ),
    "properties": doubling(
        '<xacro:property name="p0" value="ab"/>',
        '<xacro:property name="p{n}" value="${{p{m}}}${{p{m}}}"/>',
        '<a b="${p40}"/>',
    ),
    "lists": doubling(
        '<xacro:property name="p0" value="ab"/>',
        '<xacro:property name="p{n}" value="${{[p{m}, p{m}]}}"/>',
        '<a b="${p40}"/>',
    ),
    "text": f'<xacro:property name="p" value="{"a" * 1_000_000}"/><a b="{"${p}" * 999}"/>',
    "power": '<a b="${9 ** 9 ** 9}"/>',
    "repetition": '<a b="${[0] * 10 ** 10}"/>',
    "range": '<a b="${list(range(10 ** 10))}"/>',
    "loops": '<a b="${[0 for a in range(9999) for b in range(9999) if 0]}"/>',
    "width": """<a b="${'%9999999999d' % 1}"/>""",
    "depth": "<a>" * 60 + "</a>" * 60,
    "elements": "<a/>" * 50_001,
    "size": " " * 10_000_001,
}


@pytest.mark.parametrize("name", BEYOND_LIMITS)
def test_limits(tmp_path, name):
    with pytest.raises(InputError, match=r"r\.xacro.*(limit|too large|too wide)"):
        read_urdf(write(tmp_path / "r.xacro", BEYOND_LIMITS[name]))


def test_entities_are_refused(tmp_path):
    (tmp_path / "private.txt").write_text("private")
    for entity in ('"text"', f'SYSTEM "{(tmp_path / "private.txt").as_uri()}"'):
        with pytest.raises(InputError, match="line 1: the entity 'e'"):
            read_urdf(write(tmp_path / "r.urdf", "&e;", above=f"<!DOCTYPE robot [<!ENTITY e {entity}>]>"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<robot>\n<link>\n</robot>", "line 3: not valid XML: mismatched tag"),
        ("<sdf/>", "<sdf>, not <robot>"),
        ("", "empty"),
        ('<robot xmlns:xacro="x"><a b="${thigh / 2}"/></robot>', "'thigh' is not defined"),
        ('<robot xmlns:xacro="x"><a b="$(arg side)"/></robot>', "argument 'side' has no default"),
    ],
)
def test_broken_files(tmp_path, text, message):
    (tmp_path / "r.urdf").write_text(text)
    with pytest.raises(InputError, match=message):
        read_urdf(tmp_path / "r.urdf")
