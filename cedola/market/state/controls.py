"""What supervision has put in force: limits, bands, waivers, lapses and motions."""

from collections.abc import Iterable

from cedola import v1
from cedola.instants import Instant, from_timestamp, to_timestamp
from cedola.market.state.section import Counters, Register, SavedState, Section, applies
from cedola.market.state.timers import Timers

# By its name it fires after a close or a quote's expiry of the same instant, so that bands which
# widen as they are restored never let an order trade at either.
BANDS_TIMER = "special_bands"


def tightest(limits: Iterable[v1.LimitSet]) -> tuple[int | None, int | None]:
    """The largest order and the most in a day, where there is such a cap."""
    caps = [it.limit for it in limits]
    orders = (it.max_order_quantity for it in caps if it.HasField("max_order_quantity"))
    days = (it.max_daily_quantity for it in caps if it.HasField("max_daily_quantity"))
    return min(orders, default=None), min(days, default=None)


class Controls(Section):
    def __init__(self, timers: Timers | None = None) -> None:
        self._timers = timers or Timers()
        self.limits = Register("limits", v1.LimitSet, lambda it: (it.dealer_id, it.limit.member_id))
        self.bands = Register("bands", v1.BandOverride, lambda bands: bands.isin)
        self.lapses = Register("lapses", v1.QuotingLapseEnded, lambda it: (it.dealer_id, it.isin))
        """The lapses that have not ended yet (rule Q5)."""
        self.disrupted = False
        """The spread limit is lifted for the day (rule Q4)."""
        self._day = ""

    def limits_on(self, member_id: str, setters: Iterable[str], now: Instant) -> list[v1.LimitSet]:
        """Those in force that were set by these dealers, or by the administrator (rule S3)."""
        keys = ((setter, target) for setter in ("", *setters) for target in (member_id, ""))
        return [
            it
            for it in (self.limits[key] for key in keys if key in self.limits)
            if not it.limit.HasField("expire_time") or now < from_timestamp(it.limit.expire_time)
        ]

    @applies(v1.LimitSet)
    def _limit_set(self, change: v1.LimitSet, now: Instant) -> None:
        limit = change.limit
        if limit.HasField("max_order_quantity") or limit.HasField("max_daily_quantity"):
            self.limits.put(change)
        else:
            self.limits.pop((change.dealer_id, limit.member_id), None)

    @applies(v1.BandsSet)
    def _bands_set(self, change: v1.BandsSet, now: Instant) -> None:
        bands = change.bands
        self._timers.clear(BANDS_TIMER, bands.isin)
        self.bands.pop(bands.isin, None)
        if bands.close_band_percent or bands.last_band_percent:
            self.bands.put(bands)
            if bands.HasField("expire_time"):
                self._timers.set(BANDS_TIMER, bands.isin, from_timestamp(bands.expire_time))

    @applies(v1.IndicatorReported)
    def _indicator_reported(self, report: v1.IndicatorReported, now: Instant) -> None:
        self.disrupted |= report.disruption

    @applies(v1.QuotingLapseStarted)
    def _lapse_started(self, lapse: v1.QuotingLapseStarted, now: Instant) -> None:
        start = to_timestamp(now)
        self.lapses.put(
            v1.QuotingLapseEnded(dealer_id=lapse.dealer_id, isin=lapse.isin, start_time=start)
        )

    @applies(v1.QuotingLapseEnded)
    def _lapse_ended(self, lapse: v1.QuotingLapseEnded, now: Instant) -> None:
        del self.lapses[lapse.dealer_id, lapse.isin]

    @applies(v1.SessionChanged)
    def _session_changed(self, changed: v1.SessionChanged, now: Instant) -> None:
        if changed.session.trade_date != self._day:
            self._day, self.disrupted = changed.session.trade_date, False

    def dump(self) -> dict[str, Iterable[bytes]]:
        day = [self._day.encode(), b"disrupted" if self.disrupted else b""]
        return super().dump() | {"controls.day": day}

    def load(self, sections: SavedState) -> None:
        super().load(sections)
        day, disrupted = sections.get("controls.day", (b"", b""))
        self._day, self.disrupted = day.decode(), bool(disrupted)


class Motions(Section):
    """The acts that wait for the committee (rule S6)."""

    def __init__(self) -> None:
        self.pending = Register("motions", v1.Motion, lambda motion: motion.motion_id)
        self.counters = Counters("motions.counters")

    @applies(v1.MotionProposed)
    def _proposed(self, proposed: v1.MotionProposed, now: Instant) -> None:
        self.counters["last_id"] = self.pending.put(proposed.motion).motion_id

    @applies(v1.VoteCast)
    def _vote_cast(self, cast: v1.VoteCast, now: Instant) -> None:
        self.pending[cast.motion_id].votes[cast.member_id] = cast.vote

    @applies(v1.MotionDecided)
    def _decided(self, decided: v1.MotionDecided, now: Instant) -> None:
        del self.pending[decided.motion_id]
