"""The Python source of one message's `encode` and `decode`.

Each cycle encodes and decodes every signal, and a loop over the fields would take twice as long. So the functions are
written out field by field, as `dataclasses` does. A leaf's variable is its path, with `_` for each dot; the signal's
own fields have `own_` in front. `SignalCodec.source` shows the result.
"""

from collections.abc import Collection, Iterable, Sequence

from exo_recording.wire.cdr import Leaf

_STAMP = (
    "stamp_run_id, stamp_cycle, stamp_phase_cycle, stamp_plan_cycle, stamp_activation, "
    "stamp_controller, stamp_gain_names"
)
_ENCODE = """
def encode(stamp, signal, channels=NO_CHANNELS):
    time, {stamp}, gains = stamp
    header_stamp_sec, header_stamp_nanosec = divmod(time, 1_000_000_000)
    stamp_gain_values = as_bytes(gains) if gains else b""
    channels_names, channels_units, values = channels
    channels_values = as_bytes(values) if values else b""
    {read_fields}
    extents = ({extents})
    pack, {constants} = packers.get(extents) or new_packer(extents)
    return pack({parts})
"""
_DECODE = """
def decode(data):
    layout = layout_of(data)
    channels_names = ()  # where the message is older than its channels
    name = joint_names  # where it names no joints
    {numbers} = layout.unpack_numbers(data)
    {texts} = layout.texts.values()
    {slices} = layout.slices.values()
    if name != joint_names:
        raise other_joints(name)
    floats = frombuffer(data, FLOAT, layout.floats, 4).copy()  # aligned and writable, as compiled kernels expect

    signal = new_object(Signal)
    {write_fields}
    gains = tuple(floats[stamp_gain_values].tolist()) if stamp_gain_names else ()
    stamp = new_tuple(Stamp, (header_stamp_sec * 1_000_000_000 + header_stamp_nanosec, {stamp}, gains))
    channels = NO_CHANNELS
    if channels_names:
        channels = Channels(channels_names, channels_units, tuple(floats[channels_values].tolist()))
    return new_tuple(Stamped, (stamp, signal, channels))
"""
_NEXT_LINE = "\n    "
_TEXTS, _ARRAYS = ("string", "strings"), ("array", "sequence")
FIXED_TEXTS = ("header.frame_id", "name")  # the same in every message of a run


def varying_leaves(leaves: Sequence[Leaf]) -> list[Leaf]:
    """Those that decide a message's layout, in the order of `encode`'s `extents`."""
    return [leaf for leaf in leaves if leaf.kind != "number" and leaf.path not in FIXED_TEXTS]


def encoder_source(leaves: Sequence[Leaf]) -> str:
    """`extents` has each text, and each array's size in bytes. A packer is `Layout.pack` with its constant parts."""
    read_fields = []
    for leaf in filter(is_own, leaves):
        variable = _variable(leaf)
        read_fields.append(f"{variable} = signal.{leaf.path}")
        if leaf.kind in _ARRAYS:  # another package's stage may give lists, or arrays of other numbers
            is_plain = f"type({variable}) is ndarray and {variable}.dtype is FLOAT"
            read_fields.append(f"{variable} = {variable}.tobytes() if {is_plain} else as_bytes({variable})")
    parts = ["constant_start"]
    for leaf in leaves:
        if leaf.kind in (*_TEXTS, "sequence"):
            parts.append(f"constant_{_variable(leaf)}")
        if leaf.kind not in _TEXTS:
            parts.append(_variable(leaf))
    extents = (_variable(leaf) if leaf.kind in _TEXTS else f"len({_variable(leaf)})" for leaf in varying_leaves(leaves))
    return _ENCODE.format(
        stamp=_STAMP,
        read_fields=_NEXT_LINE.join(read_fields),
        extents=_listed(extents),
        constants=_listed(part for part in parts if part.startswith("constant_")),
        parts=_listed(parts),
    )


def decoder_source(leaves: Sequence[Leaf], installed: Collection[Leaf]) -> str:
    """`leaves` may be a bag's. One that is not `installed` is passed over, so no text from a file becomes code."""
    known = {leaf.path: leaf for leaf in installed}

    def variables(*kinds: str) -> str:
        return _listed(
            _variable(known[leaf.path]) if leaf.path in known else "_" for leaf in leaves if leaf.kind in kinds
        )

    recorded = {leaf.path for leaf in leaves}
    write_fields = [
        f"signal.{leaf.path} = {_value(leaf) if leaf.path in recorded else f'default({leaf.path!r})'}"
        for leaf in filter(is_own, installed)
    ]
    return _DECODE.format(
        stamp=_STAMP,
        numbers=variables("number"),
        texts=variables(*_TEXTS),
        slices=variables(*_ARRAYS),
        write_fields=_NEXT_LINE.join(write_fields),
    )


def is_own(leaf: Leaf) -> bool:
    """Whether it is a field of the signal's dataclass, as opposed to one that every signal's message has."""
    return "." not in leaf.path and leaf.path != "name"


def _variable(leaf: Leaf) -> str:
    return f"own_{leaf.path}" if is_own(leaf) else leaf.path.replace(".", "_")


def _value(leaf: Leaf) -> str:
    """An array's variable holds its slice of `floats`."""
    if leaf.kind not in _ARRAYS:
        return _variable(leaf)
    shape = (-1, *leaf.shape) if leaf.kind == "sequence" else leaf.shape
    return f"floats[{_variable(leaf)}]" + (f".reshape{shape}" if len(shape) > 1 else "")


def _listed(items: Iterable[str]) -> str:
    """With a comma after each, so that a single one makes a tuple too."""
    return "".join(f"{item}, " for item in items)
