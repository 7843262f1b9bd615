"""The lists with which the market is watched: alerts, lapses, limits and bands (rule S9)."""

import grpc

from cedola import v1
from cedola.deployment.wall_clock import wall_time
from cedola.errors import InvalidValue, quoted
from cedola.instants import from_timestamp
from cedola.market.state.controls import Controls, tightest
from cedola.market.state.surveillance import Alerts
from cedola.market.state.usage import Usage
from cedola.market.state.venue import Venue
from cedola.runtime.calls import Caller, CallError, page
from cedola.runtime.gateway import Gateway

_INT64_MAX = 2**63 - 1


class Surveillance:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway

    async def list_alerts(
        self, request: v1.ListAlertsRequest, caller: Caller
    ) -> v1.ListAlertsResponse:
        await self._gateway.catch_up()
        wanted = (
            it
            for it in self._gateway[Alerts].open.values()
            if request.topic in ("", it.alert.topic)
            and request.member_id in ("", it.alert.member_id)
            and request.isin in ("", it.alert.isin, *it.alert.isins)
        )
        alerts, token = page(request, wanted, lambda it: f"{it.alert.alert_id:020}")
        return v1.ListAlertsResponse(alerts=alerts, next_page_token=token)

    async def list_quoting_lapses(
        self, request: v1.ListQuotingLapsesRequest, caller: Caller
    ) -> v1.ListQuotingLapsesResponse:
        await self._gateway.catch_up()
        visible = (
            v1.QuotingLapse(dealer_id=it.dealer_id, isin=it.isin, start_time=it.start_time)
            for it in self._gateway[Controls].lapses.values()
            if caller.is_staff or it.dealer_id == caller.member_id
        )
        lapses, token = page(
            request,
            visible,
            lambda it: f"{from_timestamp(it.start_time):020} {it.dealer_id} {it.isin}",
        )
        return v1.ListQuotingLapsesResponse(lapses=lapses, next_page_token=token)

    async def list_bands(
        self, request: v1.ListBandsRequest, caller: Caller
    ) -> v1.ListBandsResponse:
        await self._gateway.catch_up()
        bands, token = page(
            request, self._gateway[Controls].bands.values(), lambda it: f"#{it.isin}"
        )
        return v1.ListBandsResponse(bands=bands, next_page_token=token)

    async def list_limits(
        self, request: v1.ListLimitsRequest, caller: Caller
    ) -> v1.ListLimitsResponse:
        await self._gateway.catch_up()
        asked = request.member_id
        if caller.role == v1.ROLE_MEMBER:
            if asked not in ("", caller.member_id):
                raise CallError(
                    grpc.StatusCode.PERMISSION_DENIED, "you may see only your own limits"
                )
            asked = caller.member_id
        if (
            caller.role == v1.ROLE_DEALER
            and not self._gateway[Venue].rules.trading.dealer_sets_limits
        ):
            return v1.ListLimitsResponse()
        firms = [
            it.member_id
            for it in self._gateway.access.members.values()
            if it.role == v1.ROLE_MEMBER and asked in ("", it.member_id)
            # An exclusion is told to that member alone (rule S8).
            if asked or not caller.is_staff or it.status != v1.MEMBER_STATUS_EXCLUDED
        ]
        if asked and not firms:
            raise InvalidValue("member_id", f"{quoted(asked)} is not a member firm")
        member_ids, token = page(request, firms, str)
        members = [self._limits_on(member_id, caller) for member_id in member_ids]
        return v1.ListLimitsResponse(members=members, next_page_token=token)

    def _limits_on(self, member_id: str, caller: Caller) -> v1.MemberLimits:
        venue, controls, usage = self._gateway[Venue], self._gateway[Controls], self._gateway[Usage]
        trading, is_dealer = venue.rules.trading, caller.role == v1.ROLE_DEALER
        setters = self._gateway.access.dealers if trading.dealer_sets_limits else []
        limits = [
            it
            for it in controls.limits_on(member_id, setters, venue.market_time(wall_time()))
            if not (is_dealer and it.limit.member_id) or it.dealer_id == caller.member_id
        ]
        order_max, daily_max = tightest(limits)
        listed = v1.MemberLimits(
            member_id=member_id,
            limits=limits,
            max_order_quantity=order_max,
            max_daily_quantity=daily_max,
        )
        if not is_dealer or trading.dealers == "one":
            listed.traded_quantity = min(usage.traded[member_id], _INT64_MAX)
        if not is_dealer:
            listed.used_quantity = min(usage.committed[member_id], _INT64_MAX)
            if daily_max is not None:
                listed.left_quantity = max(daily_max - listed.used_quantity, 0)
        return listed
