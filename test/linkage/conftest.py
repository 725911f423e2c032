from functools import cache

import pytest
import yaml

from exo_core.changes import merged
from exo_core.files.resources import find_config
from exo_dynamics.linkage import load_linkage


@pytest.fixture(scope="session")
def shipped():
    return cache(load_linkage)


@pytest.fixture
def written(tmp_path):
    """Writes a linkage file: these keys, laid over those of a shipped linkage if one is named."""

    def write(base=None, **keys):
        data = yaml.safe_load(find_config("linkages", base).read_text("utf-8")) if base else {"version": 1}
        path = tmp_path / "mechanism.yaml"
        path.write_text(yaml.safe_dump(merged(data, keys), sort_keys=False))
        return path

    return write


@pytest.fixture
def four_bar(written):
    """Writes a four-bar in the x-y plane with its ground link along x, assembled with an upright crank."""

    def write(ground, crank, coupler, rocker, **keys):
        def link(name, length, **place):
            joint = {"name": name, "axis": [0, 0, 1]}
            return {"joint": joint, "mass": 1, "com": [length / 2, 0, 0], "inertia": length**2 / 12, **place}

        mechanism = {
            "gravity": [0, -9.81, 0],
            "bodies": {
                "crank": link("crank", crank),
                "coupler": link("coupler", coupler, parent="crank", at=[crank, 0, 0]),
                "rocker": link("rocker", rocker, at=[ground, 0, 0]),
            },
            "loops": {
                "pin": {
                    "between": [{"body": "coupler", "at": [coupler, 0, 0]}, {"body": "rocker", "at": [rocker, 0, 0]}]
                }
            },
            "coordinates": ["crank"],
            "assembly": {"crank": "90 * deg", "coupler": "-80 * deg", "rocker": "100 * deg"},
        }
        return written(**merged(mechanism, keys))

    return write
