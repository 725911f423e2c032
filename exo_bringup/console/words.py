"""The robot's condition in words. Where they are HTML, every text that comes from the robot is escaped here."""

import math
import re
from collections.abc import Iterable
from functools import cache
from html import escape
from typing import Any, NamedTuple

from exo_bringup.console.robot_link import SILENCE
from exo_core.files.resources import share_directory

_AMBER = "#b35c00"


class Condition(NamedTuple):
    """What the bar says, as plain text."""

    tone: str  # idle, active or alarm
    title: str
    text: str
    warning: str = ""
    fault: str = ""
    ended: bool = False
    lost: bool = False  # the rest of the page is out of date


def paragraph(text: str, style: str = "") -> str:
    """Escaped text as HTML; `style` is CSS."""
    return f'<div style="margin:.3em .75em;font-size:.85em;overflow-wrap:anywhere;{style}">{escape(text)}</div>'


def condition(status: Any, silence: float) -> Condition:
    """From the newest `BridgeStatus`, if there is one, and the seconds since it came."""
    if status is None or status.stamp.cycle < 0:
        return Condition("idle", "WAITING", "The robot's cycle has not started.")
    fault = status.fault
    if status.ending:
        text = f"The run is over ({status.ending}). {fault}".strip()
        return Condition("alarm" if fault else "idle", "ENDED", text, fault=fault, ended=True)
    if silence > SILENCE:
        text = f"Nothing from the robot for {silence:.0f} s." + f" Last heard: {fault}" * bool(fault)
        return Condition("alarm", "NO SIGNAL", text, fault=fault, lost=True)
    if fault:
        return Condition("alarm", "FAULT", f"{fault}. Mend the cause, reset, then activate.", status.warning, fault)
    if status.active:
        return Condition("active", "ACTIVE", f"{status.stamp.controller} commands the drives.", status.warning)
    text = "The drives keep the safe state." if status.lifecycle == "active" else "The drives are not enabled."
    return Condition("idle", "STOPPED", text, status.warning)


def fixed(content: str, height: float) -> str:
    """Of a constant height (em), so that no button below it moves from under the pointer."""
    return f'<div style="height:{height}em;overflow-y:auto;line-height:1.25">{content}</div>'


def warning(text: str) -> str:
    """A paragraph in amber."""
    return paragraph(text, f"color:{_AMBER};font-weight:600")


def facts(rows: Iterable[tuple[str, str]]) -> str:
    """Keys and their texts, as an HTML table."""
    cells = "".join(
        f'<tr><td style="opacity:.7;width:45%">{escape(key)}</td><td>{escape(text)}</td></tr>' for key, text in rows
    )
    return f'<table style="margin:.3em .75em;font-size:.85em;width:92%;overflow-wrap:anywhere">{cells}</table>'


def timing_rows(status: Any, period: float, latencies: list[float]) -> list[tuple[str, str]]:
    """For `facts`. `period` and `latencies` are in s."""
    cycles, ordered = max(status.stamp.cycle, 1), sorted(latencies) or [0.0]
    answer = (
        f"{1e3 * ordered[len(ordered) // 2]:.2f} ms, at most {1e3 * ordered[-1]:.2f}" if ordered[-1] else "lock-step"
    )
    return [
        ("time", f"{status.header.stamp.sec} s"),
        ("period", f"{1e3 * period:g} ms"),
        ("sensors to command", answer),
        ("missed cycles", f"{status.missed_cycles} ({100 * status.missed_cycles / cycles:.2f}%)"),
        ("rejected commands", str(status.rejected_commands)),
    ]


def phase_rows(phase: Any) -> list[tuple[str, str]]:
    """Any system's phase: its numbers and words, with the message's constants by their names."""
    named, rows = _constants(type(phase).__name__), []
    for field, value in _fields_of(phase).items():
        if field in named:
            flags = [word for number, word in named[field].items() if number & value]
            text = named[field].get(value) or (", ".join(flags) if field == "events" else str(value))
        elif isinstance(value, bool):
            text = "yes" if value else "no"
        elif isinstance(value, float):
            text = f"{value:.2f}" if math.isfinite(value) else "unknown"
        elif isinstance(value, int | str):
            text = str(value)
        else:
            continue
        rows.append((field.replace("_", " "), text or "–"))
    return rows


def _fields_of(phase: Any) -> dict[str, Any]:
    if not hasattr(phase, "number_names"):
        return {field: getattr(phase, field) for field in phase.get_fields_and_field_types()}
    kinds: dict[str, Any] = {"bool": bool, "int": int}  # of an `OwnSignal`, whose arrays are left out
    numbers = zip(phase.number_names, phase.number_types, phase.numbers, strict=False)
    fields = {name: kinds.get(kind, float)(value) for name, kind, value in numbers if "." not in name}
    return fields | dict(zip(phase.text_names, phase.texts, strict=False))


def pilot_panel(phase: Any) -> str:
    """Of a `StepPhase`."""
    words = dict(phase_rows(phase))
    size = f"{phase.length:.2f} m long, {phase.width:.2f} m wide" + f", {phase.height:.2f} m up" * bool(phase.height)
    rows = [(key, words[key]) for key in ("state", "step type", "leg")]
    rows += [
        ("size", f"{phase.size}: {size}" if phase.size else size),
        ("library", phase.library),
        ("steps", words["steps"]),
    ]
    return facts(rows) + warning(phase.refusal)


@cache
def _constants(message: str) -> dict[str, dict[int, str]]:
    """By field. Each paragraph of constants in a .msg file belongs to the next unclaimed field of its type."""
    text = (share_directory() / "exo_interfaces" / "msg" / f"{message}.msg").read_text(encoding="utf-8")
    fields, named = re.findall(r"^(\w+) ([a-z]\w*)", text, re.MULTILINE), {}
    for block in text.split("\n\n"):
        if constants := re.findall(r"^(\w+) ([A-Z_]+)=(\d+)", block, re.MULTILINE):
            field = next((name for kind, name in fields if kind == constants[0][0] and name not in named), "")
            named[field] = {int(number): name.lower().replace("_", " ") for _, name, number in constants}
    return named
