"""What an XBee's settings say of its use of the air. The figures are from Digi's guides, and none was measured."""

from collections.abc import Callable

from msgspec import Struct

_SX = (0x31, 0x3E)
_SX_868 = 0x45
_900HP = 0x23
NEW_ZEALAND_900HP = 0x2C
_FAST_900HP_FIRMWARE = 0x8  # the first digit of VR
# The RF rate, and the payload that one sender gets through, in bit/s. Where Digi gives no payload, it is half the rate.
_SLOW = (10_000, 8800)
_SX_RATES = {0: _SLOW, 1: (110_000, 55_000), 2: (250_000, 125_000)}  # by BR
_SX_868_RATES = {0: _SLOW, 1: (80_000, 34_600)}
_FAST_900HP = (200_000, 105_000)
_DIGIMESH = (250_000, 27_000)
_ENCRYPTED_DIGIMESH = (250_000, 20_500)
_IEEE_802_15_4 = (250_000, 125_000)


class AirSettings(Struct, frozen=True):
    rf_bits_per_s: int
    payload_bits_per_s: int
    busy_dbm: int | None  # from CA: it waits for any signal above this. None if it does not listen first
    backoff_exponent: int | None  # RN


def read_air_settings(at: Callable[[str], int | None], hardware: int, firmware: int, *, mesh: bool) -> AirSettings:
    """`hardware` is the first byte of HV. `at` gives None for a setting that the module does not have."""
    if hardware in _SX or hardware == _SX_868:
        rates = _SX_868_RATES if hardware == _SX_868 else _SX_RATES
        rate = rates.get(at("BR") or 0, _SLOW)
    elif hardware in (_900HP, NEW_ZEALAND_900HP):
        rate = _FAST_900HP if is_fast_900hp(firmware) else _SLOW
    elif mesh:
        rate = _ENCRYPTED_DIGIMESH if at("EE") else _DIGIMESH
    else:
        rate = _IEEE_802_15_4
    threshold = at("CA")
    return AirSettings(*rate, -threshold if threshold else None, at("RN"))


def is_fast_900hp(firmware: int) -> bool:
    return firmware >> 12 == _FAST_900HP_FIRMWARE
