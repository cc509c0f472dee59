"""The kinds of XBee, and how one has been set up."""

from typing import Literal

from msgspec import Struct

Family = Literal["802.15.4", "802.15.4-s1", "digimesh", "900hp", "zigbee"]

# The factory settings of each family. A family does not support a setting that is missing here.
_REGISTERS: dict[Family, dict[str, int]] = {
    "802.15.4-s1": {"HV": 0x1744, "VR": 0x10EF, "ID": 0x3332, "CH": 0xC, "MY": 0, "RR": 0},
    "802.15.4": {"HV": 0x4247, "VR": 0x200D, "ID": 0x3332, "CH": 0xC, "MY": 0, "RR": 0, "NP": 108},
    "digimesh": {"HV": 0x4247, "VR": 0x300D, "ID": 0x7FFF, "CH": 0xC, "MT": 3, "TO": 0xC0, "SS": 0, "NP": 73},
    "900hp": {"HV": 0x2344, "VR": 0x8075, "ID": 0x7FFF, "HP": 0, "MT": 3, "TO": 0xC0, "SS": 0, "NP": 256},
    "zigbee": {"HV": 0x4247, "VR": 0x100D, "ID": 0, "MY": 0xFFFE, "SM": 0, "NP": 255},
}
_S1_PAYLOAD_BYTES = 100


class ModemSettings(Struct, frozen=True):
    family: Family = "802.15.4"
    api_mode: int = 1  # 0 is transparent
    baud: int = 115_200
    short_address: bool = True  # 802.15.4 frames arrive with 16-bit senders, as they do between factory-set modules
    max_payload_bytes: int | None = None  # overrides the family's limit

    @property
    def raw(self) -> bool:
        return self.family.startswith("802.15.4")

    @property
    def payload_limit_bytes(self) -> int:
        return self.max_payload_bytes or _REGISTERS[self.family].get("NP", _S1_PAYLOAD_BYTES)

    def registers(self, serial_number: int) -> dict[str, int]:
        registers = {"AP": self.api_mode, "SH": 0x0013A200, "SL": serial_number, "NI": ord(" "), "CE": 0, "EE": 0}
        registers |= _REGISTERS[self.family]
        if "NP" in registers:
            registers["NP"] = self.payload_limit_bytes
        if self.raw and not self.short_address:
            registers["MY"] = 0xFFFE
        return registers
