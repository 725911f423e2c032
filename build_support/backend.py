"""setuptools' build backend, asking for the message generators only when a wheel needs them."""

from typing import Any

from setuptools import build_meta
from setuptools.build_meta import *  # noqa: F403

from build_support.ros import generator_requirements


def get_requires_for_build_wheel(config_settings: Any = None) -> list[str]:  # type: ignore[no-redef]
    """What pip adds to its isolated build environment."""
    return [*build_meta.get_requires_for_build_wheel(config_settings), *generator_requirements()]
