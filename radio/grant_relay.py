"""Which requests and grants are still worth passing on, judged by the GRANTS that have been heard."""

import math

from radio.clearance_messages import NUMBERS_PER_S, Grants, Reservation
from radio.neighbour_report import Hearing
from radio.neighbours import Neighbours

AGAIN_AFTER_S = 3.0  # a request that is still open so long after a copy was sent may have lost that copy
_FLOOD_AFTER_S = 11.0  # nearly all requests are granted sooner, and to flood their grants too would choke the relays


class GrantRelay:
    def __init__(self, neighbours: Neighbours) -> None:
        self._neighbours = neighbours
        self._reports: dict[int, Grants] = {}  # the newest of each peer
        # By neighbour, grantor and asker: the number of the request, and when the neighbour could hear its grant.
        self._served: dict[tuple[int, int, int], tuple[int, float]] = {}

    def hear(self, report: Grants) -> None:
        """It must be its sender's newest."""
        self._reports[report.sender] = report

    def is_open(self, asker_id: int, number: int) -> bool:
        """Whether this request may still be waiting for grants."""
        report = self._reports.get(asker_id)
        return report is None or report.number < number or report.asked == number

    def is_of_use(self, reservation: Reservation, neighbour_id: int) -> bool:
        """It is not, once it has been released or this neighbour has granted it."""
        sender, number = reservation.sender, reservation.number
        if not self.is_open(sender, number) and self._reports[sender].flown != number:
            return False
        return neighbour_id not in self._reports or (sender, number) not in self._reports[neighbour_id].granted

    def serve(self, now_s: float, report: Grants, neighbour_ids: list[int]) -> None:
        for asker_id, number in report.granted:
            for one_id in neighbour_ids:
                self._served[one_id, report.sender, asker_id] = number, now_s

    def is_awaited(self, now_s: float, report: Grants, neighbour_id: int) -> bool:
        """Whether it has a grant that this neighbour needs, for itself or to pass on."""
        for asker_id, number in report.granted:
            served_number, served_s = self._served.get((neighbour_id, report.sender, asker_id), (0, -math.inf))
            is_due = served_number != number or now_s > served_s + AGAIN_AFTER_S
            is_late = now_s > number / NUMBERS_PER_S + _FLOOD_AFTER_S
            if is_due and self.is_open(asker_id, number) and self._leads_to(neighbour_id, asker_id, is_late):
                return True
        return False

    def _leads_to(self, neighbour_id: int, asker_id: int, is_late: bool) -> bool:
        """A majority is usually within three hops. It is not if the request `is_late`, and a newcomer needs all."""
        neighbours, asker = self._neighbours, self._reports.get(asker_id)
        if neighbour_id == asker_id:
            return True
        if asker_id not in neighbours.out_of_range:
            return False
        is_newcomer = asker is not None and not asker.is_admitted
        return is_late or is_newcomer or neighbours.by_id[neighbour_id].hearing(asker_id) == Hearing.DIRECT
