import json
import random
import sqlite3
from contextlib import closing

import pytest

from cedola_marketdata.checkpoints import Checkpoint, restore
from cedola_marketdata.publisher import Publisher
from cedola_marketdata.schema import MIGRATIONS
from tests.marketdata.screens import Market, Screen
from tests.rehearsal import BTP
from tests.rfq.floor import BTP_2036, BTP_2040, buy

BONDS = BTP, BTP_2036, BTP_2040


def three_days(rules, seed):
    chance, market = random.Random(seed), Market(rules)
    for isin in BONDS:
        market.quote(isin=isin)
    for day in "2026-04-02", "2026-04-07", "2026-04-08":
        for time in "08:45", "09:30", "12:00", "17:00":
            market.at(f"{day} {time}")
            for isin in chance.sample(BONDS, 2):
                bid = chance.randrange(9_980, 10_000)
                market.quote(f"{bid / 100:.2f}", f"{(bid + 20) / 100:.2f}", isin=isin)
                level = {"price": f"{bid / 100:.2f}", "quantity": 1_000_000}
                market.send(market.dealers[0], "set_indicative_price", isin=isin, bid=level)
                if time > "09":
                    market.order(isin=isin, side=chance.choice(["SIDE_BUY", "SIDE_SELL"]))
        if rules == "ddt":
            market.ask(buy(), rfq_id=day)
            market.answer("DESK", "100.20", rfq_id=day)
        market.dispute(market.market.trades.last_id)
        market.do("admin", "halt_market", reason="A drill")
        for isin in BONDS:
            market.quote(isin=isin)
        market.do("admin", "resume_market", reason="It is over")
        market.at("20:00")
        market.do("admin", "set_reference_price", isin=BTP_2040, price="100.05", reason="News")
    return market


def standing(publisher):
    books = {isin: book.json() for isin, book in publisher.books.items()}
    return books, list(publisher.notices), publisher.answers, publisher.state.session_fields()


@pytest.mark.parametrize(("rules", "restart_chance"), [("ddt", 1), ("mts-cash", 0.3)])
def test_a_restart_at_any_point_publishes_the_very_same_frames(rules, restart_chance):
    market, chance = three_days(rules, seed=1), random.Random(2)
    steady, publisher, frames = Publisher(), Publisher(), []
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript(";".join(MIGRATIONS))
        for entry in market.entries:
            steady.apply(entry)
            frames += [json.loads(frame.json()) for frame in publisher.apply(entry)]
            if chance.random() < restart_chance:
                Checkpoint.of(publisher).write(database)
                publisher = restore(database)
                assert standing(publisher) == standing(steady)

    assert frames == Screen(market).seen
    assert {"print", "book", "notice", "session"} <= {frame["type"] for frame in frames}
