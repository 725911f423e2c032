import re
from pathlib import Path

from exo_hardware.safety.settings import SafetySettings

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/safety.md").read_text(encoding="utf-8")


def test_every_test_that_the_hazard_table_names_exists():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "test").rglob("test_*.py"))
    named = set(re.findall(r"`(test_\w+)`", PAGE))
    assert len(named) > 30 and named <= set(re.findall(r"def (test_\w+)", source))


def test_every_safety_key_is_documented():
    assert [key for key in SafetySettings.model_fields if f"| `{key}` |" not in PAGE] == []
