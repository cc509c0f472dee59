"""Simulated XBee modules behind pseudo-terminals, and the radio channel between them."""

from sim.xbee.modem import Modem
from sim.xbee.network import XBeeNetwork
from sim.xbee.settings import ModemSettings

__all__ = ["Modem", "ModemSettings", "XBeeNetwork"]
