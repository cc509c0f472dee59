"""The settings that ArduPlane and ArduCopter share."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

from autopilot.finding import Finding, advice
from autopilot.settings import failsafe
from autopilot.settings.base import Settings, named
from autopilot.settings.failsafe import Action, action_of, failsafe_row, simple_row
from autopilot.settings.fence import SEA_LEVEL, Fence, Limit, no_fence

# The heartbeat does not tell the two apart: a QuadPlane sends whatever Q_MAV_TYPE says, and a bicopter says VTOL.
PLANE_ONLY = "TECS_CLMB_MAX"
COPTER_ONLY = "FRAME_CLASS"

_CEILING_BIT = 0  # of FENCE_TYPE
_CIRCLE_BIT = 1
_SHAPES_BIT = 2
_FLOOR_BIT = 3
_UNION_BIT = 1  # of FENCE_OPTIONS
_ABOVE_HOME = 1  # FENCE_ALT_MAX_TP and FENCE_ALT_MIN_TP, which older versions lack
_DATUMS: dict[float, str] = {0: SEA_LEVEL, _ABOVE_HOME: "home"}
_NO_FORWARDING_BITS = {
    **{f"SERIAL{port}_OPTIONS": 10 for port in range(1, 9)},
    **{f"MAV{channel}_OPTIONS": 1 for channel in range(1, 7)},  # where 4.7 has moved it
}
_LEAST_TRAFFIC_RADIUS_M = 3600  # a minute's notice of a light aircraft
_FIRST_AVOIDING_ACTION = 2  # of AVD_F_ACTION; those below only report

SHARED = named(
    *("FENCE_ENABLE", "FENCE_AUTOENABLE", "FENCE_TYPE", "FENCE_ACTION", "FENCE_OPTIONS", "FENCE_RADIUS"),
    *("FENCE_ALT_MAX", "FENCE_ALT_MIN", "FENCE_ALT_MAX_TP", "FENCE_ALT_MIN_TP"),
    *("BATT_MONITOR", "BATT_LOW_VOLT", "BATT_LOW_MAH", "BATT_FS_LOW_ACT"),
    *("BATT_CRT_VOLT", "BATT_CRT_MAH", "BATT_FS_CRT_ACT"),
    *("ADSB_TYPE", "ADSB_LIST_RADIUS", "ADSB_LIST_ALT", "AVD_ENABLE", "AVD_F_ACTION"),
    *_NO_FORWARDING_BITS,
    "CAM_AUTO_ONLY",
)


class ArduPilotSettings(Settings):
    slow_link_remedy = "give the companion a port of its own, with SERIALn_BAUD at 57600 baud or more"
    fence_actions: ClassVar[Mapping[int, Action]]

    def forwarding(self) -> Finding:
        closed = [name for name, bit in _NO_FORWARDING_BITS.items() if self.parameters.bit(name, bit)]
        found = f"forwarding is off on some ports ({self.parameters.quote(*closed)})"
        return advice(
            "warnings to pilot",
            not closed,
            found if closed else "forwarded to the ground station",
            "clear \"Don't forward mavlink\" on the companion's port and on the telemetry radio's",
        )

    def _messages(self) -> Iterator[Finding]:
        yield self.forwarding()
        yield self._traffic()
        if self.parameters.values.get("CAM_AUTO_ONLY"):
            found = "takes no photos by distance while the agent flies (CAM_AUTO_ONLY 1)"
            yield advice("camera", False, found, "set CAM_AUTO_ONLY to 0: the agent pauses it off the lines")

    def _traffic(self) -> Finding:
        values, quote = self.parameters.values, self.parameters.quote
        if not values.get("ADSB_TYPE"):
            why = quote("ADSB_TYPE") or "this build has none"
            return advice("ADS-B", False, f"off ({why})", "fit a receiver, or have somebody watch for crewed aircraft")
        radius_m = values.get("ADSB_LIST_RADIUS", 0)
        found = f"passes on traffic within {radius_m:g} m" if radius_m else "passes on traffic at any range"
        remedies = []
        if above_m := values.get("ADSB_LIST_ALT"):
            found += f", up to {above_m:g} m above"
        if 0 < radius_m < _LEAST_TRAFFIC_RADIUS_M:
            remedies.append(f"raise ADSB_LIST_RADIUS to {_LEAST_TRAFFIC_RADIUS_M} or more, for a minute's notice")
        if values.get("AVD_ENABLE") and values.get("AVD_F_ACTION", 0) >= _FIRST_AVOIDING_ACTION:
            found += f"; the autopilot also avoids it, blind to the fleet ({quote('AVD_F_ACTION')})"
            remedies.append("set AVD_F_ACTION to 1, unless it should take the aircraft from the agent")
        return advice("ADS-B", not remedies, found, "; ".join(remedies))

    @property
    def _fence_on(self) -> bool:
        return any(self.parameters.values.get(name) for name in ("FENCE_ENABLE", "FENCE_AUTOENABLE"))

    def _fence(self) -> Fence | Finding:
        parameters, values = self.parameters, self.parameters.values
        if "FENCE_ENABLE" not in values:
            return no_fence("no answer for FENCE_ENABLE", "use a build that has one")
        if not self._fence_on:
            return no_fence("FENCE_ENABLE 0", "set one up that holds the field")
        limits = {}
        for name, bit in (
            ("FENCE_RADIUS", _CIRCLE_BIT),
            ("FENCE_ALT_MAX", _CEILING_BIT),
            ("FENCE_ALT_MIN", _FLOOR_BIT),
        ):
            used = parameters.bit("FENCE_TYPE", bit)
            if silent := [one for one in ("FENCE_TYPE", *[name] * used) if one not in values]:
                return Finding("fence", False, f"no answer for {silent[0]}", "check the link, and try again")
            datum = _DATUMS.get(values.get(f"{name}_TP", _ABOVE_HOME), "")
            if used and not datum:
                found = f"cannot be judged: {name} has an unusual datum ({parameters.quote(f'{name}_TP')})"
                return Finding("fence", False, found, f"set {name}_TP to {_ABOVE_HOME}")
            limits[name] = Limit(name, values[name], datum) if used else None
        return Fence(
            binds=True,  # even one that only reports makes the firmware refuse our targets outside it
            radius=limits["FENCE_RADIUS"],
            ceiling=limits["FENCE_ALT_MAX"],
            floor=limits["FENCE_ALT_MIN"],
            uses_stored_shapes=parameters.bit("FENCE_TYPE", _SHAPES_BIT),
            union=parameters.bit("FENCE_OPTIONS", _UNION_BIT),
        )

    def _fence_breach(self) -> Iterator[Finding]:
        if self._fence_on:
            yield simple_row(failsafe.FENCE_BREACHED, self.parameters, "FENCE_ACTION", self.fence_actions)

    def _battery(self, actions: Mapping[int, Action]) -> Finding:
        parameters, values = self.parameters, self.parameters.values
        if not values.get("BATT_MONITOR"):
            unwatched = Action("nothing: the battery is not measured", doubtful=True)
            return failsafe_row(failsafe.BATTERY_LOW, unwatched, parameters, "BATT_MONITOR")
        stages, names = [], []
        for level in ("LOW", "CRT"):
            thresholds = (f"BATT_{level}_VOLT", "{:g} V"), (f"BATT_{level}_MAH", "{:g} mAh left")
            if when := " or ".join(form.format(values[name]) for name, form in thresholds if values.get(name)):
                names.append(f"BATT_FS_{level}_ACT")
                stages.append((when, action_of(parameters, names[-1], actions)))
        if not stages:
            unset = Action("nothing: no level is set", doubtful=True)
            return failsafe_row(failsafe.BATTERY_LOW, unset, parameters, "BATT_LOW_VOLT", "BATT_LOW_MAH")
        words = "; ".join(f"at {when}, {action.words}" for when, action in stages)
        acting = [action for _, action in stages if action is not failsafe.ONLY_WARNS]
        doubtful = not acting or any(action.doubtful for action in acting)
        return failsafe_row(failsafe.BATTERY_LOW, Action(words, doubtful), parameters, *names)
