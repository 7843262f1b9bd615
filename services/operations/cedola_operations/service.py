"""The operations service's process."""

from cedola.deployment.settings import Settings
from cedola.market.state.cancellations import Disputes
from cedola.market.state.controls import Controls, Motions
from cedola.market.state.listings import Catalogue
from cedola.market.state.publication import Publication
from cedola.market.state.surveillance import Alerts
from cedola.market.state.usage import Usage
from cedola.market.state.venue import Venue
from cedola.runtime.gateway import Gateway
from cedola.runtime.handlers import service_handler
from cedola.runtime.service import running
from cedola.v1 import operations_service_pb2, price_service_pb2, rfq_history_service_pb2
from cedola_operations.administration import Administration
from cedola_operations.archive.custody import archive_in_custody
from cedola_operations.archive.wiring import start_archive
from cedola_operations.cancellations import Cancellations
from cedola_operations.member_positions import MemberPositions
from cedola_operations.past_rfqs import PastRfqs
from cedola_operations.prices import Prices
from cedola_operations.surveillance import Surveillance

OPERATIONS_SERVICE = operations_service_pb2.DESCRIPTOR.services_by_name["OperationsService"]
PRICE_SERVICE = price_service_pb2.DESCRIPTOR.services_by_name["PriceService"]
RFQ_HISTORY_SERVICE = rfq_history_service_pb2.DESCRIPTOR.services_by_name["RfqHistoryService"]


async def serve(settings: Settings) -> None:
    async with (
        archive_in_custody(settings) as archive,
        running("operations", settings) as service,
    ):
        gateway = await Gateway.open(
            service, Venue, Catalogue, Motions, Disputes, Publication, Controls, Usage, Alerts
        )
        servicers = (
            Administration(gateway),
            Cancellations(gateway, archive),
            Surveillance(gateway),
            MemberPositions(gateway, archive),
        )
        await service.listen(
            service_handler(OPERATIONS_SERVICE, gateway, *servicers),
            service_handler(PRICE_SERVICE, gateway, Prices(gateway)),
            service_handler(RFQ_HISTORY_SERVICE, gateway, PastRfqs(gateway, archive)),
            *start_archive(gateway, archive),
        )
