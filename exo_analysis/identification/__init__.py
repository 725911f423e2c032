"""Joint friction and rotor inertia from a recording."""
