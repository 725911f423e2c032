"""What follows `--ros-args`, as rclpy reads it."""

import json
import re
import subprocess
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from exo_bringup.extras import require
from exo_bringup.runtime.nodes import NODES
from exo_core.errors import InputError
from exo_core.files.text_file import decode, read_bytes
from exo_core.files.yaml_file import MAX_BYTES

_FILE_FLAG = "--params-file"
_PARAMETER_FLAGS = ("-p", "--param", _FILE_FLAG)
_PARAMETERS_KEY = "ros__parameters"
_ANY_NODE = "a_node_that_only_a_wildcard_names"
_RENAMING = re.compile(r"(\w+:)?__(node|name):=")
_MENDS = {
    "before ros__parameters": "Start the file with the lines '/**:' and '  ros__parameters:', and indent the rest.",
    "same type": "Write all the numbers of a list with a decimal point, or none.",
    "Sequences cannot be key": "ROS has no lists of lists: put this key in the scenario, or give it with --set.",
    "aliasing": "Write the value out: ROS reads no YAML aliases.",
    "params file": "Check the file's indentation and values, and save it as UTF-8.",
    "override rule": "Write -p KEY:=VALUE.",
}
_USUAL_MEND = "Give only ROS's arguments after --ros-args, and exo's own options before it."


class Given(NamedTuple):
    """One parameter that reaches the run."""

    value: Any
    source: str  # the argument that gave it
    by_name: bool  # it names a node of the run; a wildcard also reaches other packages' nodes


class Stray(NamedTuple):
    """Parameters for a node that the run does not have."""

    node: str
    keys: list[str]
    source: str
    beside_own: bool  # the same file also names a node of the run


@dataclass(frozen=True)
class RosArguments:
    name: str  # of the node, after remapping
    namespace: str
    others: list[list[str]]  # each argument that is no parameter, with its value: remappings, log levels
    parameters: dict[str, Given]  # a later argument overrides an earlier one
    strays: list[Stray]

    def for_nodes(self, renaming: bool) -> tuple[str, ...]:
        """The words that are left for rclpy to act on."""
        kept = [words for words in self.others if renaming or not _RENAMING.match(words[-1])]
        return tuple(word for words in kept for word in words)


def read_ros_arguments(words: Sequence[str], node: str, namespace: str) -> RosArguments:
    """The arguments of the process of `node`. Parameters for any of the run's nodes count: they share one scenario."""
    require("rclpy")
    arguments = list(_split(words))
    sources = [each for each in arguments if each[0] in _PARAMETER_FLAGS]
    others = [each for each in arguments if each[0] not in _PARAMETER_FLAGS]
    texts = {each[1]: _read(each[1]) for each in sources if each[0] == _FILE_FLAG and len(each) > 1}
    remaps = [word for each in others for word in each]
    answer = _ask_rclpy(node=node, namespace=namespace, remaps=remaps, sources=sources, nodes=[_ANY_NODE, *NODES])
    own_nodes = [f"{answer['namespace'].rstrip('/')}/{name}" for name in (answer["name"], *NODES)]
    parameters: dict[str, Given] = {}
    strays: list[Stray] = []
    for (flag, value), by_node in zip(sources, answer["parameters"], strict=True):
        source = f"{flag} {value.strip()}"
        parameters |= _for_the_run(by_node, source)
        sections = _file_sections(texts[value], source) if flag == _FILE_FLAG else _rule_sections(value)
        reached = [name for name in sections if any(_matches(name, own) for own in own_nodes)]
        beside_own = any(not name.endswith("*") for name in reached)
        strays += [Stray(name, keys, source, beside_own) for name, keys in sections.items() if name not in reached]
    return RosArguments(answer["name"], answer["namespace"], others, parameters, strays)


def _split(words: Sequence[str]) -> Iterator[list[str]]:
    """Each flag with its value, if it has one."""
    waiting = [word for word in words if word not in ("--ros-args", "--")]
    while waiting:
        count = 2 if waiting[1:] and not waiting[1].startswith("-") else 1
        yield waiting[:count]
        del waiting[:count]


def _read(file: str) -> str:
    text = decode(read_bytes(Path(file), MAX_BYTES))
    if not text.strip():
        raise InputError(f"{file}: the parameter file is empty. Fill it, or leave it out.")
    return text


def _ask_rclpy(**question: Any) -> dict[str, Any]:
    probe = [sys.executable, "-m", "exo_bringup.ros.parameters.probe"]
    done = subprocess.run(
        probe, input=json.dumps(question), capture_output=True, text=True, errors="replace", start_new_session=True
    )
    if done.returncode == 0:
        answer = json.loads(done.stdout.splitlines()[-1])
    else:
        answer = {"error": f"its parser ended with status {done.returncode}. {done.stderr.strip()[-300:]}"}
    if "error" in answer:
        cause = re.sub(r"\s*, at \S+:\d+|\.? Error: error not set", "", answer["error"])
        mend = next((mend for sign, mend in _MENDS.items() if sign in cause), _USUAL_MEND)
        raise InputError(f"ROS does not accept these --ros-args: {cause}. {mend}")
    return dict(answer)


def _for_the_run(by_node: dict[str, dict[str, Any]], source: str) -> dict[str, Given]:
    """A value that one node gets by its name holds for all, in place of a wildcard's."""
    for_all = by_node[_ANY_NODE]
    named: dict[str, tuple[str, Any]] = {}
    for node, parameters in by_node.items():
        for key, value in parameters.items():
            if key in for_all and repr(value) == repr(for_all[key]):
                continue
            first_node, first_value = named.setdefault(key, (node, value))
            if first_node != node and first_value != value and key != "use_sim_time":
                raise InputError(
                    f"{source}: {key} is {first_value} for the node '{first_node}', but {value} for '{node}'. "
                    "The nodes of a run share one scenario: give one value."
                )
    parameters = {key: Given(value, source, False) for key, value in for_all.items()}
    return parameters | {key: Given(value, source, True) for key, (_, value) in named.items()}


def _rule_sections(rule: str) -> dict[str, list[str]]:
    """Of `NODE:KEY:=VALUE`, or of `KEY:=VALUE`, which is for every node."""
    node, _, key = rule.partition(":=")[0].rpartition(":")
    return {f"/{node or '**'}": [key]}


def _file_sections(text: str, source: str) -> dict[str, list[str]]:
    """The keys of a parameter file, by the name or pattern of their node. rclpy shows only those that match."""
    sections: dict[str, list[str]] = {}
    try:
        paths = [path for document in yaml.compose_all(text, yaml.SafeLoader) for path in _paths(document)]
    except yaml.YAMLError as error:
        raise InputError(f"{source}: not valid YAML: {' '.join(str(error).split())}. Check that place.") from None
    for path in paths:
        if _PARAMETERS_KEY in path:
            split = path.index(_PARAMETERS_KEY)
            node = "".join(f"/{part.strip('/')}" for part in path[:split] if part.strip("/"))
            sections.setdefault(node, []).append(".".join(path[split + 1 :]))
    return sections


def _paths(node: yaml.Node) -> list[list[str]]:
    if not isinstance(node, yaml.MappingNode):
        return [[]]
    return [[str(key.value), *rest] for key, value in node.value for rest in _paths(value)]


def _matches(pattern: str, node: str) -> bool:
    """In ROS, `*` stands for one part of a name, and `**` for any number."""
    parts = {"*": r"/\w+", "**": r"(/\w+)*"}
    return bool(re.fullmatch("".join(parts.get(part, f"/{re.escape(part)}") for part in pattern.split("/")[1:]), node))
