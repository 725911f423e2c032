"""The shape of the source tree."""

import graphlib
from pathlib import Path

import grimp

ROOT = Path(__file__).parents[2]
PACKAGES = [path.parent.name for path in ROOT.glob("exo*/__init__.py")]


def test_no_files_import_each_other_in_a_circle():
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) > 400


def test_a_folder_s_listing_fits_on_half_a_screen():
    folders = [path.parent for package in PACKAGES for path in (ROOT / package).rglob("__init__.py")]
    sizes = {folder: len([each for each in folder.iterdir() if each.name[0] != "_"]) for folder in folders}
    assert len(sizes) > 50
    assert not {folder: size for folder, size in sizes.items() if size > 22}
