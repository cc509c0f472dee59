"""One simulated XBee, and its settings. It has no thread or clock: its owner polls it, and carries what it sends."""

import contextlib
import os
import random
import termios
import threading
import tty
from pathlib import Path
from typing import Literal

from digi.xbee.packets.base import XBeePacket
from msgspec import Struct

from radio.links.xbee_frames import FrameSplitter

Family = Literal["802.15.4", "802.15.4-s1", "digimesh", "900hp", "zigbee"]

# The factory settings of each family. A family does not support a setting that is missing here.
_REGISTERS: dict[Family, dict[str, int]] = {
    "802.15.4-s1": {"HV": 0x1744, "VR": 0x10EF, "ID": 0x3332, "CH": 0xC, "MY": 0, "RR": 0, "CA": 0x2C, "RN": 0},
    "802.15.4": {"HV": 0x4247, "VR": 0x200D, "ID": 0x3332, "CH": 0xC, "MY": 0, "RR": 0, "NP": 108, "CA": 0x41, "RN": 0},
    "digimesh": {"HV": 0x4247, "VR": 0x300D, "ID": 0x7FFF, "CH": 0xC, "MT": 3, "TO": 0xC0, "SS": 0, "NP": 73, "CA": 0},
    "900hp": {"HV": 0x2344, "VR": 0x8075, "ID": 0x7FFF, "HP": 0, "MT": 3, "TO": 0xC0, "SS": 0, "NP": 256},
    "zigbee": {"HV": 0x4247, "VR": 0x100D, "ID": 0, "MY": 0xFFFE, "SM": 0, "NP": 255},
}
_S1_PAYLOAD_BYTES = 100

_AT = 0x08
_AT_QUEUED = 0x09
_AT_REPLY = 0x88
_RAW_SEND = 0x00
_RAW_STATUS = 0x89
_RAW_FROM_LONG = 0x80
_RAW_FROM_SHORT = 0x81
_MESH_SEND = 0x10
_MESH_STATUS = 0x8B
_MESH_RECEIVE = 0x90
_MODEM_STATUS = 0x8A
_OK = 0x00
_UNKNOWN_COMMAND = 0x02
_TOO_LARGE = 0x74
_NO_SHORT_ADDRESS = b"\xff\xfe"
_BROADCAST = b"\x02"
_RSSI = b"\x28"
_WIDTHS = {"HV": 2, "VR": 2, "ID": 2, "MY": 2, "NP": 2, "SH": 4, "SL": 4}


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


class _Body(XBeePacket):  # type: ignore[misc]
    """A frame built from raw bytes, so that the simulator does not share a layout mistake with the real link."""

    def __init__(self, body: bytes) -> None:
        super().__init__()
        self._body = body

    def get_frame_spec_data(self) -> bytearray:
        return bytearray(self._body)


class Modem:
    """The host opens `path`, a symbolic link that stays the same across unplugging. All methods are thread-safe."""

    def __init__(self, path: Path, modem_id: int, settings: ModemSettings | None = None) -> None:
        self.path = path
        self.settings = settings or ModemSettings()
        self.mute = False  # simulates a hang: it neither reads nor writes
        self.noise = 0.0  # the share of bytes that are damaged on the serial line, in each direction
        self._id = modem_id
        self._rng = random.Random(modem_id)
        self._lock = threading.RLock()
        self._terminal: tuple[int, int] | None = None
        self.plug()

    @property
    def url(self) -> str:
        return f"xbee://{self.path}?baud={self.settings.baud}"

    def fileno(self) -> int | None:
        """The descriptor to select on before `poll`. None while the modem is unplugged or mute."""
        terminal = self._terminal
        return terminal[0] if terminal and not self.mute else None

    def plug(self) -> None:
        with self._lock:
            self.unplug()
            # The host's end stays open here too, or ours would report a hang-up whenever no host has it open.
            own, hosts = self._terminal = os.openpty()
            tty.setraw(hosts)
            os.set_blocking(own, False)
            self.path.symlink_to(os.ttyname(hosts))
            self._power_up()

    def unplug(self) -> None:
        with self._lock:
            if self.path.is_symlink():
                self.path.unlink()
            for descriptor in self._terminal or ():
                os.close(descriptor)
            self._terminal = None

    close = unplug

    def reset(self) -> None:
        """Simulates a brown-out: returns to `settings`, losing the host's changes, and reports the reset."""
        with self._lock:
            self._power_up()
            if self.settings.api_mode:
                self._reply(bytes([_MODEM_STATUS, 0]))

    def poll(self) -> list[bytes]:
        """Answers the host, and returns a payload for each transmission that it has caused, repeats included."""
        with self._lock:
            data = self._read()
            if not self.settings.api_mode:
                return self._pass_through(data)
            return [payload for frame in self._splitter.feed(data) for payload in self._handle(bytes(frame[3:-1]))]

    def deliver(self, payload: bytes, sender_id: int) -> None:
        with self._lock:
            address = self.registers["SH"].to_bytes(4) + sender_id.to_bytes(4)
            if not self.settings.api_mode:
                self._write(payload)
            elif not self.settings.raw:
                self._reply(bytes([_MESH_RECEIVE]) + address + _NO_SHORT_ADDRESS + _BROADCAST + payload)
            elif self.settings.short_address:
                self._reply(bytes([_RAW_FROM_SHORT, 0, 0]) + _RSSI + _BROADCAST + payload)
            else:
                self._reply(bytes([_RAW_FROM_LONG]) + address + _RSSI + _BROADCAST + payload)

    def _power_up(self) -> None:
        self.registers = self.settings.registers(self._id)
        self._splitter = FrameSplitter(escaped=self.settings.api_mode == 2)

    def _pass_through(self, data: bytes) -> list[bytes]:
        if data in (b"+++", b"ATCN\r"):
            self._write(b"OK\r")
            return []
        return [data] if data else []

    def _handle(self, body: bytes) -> list[bytes]:
        kind, frame_id = body[0], body[1:2]
        if kind in (_AT, _AT_QUEUED):
            self._answer(frame_id, body[2:4], body[4:])
            return []
        if kind != _MESH_SEND and not (kind == _RAW_SEND and self.settings.raw):
            return []
        payload = body[11 if kind == _RAW_SEND else 14 :]
        fits = len(payload) <= self.settings.payload_limit_bytes
        status = bytes([_OK if fits else _TOO_LARGE])
        if any(frame_id) and kind == _RAW_SEND:
            self._reply(bytes([_RAW_STATUS]) + frame_id + status)
        elif any(frame_id):
            self._reply(bytes([_MESH_STATUS]) + frame_id + _NO_SHORT_ADDRESS + b"\0" + status + b"\0")
        retries = self.registers.get("RR", 0)
        copies = retries + 2 if retries else self.registers.get("MT", 0) + 1
        return [payload] * copies if fits and payload else []

    def _answer(self, frame_id: bytes, command: bytes, value: bytes) -> None:
        name = command.decode("latin-1")
        if name not in self.registers:
            answer = bytes([_UNKNOWN_COMMAND])
        elif value:
            self.registers[name], answer = int.from_bytes(value), bytes([_OK])
        else:
            number = self.registers[name]
            answer = bytes([_OK]) + number.to_bytes(max(_WIDTHS.get(name, 1), (number.bit_length() + 7) // 8))
        if any(frame_id):
            self._reply(bytes([_AT_REPLY]) + frame_id + command + answer)

    def _reply(self, body: bytes) -> None:
        self._write(_Body(body).output(self._splitter.escaped))

    def _read(self) -> bytes:
        if (descriptor := self.fileno()) is not None:
            with contextlib.suppress(BlockingIOError):
                return self._over_the_line(os.read(descriptor, 4096), descriptor)
        return b""

    def _write(self, data: bytes) -> None:
        if (descriptor := self.fileno()) is not None:
            with contextlib.suppress(BlockingIOError):  # a host that does not read loses data
                os.write(descriptor, self._over_the_line(data, descriptor))

    def _over_the_line(self, data: bytes, descriptor: int) -> bytes:
        hosts_speed = termios.tcgetattr(descriptor)[tty.OSPEED]
        damaged = self.noise if hosts_speed == getattr(termios, f"B{self.settings.baud}") else 1.0
        if not damaged:
            return data
        return bytes(self._rng.randrange(256) if self._rng.random() < damaged else byte for byte in data)
