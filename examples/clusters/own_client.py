"""A sweep on a Dask client of your own: python examples/clusters/own_client.py [ADDRESS]

With the address of a running scheduler, the command line does the same:
qinvert sweep examples/sweep.toml --store results --scheduler ADDRESS
"""

import sys
from pathlib import Path

from distributed import Client

import qinvert as qi

if __name__ == "__main__":  # Dask's own workers import this file again
    address = sys.argv[1] if sys.argv[1:] else None
    local = {} if address else {"threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with Client(address, **local) as client:
        print(qi.sweep(Path(__file__).parent.parent / "sweep.toml", store="results", client=client))
