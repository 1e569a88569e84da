"""The released names of `service.cli.fit`."""

from service.cli.fit import in_process as in_process
from service.cli.fit import on_service as on_service
from sparse_apca.client.transport import PATIENCE_SECONDS as PATIENCE_SECONDS
