"""The error codes of 0x603F and of emergency messages, in words (CiA 301 and CiA 402)."""

_WORDS = {
    0x1000: "generic error",
    0x2000: "current fault",
    0x2220: "continuous over-current inside the drive",
    0x2310: "continuous over-current",
    0x2320: "short circuit or earth leakage at the motor",
    0x2330: "earth leakage at the motor",
    0x2340: "short circuit between motor phases",
    0x3000: "voltage fault",
    0x3110: "supply over-voltage",
    0x3120: "supply under-voltage",
    0x3130: "phase failure",
    0x3210: "DC link over-voltage",
    0x3220: "DC link under-voltage",
    0x4000: "temperature fault",
    0x4110: "ambient temperature too high",
    0x4210: "device too hot",
    0x4310: "drive too hot",
    0x5000: "hardware fault",
    0x6000: "firmware fault",
    0x6010: "firmware reset by its watchdog",
    0x6320: "parameter error",
    0x7000: "fault in an attached module",
    0x7121: "motor blocked",
    0x7300: "sensor fault",
    0x7305: "incremental encoder fault",
    0x7310: "speed sensor fault",
    0x7320: "position sensor fault",
    0x7500: "communication fault",
    0x8000: "monitoring fault",
    0x8100: "communication fault",
    0x8110: "CAN overrun, frames lost",
    0x8120: "CAN controller is error passive",
    0x8130: "the master's node guarding or heartbeat was lost",
    0x8140: "recovered from bus off",
    0x8200: "protocol error",
    0x8210: "PDO too short",
    0x8220: "PDO too long",
    0x8250: "PDO time-out",
    0x8300: "torque control fault",
    0x8400: "velocity control fault",
    0x8611: "following error",
    0x9000: "external error",
    0xFF00: "maker's own code, see the drive's manual",
}


def describe_fault(code: int) -> str:
    """The code's meaning or, since codes form a tree, that of its nearest known group."""
    groups = (code & mask for mask in (0xFFFF, 0xFFF0, 0xFF00, 0xF000))
    words = next((_WORDS[group] for group in groups if group in _WORDS), "unknown code, see the drive's manual")
    return f"{words} (0x{code:04X})"
