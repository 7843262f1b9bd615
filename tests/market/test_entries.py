import random

import pytest

from cedola import v1
from cedola.instants import to_timestamp
from cedola.market.state.entries import timed_events_in


@pytest.mark.parametrize("share_of_steps", [0, 0.05, 0.5, 1])
def test_each_wanted_event_comes_with_its_own_time(share_of_steps):
    chance, entry, now, expected = random.Random(1), v1.Entry(), 10**15, []
    for _ in range(300):
        now += chance.random() < share_of_steps
        kind = chance.choice(("trade", "order_accepted", "quote_set"))
        event = entry.events.add(time=to_timestamp(now), **{kind: {}})
        expected += [(kind, event, now)] * (kind != "quote_set")
    assert timed_events_in(entry, {"trade", "order_accepted"}) == expected
