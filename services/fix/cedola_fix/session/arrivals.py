"""When a message came, though it may have waited unread in the socket (rule F4)."""

from cedola.instants import SECOND, Instant

_STEP = SECOND // 20
"""Waits are counted in these, so that messages read together share a deadline, and so a batch."""


class Arrivals:
    """A socket does not say when bytes came, so that is reckoned from SendingTime(52).

    The peer's clock is trusted for intervals only, and never against what we saw: a message came
    after the one before it, after the line was last silent, and before it was read.
    """

    def __init__(self, logon_sent: Instant, steady_s: float) -> None:
        self._earliest_s = steady_s
        self._lag_s = steady_s - logon_sent / SECOND
        """From the peer's clock to ours."""

    def was_silent(self, steady_s: float) -> None:
        """By then we had read all that had come."""
        self._earliest_s = max(self._earliest_s, steady_s)

    def wait_of(self, sent: Instant, steady_s: float) -> int:
        """In microseconds, for a message that is read now."""
        sent_s = sent / SECOND
        came_s = self._earliest_s = min(max(sent_s + self._lag_s, self._earliest_s), steady_s)
        self._lag_s = came_s - sent_s
        return round((steady_s - came_s) * SECOND) // _STEP * _STEP
