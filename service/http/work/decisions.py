"""The decisions that a child process works out for a model, each with its answer as JSON.

A decision is a search over a model, such as for its capacity: see `workflows.decisions`.
"""

import json

from ....engine.polling import PollingModel
from ....engine.recursion.threads import use_threads
from ...output import json_record
from ..messages.formats import to_json
from ..messages.requests import CapacityRequest, ModelRequest, StockRequest


def capacity(request: CapacityRequest) -> bytes:
    from ....workflows.decisions import capacity as search

    with use_threads(1):  # the workers share the cores
        return json_record(vars(search.capacity(**dict(request)))).encode()


def stock(request: StockRequest) -> bytes:
    from ....workflows.decisions.stock import stock_records

    with use_threads(1):
        return to_json(stock_records(**dict(request)))


def order(request: ModelRequest) -> bytes:
    from ....workflows.decisions.order import find_order

    found = find_order(request.model)
    keys = ("message", "stops", "switchovers", "before", "after", "notes")
    answer = {key: getattr(found, key) for key in keys} | {"model": found.model.to_dict()}
    return json.dumps(answer, default=list).encode()


def empty_setups(request: ModelRequest) -> bytes:
    from ....workflows.decisions.empty_setups import empty_setups_note

    with use_threads(1):
        message = empty_setups_note(PollingModel.from_dict(request.model))
    return json.dumps({"message": message}).encode()
