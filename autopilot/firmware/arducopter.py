"""ArduCopter."""

from autopilot.firmware.multirotor import Multirotor
from autopilot.settings.arducopter import ArduCopterSettings


class ArduCopter(Multirotor):
    name = "ArduCopter"
    guided_mode = 4
    settings_kind = ArduCopterSettings
