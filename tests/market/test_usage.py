from cedola.journal.snapshots import upgraded
from cedola.market.market import Market
from tests.market.floor import Floor
from tests.rehearsal import saved


def test_a_first_format_snapshot_keeps_the_day_that_usage_is_counted_for():
    floor = Floor()
    floor.buy("waiting", 2000, "100")
    sections = {name: iter(records) for name, records in floor.market.dump().items()}
    del sections["usage.day"]
    market = Market()
    market.load(upgraded(sections, 1))
    assert market.usage.committed == {"ALFA": 2000}
    assert saved(market) == saved(floor.market)
