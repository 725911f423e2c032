import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from exo_core.errors import InputError
from exo_core.files import yaml_file
from exo_core.files.resources import find_config
from exo_core.files.yaml_file import parse_yaml, read_yaml
from exo_core.settings import validate
from exo_dynamics.description.robot_file import RobotFile

X2 = find_config("robots", "x2").read_text(encoding="utf-8")


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding, end):
    (tmp_path / "robot.yaml").write_bytes(X2.replace("\n", end).encode(encoding, errors="replace"))
    assert read_yaml(tmp_path / "robot.yaml") == yaml.safe_load(X2)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e3", 1000.0),
        ("-.5E-2", -0.005),
        ("010", 10),
        ("0x607C", 0x607C),
        ("1_000", 1000),
        ("1:30", "1:30"),
        ("no", "no"),
        ("2024-05-01", "2024-05-01"),
        ("TRUE", True),
        ("a:\xa01", {"a": 1}),
        ("[&a {x: 1}, &b {<<: *a, x: 2}, {<<: *b}]", [{"x": 1}, {"x": 2}, {"x": 2}]),
    ],
)
def test_values_mean_what_people_expect(text, value):
    assert parse_yaml(text, "--set") == value and type(parse_yaml(text, "--set")) is type(value)


@given(
    st.recursive(
        st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text("abz :#-é"),
        lambda inner: st.lists(inner) | st.dictionaries(st.text("abz"), inner),
    )
)
def test_what_pyyaml_writes_comes_back(data):
    assert parse_yaml(yaml.safe_dump(data), "dump") == data


@given(st.text("ab1:-[]{},&*!<?|'\" \n\t\0", max_size=14))
def test_any_text_gives_data_or_a_message(text):
    try:
        parse_yaml(text, "the file")
    except InputError as error:
        assert str(error).startswith("the file")


ALIASES = "a0: &a0 [0]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a:\n  b: 1\n  c: 2\n  b: 3\n", "line 4: the key 'b' is also on line 2"),
        (b"a:\n\tb: 1\n", "line 2.*not tabs"),
        (b"a: 1\nname: r\xe9sum\xe9\n", "line 2.*UTF-8"),
        (b"a: 1\n---\nb: 2\n", "one document"),
        (b"# nothing\n", "empty"),
        (b"a: !!int x\n", "cannot be built"),
        (b"a: &a [*a]\n", "its own anchor"),
        (b"a: " + b"[" * 100_000, "limit of 50 levels"),
        (ALIASES.encode(), "limit of 200,000 values"),
        (b"#" * (yaml_file.MAX_BYTES + 1), "over the limit of 2 MB"),
    ],
    ids=range(10),
)
def test_refusals(tmp_path, content, message):
    (tmp_path / "bad.yaml").write_bytes(content)
    with pytest.raises(InputError, match=f"bad.yaml.*{message}"):
        read_yaml(tmp_path / "bad.yaml")


def test_a_tag_runs_nothing(tmp_path):
    with pytest.raises(InputError, match="plain data only"):
        parse_yaml(f"a: !!python/object/apply:os.mkdir ['{tmp_path / 'ran'}']", "the file")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("period:", "peroid:", r"^x2: unknown key 'peroid'. Did you mean 'period'\?[^\n]*$"),
        ("max_speed:", "maxspeed:", r"joints.left_hip_flexion.drive.maxspeed'. Did you mean 'max_speed'"),
        ("period: 0.003", "period: 0,003", "decimal point"),
        ("period: 0.003", "period:", "period is empty"),
        ("max_effort: 80", "max_effort: true", "max_effort is true, but it should be a number"),
        ("encoder_sign: 1\n", "encoder_sign: '-1'\n", "without quotes"),
        ("version: 1", "version: 2\nnew_key: 1", r"^x2: it is version 2 .* Update exo.$"),
    ],
)
def test_keys_and_values_that_do_not_fit(old, new, message):
    with pytest.raises(InputError, match=message):
        validate(RobotFile, parse_yaml(X2.replace(old, new), "x2"), "x2")
