"""Links that carry frames to every other member of the fleet: an XBee, or UDP."""

from radio.links.link import Link
from radio.links.url import open_link

__all__ = ["Link", "open_link"]
