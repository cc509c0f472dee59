"""Simulated XBee modules behind pseudo-terminals, and the radio channel between them."""

from sim.xbee.modem import Modem, ModemSettings
from sim.xbee.network import XBeeNetwork

__all__ = ["Modem", "ModemSettings", "XBeeNetwork"]
