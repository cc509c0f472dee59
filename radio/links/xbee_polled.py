"""An XBee link whose frames pass on its owner's thread, so that each costs one wake-up and not two."""

import threading

from digi.xbee.packets.base import XBeeAPIPacket

from radio.links.link import OnFrame
from radio.links.xbee import XBeeLink
from radio.links.xbee_port import XBeePort
from radio.links.xbee_setup import Module


class PolledXBeeLink(XBeeLink):
    """Its own thread does all that waits: it opens the port and sets the module up. Then it lends the port out.

    Call `poll`, `send` and `close` on one thread. The first two never wait, and give the port back at any fault.
    """

    def __init__(self, path: str, baud: int, on_frame: OnFrame) -> None:
        self._lent: tuple[XBeePort, Module] | None = None
        self._given_back = threading.Event()
        self._failure: Exception | None = None
        self._writing = False
        super().__init__(path, baud, on_frame)

    def fileno(self) -> int | None:
        return self._lent[0].fileno() if self._lent else None

    def poll(self) -> None:
        if self._lent:
            port = self._lent[0]
            try:
                if self._writing:
                    self._writing = port.write_waiting()
                if not self._receive(port, port.read_waiting()):
                    self._give_back(None)
            except Exception as failure:
                self._give_back(failure)

    def send(self, frame: bytes) -> None:
        if self._lent:
            try:
                self._broadcast(*self._lent, frame)
            except Exception as failure:
                self._give_back(failure)

    def close(self) -> None:
        self._closing.set()
        self._give_back(None)
        super().close()

    def _carry(self, port: XBeePort, module: Module) -> None:
        self._given_back.clear()
        self._failure, self._lent = None, (port, module)
        self._came_up(module.description)
        if not self._closing.is_set():
            self._given_back.wait()
        self._lent = None
        if self._failure:
            raise self._failure

    def _give_back(self, failure: Exception | None) -> None:
        self._lent, self._failure, self._writing = None, failure, False
        self._given_back.set()

    def _write(self, port: XBeePort, packet: XBeeAPIPacket) -> None:
        self._writing = port.write_waiting(packet)
