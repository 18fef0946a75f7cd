"""A process that audits cells.

It prints an empty line once it is ready, reads pickled jobs from standard input, and answers each with a line of JSON.
"""

import json
import os
import pickle
import shutil
import sys
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Thread
from typing import NoReturn

from .jobs import Job, adopt_limits

_IDLE_SECONDS = 300


def serve(folder: Path) -> NoReturn:
    """Work until the sweep goes away. That closes standard input, which ends even a cell in progress."""
    jobs: SimpleQueue[Job] = SimpleQueue()
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # so that a library's message cannot pass for a reply

    def leave() -> NoReturn:
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)

    def listen() -> None:
        try:
            while True:
                jobs.put(pickle.load(sys.stdin.buffer))
        finally:
            leave()

    Thread(target=listen, daemon=True).start()
    with suppress(Empty, BrokenPipeError):
        print(file=replies, flush=True)
        while job := jobs.get(timeout=_IDLE_SECONDS):
            adopt_limits(job.limits)
            print(json.dumps(job.run(folder)), file=replies, flush=True)
    leave()


if __name__ == "__main__":
    serve(Path(sys.argv[1]))
