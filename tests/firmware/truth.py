"""What an aircraft really did, by its firmware's simulation and not by its estimator."""

import math
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from pymavlink.quaternion import QuaternionBase

G_MPS2 = 9.81


class Sample(NamedTuple):
    t_s: float
    east_m: float
    north_m: float
    up_m: float
    speed_mps: float
    roll_deg: float
    pitch_deg: float
    load_g: float  # not known on PX4
    throttle_pct: float
    mode: int
    steered: bool  # whether the daemon is sending setpoints


class Truth:
    def __init__(self, vehicle):
        self.samples = []
        self._vehicle = vehicle

    def sample(self):
        vehicle, newest = self._vehicle, self._vehicle.station.newest
        if not vehicle.track or (self.samples and self.samples[-1].t_s == vehicle.track[-1][0]):
            return
        if state := newest.get("SIM_STATE"):
            speed_mps, load_g = math.hypot(state.vn, state.ve), -state.zacc / G_MPS2
            roll_rad, pitch_rad = state.roll, state.pitch
        else:
            state = newest["HIL_STATE_QUATERNION"]
            speed_mps, load_g = math.hypot(state.vx, state.vy) / 100, math.nan
            roll_rad, pitch_rad, _ = QuaternionBase(list(state.attitude_quaternion)).euler
        throttle_pct = newest["VFR_HUD"].throttle if "VFR_HUD" in newest else math.nan
        motion = speed_mps, math.degrees(roll_rad), math.degrees(pitch_rad), load_g, throttle_pct
        self.samples.append(Sample(*vehicle.track[-1], *motion, vehicle.station.mode, vehicle.steered))

    def since(self, t_s=0.0):
        """One array for each of `Sample`'s fields."""
        rows = [sample for sample in self.samples if sample.t_s >= t_s]
        assert rows, "nothing was recorded"
        return SimpleNamespace(**dict(zip(Sample._fields, map(np.array, zip(*rows, strict=True)), strict=True)))

    def error_m(self, t_s, place):
        """How far `place` is from where the aircraft was then: across the ground, and in height."""
        flown = self.since()
        east_m, north_m, up_m = (np.interp(t_s, flown.t_s, axis) for axis in (flown.east_m, flown.north_m, flown.up_m))
        return math.hypot(place.east_m - east_m, place.north_m - north_m), abs(place.up_m - up_m)

    def plot(self, path, fence, peer_track):
        flown = self.since()
        figure = Figure(figsize=(14, 7), layout="constrained")
        rows = {"up_m": (), "speed_mps": (), "roll_deg": ("pitch_deg",), "load_g": (), "throttle_pct": ()}
        axes = figure.subplot_mosaic([["map", name] for name in rows], width_ratios=(2, 3))
        axes["map"].fill(*zip(*fence, strict=True), fill=False, color="grey")
        axes["map"].plot(flown.east_m, flown.north_m, color="tab:red", label="not steered")
        axes["map"].plot(np.where(flown.steered, flown.east_m, np.nan), flown.north_m, label="steered")
        if len(peer_track):
            axes["map"].plot(*np.array(peer_track)[:, 1:3].T, color="tab:green", label="peer")
        axes["map"].set(aspect="equal", xlabel="east_m", ylabel="north_m")
        axes["map"].legend()
        t_s = flown.t_s - flown.t_s[0]
        for name, others in rows.items():
            for column in (name, *others):
                axes[name].plot(t_s, getattr(flown, column), label=column, linewidth=0.8)
            shade = {"transform": axes[name].get_xaxis_transform(), "alpha": 0.1}
            axes[name].fill_between(t_s, 0, 1, where=flown.steered, **shade)
            axes[name].set_xlim(0, t_s[-1] + 1)
            axes[name].legend(loc="upper right")
        figure.savefig(path, dpi=80)
