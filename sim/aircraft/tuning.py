"""What differs from one fixed wing to the next: its autopilot's gains, and how its airframe answers them."""

from msgspec import Struct


class WingTuning(Struct, frozen=True):
    """The defaults are ArduPlane's own, on its stock simulated airframe, except that turns are coordinated."""

    energy_lag_s: float = 5.0  # ArduPlane's TECS_TIME_CONST
    height_demand_lag_s: float = 3.0  # TECS_HDEM_TCONST
    pitch_damping: float = 0.3  # TECS_PTCH_DAMP
    full_thrust_mps2: float = 14.0  # over three times what the autopilot expects of its motor
    path_rad_per_s: float = 5.0  # the flight path follows its demand as a damped spring
    path_damping_ratio: float = 0.35
    bank_rad_per_s: float = 5.3  # and so does the bank
    bank_damping_ratio: float = 0.49
    turn_share: float = 1.0  # of the coordinated turn at its bank; an airframe that slips makes less


STOCK_TUNING = WingTuning()
