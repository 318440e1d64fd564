"""A real `qinvert serve` process on loopback."""

import os
import re
import signal
import subprocess
import sys
import time

import httpx

PATIENCE = 300  # seconds; a first run compiles the kernels


def wait_for(look):
    """The first true result of `look()`."""
    deadline = time.monotonic() + PATIENCE
    while not (found := look()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return found


class Server(httpx.Client):
    """Starts the server with its store and log in `folder`, and is a client of it."""

    def __init__(self, folder, *options, token=None):
        self.store, self.log = folder / "store", folder / "server.log"
        command = [sys.executable, "-m", "qinvert.service", "serve", "--store", self.store]
        command += ["--port", 0, "--workers", 1, *options]
        with self.log.open("w") as log:
            environment = os.environ | {"QINVERT_TOKEN": token or ""}
            self.process = subprocess.Popen(list(map(str, command)), stderr=log, env=environment)
        super().__init__(base_url=wait_for(self._address), timeout=PATIENCE, trust_env=False)

    def _address(self):
        assert self.process.poll() is None, self.log.read_text()
        found = re.search(r"http://127\.0\.0\.1:\d+ ", self.log.read_text())
        return found and found[0].strip()

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        return self.process.wait(PATIENCE)

    def __exit__(self, *_):
        self.stop()
        self.close()

    def health(self):
        return self.get("/health").json()

    def follow(self, id, until):
        """The status of a sweep, once `until` holds for it or the sweep has ended."""

        def look():
            status = self.get(f"/sweeps/{id}").json()
            return (until(status) or status["state"] not in ("queued", "running")) and status

        return wait_for(look)

    def finish(self, id):
        return self.follow(id, lambda _: False)
