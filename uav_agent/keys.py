"""The fleet's key and the autopilot's signing key. No message here ever shows what is in their files."""

import codecs
import hashlib
import logging
import os
import re
import secrets
from pathlib import Path

from planner.errors import InputError

log = logging.getLogger(__name__)

KEY_BYTES = 32
OPEN_KEY = bytes(KEY_BYTES)  # known to all: frames are checked for damage, but anybody can forge them
_PREFIX = "cladpp-key-1:"
_KEY_TEXT = re.compile(rf"(?:{_PREFIX})?([0-9a-f]{{{2 * KEY_BYTES}}})", re.IGNORECASE)
_MAX_FILE_BYTES = 4096


def write_key(path: Path) -> bytes:
    """Makes a new key in a new file, which only its owner can read."""
    key = secrets.token_bytes(KEY_BYTES)
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        raise InputError(f"{path}: exists already, and a fleet may depend on it; remove it or name another") from None
    with os.fdopen(descriptor, "w", encoding="ascii") as file:
        file.write(f"{_PREFIX}{key.hex()}\n")
        file.flush()
        os.fsync(descriptor)
    return key


def read_key(path: Path) -> bytes:
    # Dropping all but printable ASCII undoes byte-order marks, UTF-16 and line ends alike.
    found = _KEY_TEXT.fullmatch(re.sub(rb"[^!-~]", b"", _read_secret(path)).decode())
    if not found or bytes.fromhex(found[1]) == OPEN_KEY:
        raise InputError(f"{path}: not a fleet key; make one with `uav-agent keygen FILE`")
    return bytes.fromhex(found[1])


def read_signing_key(path: Path | None) -> bytes | None:
    """The file has one line: 64 hex digits, or a passphrase, which is hashed as Mission Planner and MAVProxy do."""
    if path is None:
        return None
    content = _read_secret(path)
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        line = content.decode("utf-16" if wide else "utf-8-sig").strip("\r\n")
    except UnicodeDecodeError:
        line = ""
    if not line.strip() or not line.isprintable() or len(content) == _MAX_FILE_BYTES:
        raise InputError(f"{path}: not a signing key; expected one line, with a passphrase or 64 hex digits")
    if line.startswith(_PREFIX):
        raise InputError(f"{path}: this is a fleet key, for --key-file; --signing-key-file takes the autopilot's")
    digits = _KEY_TEXT.fullmatch(line.strip())
    return bytes.fromhex(digits[1]) if digits else hashlib.sha256(line.encode()).digest()


def _read_secret(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_FILE_BYTES)
            mode = os.fstat(file.fileno()).st_mode
    except OSError as error:
        raise InputError(f"{path}: cannot read the key file: {error.strerror}") from None
    if os.name == "posix" and mode & 0o004:
        log.warning("%s can be read by every user of this computer: chmod 600 it", path)
    return content


def choose_key(key_file: Path | None, no_key: bool) -> bytes:
    """The key that the options `--key-file` and `--no-key` ask for."""
    if key_file and no_key:
        raise InputError("--key-file and --no-key contradict each other")
    if key_file:
        return read_key(key_file)
    if not no_key:
        raise InputError(
            "a fleet key is needed: make one with `uav-agent keygen FILE`, copy it to every aircraft and give "
            "--key-file FILE; or give --no-key to let anybody in radio range send tasks to this fleet"
        )
    log.warning("no fleet key: anybody in radio range can send tasks and false plans")
    return OPEN_KEY
