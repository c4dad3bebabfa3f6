"""What the peers share: one core, and a conversation in lines of JSON."""

import json
import os
import sys
from collections.abc import Callable
from typing import Any


def use_one_core() -> None:
    """Call this before the first computation, while no library has started its threads."""
    os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def serve(greeting: str, answer: Callable[[dict[str, Any]], float | str]) -> None:
    """Greet, and then answer each question until the input ends."""
    print(json.dumps(greeting), flush=True)
    for line in sys.stdin:
        print(json.dumps(answer(json.loads(line))), flush=True)
