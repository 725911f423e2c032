"""Draws `robot_description`, `tf` and `exo/markers` in one browser, as rviz would."""

from typing import Any
from xml.etree import ElementTree

import numpy as np
from viser import SceneApi
from visualization_msgs.msg import Marker

from exo_core.rotations import from_rpy, to_quaternion

_ROBOT = (89, 107, 128)
_LAST_BONE = (0, 0, -0.2)  # m, of a thigh or shank link that ends in a cuff
_FLAT = {"cast_shadow": False, "receive_shadow": False}


class SceneView:
    """The world slides under the robot, so that a long walk stays in view."""

    def __init__(self, scene: SceneApi, urdf: str) -> None:
        self._scene, self._robot = scene, ElementTree.fromstring(urdf)
        self._frames: dict[str, Any] = {"world": scene.add_frame("/world", show_axes=False)}
        self._markers: dict[tuple[str, int], Any] = {}
        self._grid = scene.add_grid("/world/ground", 12, 12, cell_size=0.25, section_size=1.0, shadow_opacity=0)

    def show(self, transforms: list[Any], markers: list[Any]) -> None:
        """Move the frames and markers to these messages' places, adding those that are new."""
        for each in transforms:
            offset, turn = each.transform.translation, each.transform.rotation
            frame = self._frames.get(each.child_frame_id) or self._add_frame(each.header.frame_id, each.child_frame_id)
            _set(frame, position=(offset.x, offset.y, offset.z), wxyz=(turn.w, turn.x, turn.y, turn.z))
            if each.child_frame_id == "wearer/base_link":
                _set(self._frames["world"], position=(-offset.x, -offset.y, 0.0))
                _set(self._grid, position=(round(offset.x), round(offset.y), 0.0))
        for marker in {(each.ns, each.id): each for each in markers if each.header.frame_id in self._frames}.values():
            self._show_marker(marker)

    def _add_frame(self, parent: str, name: str) -> Any:
        path = f"{self._frames.get(parent, self._frames['world']).name}/{name.replace('/', '_')}"
        self._frames[name] = self._scene.add_frame(path, show_axes=False)
        visuals = [
            visual for link in self._robot.iter("link") if link.get("name") == name for visual in link.iter("visual")
        ]
        drawn = [self._add_visual(f"{path}/visual {index}", visual) for index, visual in enumerate(visuals)]
        joints = [joint for joint in self._robot.iter("joint") if joint.find(f"parent[@link='{name}']") is not None]
        ends = [_numbers(joint.find("origin"), "xyz") for joint in joints]
        if not ends and self._robot.find(f"link[@name='{name}']/inertial") is not None:
            ends = [_LAST_BONE]
        if ends and not any(drawn):  # meshes are the robot PC's files, so such a link is drawn as its bones
            bones = np.array([[np.zeros(3), end] for end in ends])
            self._scene.add_line_segments(f"{path}/bones", bones, _ROBOT, thickness=0.04)
        return self._frames[name]

    def _add_visual(self, path: str, visual: ElementTree.Element) -> Any:
        origin, scene = visual.find("origin"), self._scene
        turn = np.roll(to_quaternion(from_rpy(_numbers(origin, "rpy"))), 1)
        common: dict[str, Any] = {"color": _ROBOT, "position": _numbers(origin, "xyz"), "wxyz": turn, **_FLAT}
        if (box := visual.find("geometry/box")) is not None:
            return scene.add_box(path, dimensions=_numbers(box, "size"), **common)
        if (cylinder := visual.find("geometry/cylinder")) is not None:
            return scene.add_cylinder(path, _numbers(cylinder, "radius")[0], _numbers(cylinder, "length")[0], **common)
        if (sphere := visual.find("geometry/sphere")) is not None:
            return scene.add_icosphere(path, _numbers(sphere, "radius")[0], subdivisions=2, **common)
        return None

    def _show_marker(self, marker: Any) -> None:
        key, shown = (marker.ns, marker.id), marker.action == Marker.ADD
        if shown and key not in self._markers:
            self._markers[key] = self._add_marker(marker)
        if key not in self._markers:
            return
        handle, centre = self._markers[key], marker.pose.position
        _set(handle, visible=shown)
        if shown and marker.points:
            handle.points = _segments(marker)
        elif shown:
            _set(handle, position=(centre.x, centre.y, centre.z))

    def _add_marker(self, marker: Any) -> Any:
        path, size = f"{self._frames[marker.header.frame_id].name}/{marker.ns} {marker.id}", marker.scale
        red, green, blue = (round(255 * share) for share in (marker.color.r, marker.color.g, marker.color.b))
        if marker.points:
            return self._scene.add_line_segments(path, _segments(marker), (red, green, blue), thickness=size.x)
        common: dict[str, Any] = {
            "color": (red, green, blue),
            "opacity": marker.color.a if marker.color.a < 1 else None,
            **_FLAT,
        }
        if marker.type == Marker.CYLINDER:
            return self._scene.add_cylinder(path, size.x / 2, size.z, **common)
        return self._scene.add_icosphere(path, 0.5, subdivisions=2, scale=(size.x, size.y, size.z), **common)


def _set(handle: Any, **properties: Any) -> None:
    """Only what has changed is sent."""
    for name, value in properties.items():
        if np.any(getattr(handle, name) != np.asarray(value)):
            setattr(handle, name, value)


def _segments(marker: Any) -> np.ndarray:
    points = np.array([(point.x, point.y, point.z) for point in marker.points], np.float32)
    return np.stack([points[:-1], points[1:]], axis=1)


def _numbers(element: ElementTree.Element | None, attribute: str) -> Any:
    return tuple(map(float, ("0 0 0" if element is None else element.get(attribute, "0 0 0")).split()))
