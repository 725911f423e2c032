"""The four buttons on the crutch's handle, from the bits of a joy message to single presses."""

from pydantic import Field, model_validator

from exo_core.settings import Settings

BUTTONS = ("far", "near", "thumb", "trigger")


class ButtonSettings(Settings):
    """Each button's index in `sensor_msgs/Joy.buttons`."""

    far: int = Field(0, ge=0, le=31, description="The far side button")
    near: int = Field(1, ge=0, le=31, description="The near side button")
    thumb: int = Field(2, ge=0, le=31, description="The thumb button")
    trigger: int = Field(3, ge=0, le=31, description="The trigger")
    debounce: float = Field(0.03, ge=0.005, le=0.08, description="For which a change must last, s")

    @model_validator(mode="after")
    def _distinct(self) -> "ButtonSettings":
        if len({self.bit(name) for name in BUTTONS}) < len(BUTTONS):
            raise ValueError("two buttons have the same index. Give each its own.")
        return self

    def bit(self, name: str) -> int:
        """The mask of this button in `Sensors.buttons`."""
        return int(1 << getattr(self, name))


class Debouncer:
    """A press counts once, and only alone: not while another button is down, nor if it was down at the start."""

    def __init__(self, settings: ButtonSettings) -> None:
        self._names = {settings.bit(name): name for name in BUTTONS}
        self._mask, self._debounce = sum(self._names), settings.debounce
        self.reset()

    def reset(self) -> None:
        self._settled = self._seen = self._mask
        self._since = 0.0

    def step(self, buttons: int, time: float) -> str:
        """The button that has just been pressed, or nothing."""
        buttons &= self._mask
        if buttons != self._seen:
            self._seen, self._since = buttons, time
        if buttons == self._settled or time - self._since < self._debounce:
            return ""
        before, self._settled = self._settled, buttons
        return "" if before else self._names.get(buttons, "")
