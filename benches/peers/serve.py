"""Run a peer on one core, and let it answer questions in lines of JSON.

    python serve.py MODULE FOLDER

The module's `prepare(folder)` gives a greeting, and a function that answers one question.
"""

import importlib
import json
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

Answer = Callable[[dict[str, Any]], float | str | dict[str, Any]]


def main(module: str, folder: str) -> None:
    # Importing JAX starts its threads, and only those started from here on stay on the one core.
    one_thread = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
    os.environ["XLA_FLAGS"] = f"{os.environ.get('XLA_FLAGS', '')} {one_thread}".strip()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    greeting, answer = importlib.import_module(module).prepare(Path(folder))
    print(json.dumps(greeting), flush=True)
    for line in sys.stdin:
        print(json.dumps(answer(json.loads(line))), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
