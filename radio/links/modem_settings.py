"""Reads the settings of a transparent modem that has SiK's AT commands, as the RFD900 family does. It changes none."""

import re
import time
from collections.abc import Iterable

import serial
from msgspec import Struct

LEAVE_COMMAND_MODE = b"\r\nATO\r\n"

_GUARD_S = 1.2  # the modem needs 1 s of silence around "+++"
_PAUSE_S = 0.3  # ends an answer
_LONGEST_ANSWER_S = 3.0
_LONGEST_ANSWER_BYTES = 8000
_SETTING = re.compile(rb"S[0-9]{1,3}: ?([A-Z_0-9]{1,32})=([0-9]{1,10})\b")
_BANNER = re.compile(rb"[A-Z][ -~]{1,40} on [ -~]{1,40}")


class ModemReport(Struct, frozen=True):
    baud: int
    firmware: str
    settings: dict[str, int]


def read_settings(path: str, bauds: Iterable[int]) -> ModemReport | None:
    """From the first baud rate at which it answers. It takes over 2 s for each, and carries no frames meanwhile."""
    try:
        with serial.Serial(path, timeout=_PAUSE_S, write_timeout=_PAUSE_S, exclusive=True) as port:
            for port.baudrate in bauds:
                if _enters_command_mode(port):
                    return _report(port)
    except (OSError, ValueError):  # it has gone, or lacks that baud rate
        pass
    return None


def parse_report(baud: int, version_answer: bytes, settings_answer: bytes) -> ModemReport:
    banner = _BANNER.search(version_answer)
    settings = {name.decode(): int(value) for name, value in _SETTING.findall(settings_answer)}
    return ModemReport(baud, banner[0].decode() if banner else "unknown firmware", settings)


def _enters_command_mode(port: serial.Serial) -> bool:
    time.sleep(_GUARD_S)
    port.reset_input_buffer()
    port.write(b"+++")
    deadline_s, heard = time.monotonic() + _GUARD_S + _PAUSE_S, b""
    while b"OK\r" not in heard and time.monotonic() < deadline_s:
        heard = heard[-2:] + port.read(port.in_waiting or 1)
    return b"OK\r" in heard


def _report(port: serial.Serial) -> ModemReport:
    try:
        return parse_report(port.baudrate, _ask(port, b"ATI"), _ask(port, b"ATI5"))
    finally:
        port.write(b"ATCN\r" + LEAVE_COMMAND_MODE)  # the first is for an XBee in transparent mode


def _ask(port: serial.Serial, command: bytes) -> bytes:
    port.write(command + b"\r\n")
    deadline_s, answer = time.monotonic() + _LONGEST_ANSWER_S, b""
    while time.monotonic() < deadline_s and (more := port.read(port.in_waiting or 1)):
        answer = (answer + more)[-_LONGEST_ANSWER_BYTES:]
    return answer
