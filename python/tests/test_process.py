"""Threads, signals, terminals, notebooks and Dask. Nothing here is timed."""

import os
import pty
import re
import signal
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import numpy as np
from distributed import Client

import mlwg

ROOT = Path(__file__).parents[2]

# The chains would run for days. The thread can speak only if the interpreter's lock is free.
ENDLESS = """
import os, threading, time
import numpy as np, mlwg

def speak():
    while not os.path.exists("out/state/channel-0/chain-0.draws"):
        time.sleep(0.01)
    print("working", flush=True)

threads = len(os.listdir("/proc/self/task"))
speaker = threading.Thread(target=speak)
speaker.start()
image = np.random.default_rng(0).normal(size=(20, 20))
try:
    mlwg.deblur(image, psf="disk:radius=1", delta=1, warmup=10**10, out="out")
except KeyboardInterrupt:
    speaker.join()
    # The system lists a thread for a moment after it has ended. A working one stays for days.
    while len(os.listdir("/proc/self/task")) > threads:
        time.sleep(0.01)
    print("stopped")
"""


def test_other_threads_go_on_progress_shows_and_ctrl_c_stops_it(tmp_path):
    ours, theirs = pty.openpty()
    words = [sys.executable, "-c", ENDLESS]
    with subprocess.Popen(words, cwd=tmp_path, stdout=subprocess.PIPE, stderr=theirs) as child:
        os.close(theirs)
        assert child.stdout.readline() == b"working\n"
        shown = b""
        while b"warm-up" not in shown:
            shown += os.read(ours, 1000)
        child.send_signal(signal.SIGINT)
        assert (child.stdout.read(), child.wait()) == (b"stopped\n", 0)
    os.close(ours)


def test_a_stack_on_dask_has_the_bits_of_the_stack_run_here(data, short):
    stack = np.stack([data, data + 8, data[::-1]])
    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None) as client:
        results = client.gather(client.map(mlwg.deblur, list(stack), threads=1, **short))
    means = np.stack([result.mean for result in results])
    assert np.array_equal(means, mlwg.deblur(stack, plane="all", **short).mean)


def test_the_page_runs(tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)
    assert len(blocks) >= 4
    # As in a notebook, there is no script for Dask's workers to import.
    subprocess.run([sys.executable, "-c", "\n".join(blocks)], cwd=tmp_path, check=True)


def test_the_notebook_runs_and_shows_progress_and_the_report(tmp_path):
    notebook = nbformat.read(ROOT / "docs/deblur.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=tmp_path)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any(output.output_type == "display_data" for output in outputs)
    assert any("<iframe" in output.get("data", {}).get("text/html", "") for output in outputs)
