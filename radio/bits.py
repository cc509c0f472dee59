"""Numbers packed into bits, most significant first."""

from collections.abc import Iterable

from msgspec import Struct


class Scale(Struct, frozen=True):
    """How a quantity is sent: as a whole number of `step`s, counted from the `lowest` such number."""

    bits: int
    step: float = 1
    lowest: int = 0

    @classmethod
    def signed(cls, bits: int, step: float) -> "Scale":
        return cls(bits, step, -(1 << (bits - 1)))

    @property
    def ends(self) -> tuple[float, float]:
        """The least and the greatest value that can be sent."""
        return self.lowest * self.step, (self.lowest + (1 << self.bits) - 1) * self.step

    def holds(self, value: float) -> bool:
        least, greatest = self.ends
        return least <= value <= greatest


class BitWriter:
    def __init__(self) -> None:
        self._value = 0
        self._bits = 0

    def count(self, number: int, bits: int) -> None:
        """A number that does not fit is sent as the nearest that does."""
        if number >> bits:
            number = 0 if number < 0 else (1 << bits) - 1
        # Joined with a flag as it is, the value would become a new member of that enum, which is never freed.
        self._value = self._value << bits | int(number)
        self._bits += bits

    def quantity(self, value: float, scale: Scale) -> None:
        self.count(round(value / scale.step) - scale.lowest, scale.bits)

    def quantities(self, values: Iterable[float], scales: Iterable[Scale]) -> None:
        """As `quantity` for each, but quicker."""
        joined, joined_bits = self._value, self._bits
        for value, scale in zip(values, scales, strict=True):
            number, bits = round(value / scale.step) - scale.lowest, scale.bits
            if number >> bits:
                number = 0 if number < 0 else (1 << bits) - 1
            joined, joined_bits = joined << bits | number, joined_bits + bits
        self._value, self._bits = joined, joined_bits

    def to_bytes(self) -> bytes:
        padding = -self._bits % 8
        return (self._value << padding).to_bytes((self._bits + padding) // 8)


class BitReader:
    def __init__(self, data: bytes) -> None:
        self._value = int.from_bytes(data)
        self.bits_left = 8 * len(data)

    def count(self, bits: int) -> int:
        if bits > self.bits_left:
            raise ValueError("the frame ends too soon")
        self.bits_left -= bits
        return self._value >> self.bits_left & ((1 << bits) - 1)

    def quantity(self, scale: Scale) -> float:
        return float((self.count(scale.bits) + scale.lowest) * scale.step)

    def counts(self, widths_bits: Iterable[int]) -> list[int]:
        """As `count` for each, but quicker."""
        joined, bits_left, numbers = self._value, self.bits_left, []
        for bits in widths_bits:
            if (bits_left := bits_left - bits) < 0:
                raise ValueError("the frame ends too soon")
            numbers.append(joined >> bits_left & ((1 << bits) - 1))
        self.bits_left = bits_left
        return numbers
