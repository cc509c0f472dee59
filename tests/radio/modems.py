"""Transparent serial modems on pseudo-terminals, and a multipoint network that carries their bytes badly."""

import contextlib
import os
import random
import termios
import threading
import tty

MULTIPOINT = {"SERIAL_SPEED": 57, "AIR_SPEED": 64, "NETID": 25, "MAVLINK": 1, "NODEID": 2, "NODEDESTINATION": 255}


class TransparentModem:
    """The host opens `path`. It has SiK's AT commands unless `settings` is None, and garbles at another baud rate."""

    def __init__(self, path, settings=MULTIPOINT, baud=57_600):
        self.path, self.settings, self.baud = path, settings, baud
        self.url = f"modem:{path}"
        self.in_command_mode = False
        self._typed = b""
        self._terminal = None
        self._lock = threading.RLock()
        self.plug()

    def plug(self):
        with self._lock:
            own, hosts = self._terminal = os.openpty()  # the host's end stays open, or ours would hang up
            tty.setraw(hosts)
            os.set_blocking(own, False)
            self.path.symlink_to(os.ttyname(hosts))

    def close(self):
        """Unplugs it."""
        with self._lock:
            self.path.unlink(missing_ok=True)
            for descriptor in self._terminal or ():
                os.close(descriptor)
            self._terminal = None

    def read(self):
        """What the host has given it to transmit."""
        with self._lock:
            data = b""
            with contextlib.suppress(BlockingIOError):
                data = self._at_host_baud(os.read(self._terminal[0], 4096)) if self._terminal else b""
            if data == b"+++" and self.settings is not None:
                self.in_command_mode = True
                self._to_host(b"OK\r\n")
                return b""
            self._typed += data
            while self.in_command_mode and b"\r" in self._typed:
                line, _, self._typed = self._typed.partition(b"\r")
                self._obey(line.strip())
            if self.in_command_mode:
                return b""
            data, self._typed = self._typed, b""
            return data

    def write(self, data):
        """What it has received by radio."""
        if not self.in_command_mode:
            self._to_host(data)

    def _obey(self, command):
        self._to_host(command + b"\r\n")
        if command == b"ATI":
            self._to_host(b"RFD SiK 2.86 on RFD900x\r\n")
        elif command == b"ATI5":
            lines = (f"S{number}:{name}={value}\r\n" for number, (name, value) in enumerate(self.settings.items()))
            self._to_host("".join(lines).encode())
        elif command == b"ATO":
            self.in_command_mode = False

    def _to_host(self, data):
        with self._lock, contextlib.suppress(BlockingIOError):
            if self._terminal:
                os.write(self._terminal[0], self._at_host_baud(data))

    def _at_host_baud(self, data):
        matched = termios.tcgetattr(self._terminal[1])[4] == getattr(termios, f"B{self.baud}")
        return data if matched else bytes((byte * 37 + 11) % 256 for byte in data)


class Multipoint:
    """Each of `members` has `read` and `write`, and hears all the others.

    Bytes travel in packets of up to `packet_bytes`, cut anywhere, and the packets of one step go out in turns. Each
    listener loses a packet with the chance `loss`, and has each byte changed with the chance `corruption`.
    """

    def __init__(self, members=(), *, packet_bytes=65_536, loss=0.0, corruption=0.0):
        self.members = list(members)
        self.packet_bytes, self.loss, self.corruption = packet_bytes, loss, corruption
        self.sent_bytes = self.lost_packets = self.changed_bytes = 0
        self._random = random.Random(1)

    def step(self):
        waiting = {number: member.read() for number, member in enumerate(self.members)}
        while any(waiting.values()):
            for sender, data in waiting.items():
                size = self._random.randint(self.packet_bytes // 8, self.packet_bytes)
                waiting[sender] = data[size:]
                if data:
                    self._broadcast(sender, data[:size])

    @contextlib.contextmanager
    def running(self):
        stop = threading.Event()

        def run():
            while not stop.wait(0.01):
                self.step()

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        try:
            yield self
        finally:
            stop.set()
            thread.join()

    def _broadcast(self, sender, packet):
        chance = self._random
        self.sent_bytes += len(packet)
        for listener in self.members[:sender] + self.members[sender + 1 :]:
            if chance.random() < self.loss:
                self.lost_packets += 1
                continue
            heard = bytearray(packet)
            for at in range(len(heard) if self.corruption else 0):
                if chance.random() < self.corruption:
                    heard[at] ^= chance.randrange(1, 256)
                    self.changed_bytes += 1
            listener.write(bytes(heard))
