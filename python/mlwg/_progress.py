"""What a run tells while it works."""

import html
import sys
from typing import Any


class Listener:
    """Keeps the warnings, and shows one line of progress in a terminal or a notebook."""

    def __init__(self, quiet: bool) -> None:
        self.warnings: list[str] = []
        self._in_notebook = not quiet and _is_in_notebook()
        self._in_terminal = not quiet and sys.stderr is not None and sys.stderr.isatty()
        self._display: Any = None

    def __call__(self, kind: str, text: str, share: float) -> None:
        if kind == "warning":
            self.warnings.append(text)
        elif kind == "plan" and (self._in_notebook or self._in_terminal):
            print(text, file=sys.stdout if self._in_notebook else sys.stderr, flush=True)
        elif kind == "progress" and self._in_notebook:
            self._update(f'<progress value="{share:.3f}"></progress> {html.escape(text)}')
        elif kind == "progress" and self._in_terminal:
            self._overwrite(f"[{'#' * round(20 * share):20}] {text}")

    def close(self) -> None:
        if self._display is not None:
            self._update("")
        elif self._in_terminal:
            self._overwrite("")

    def _update(self, markup: str) -> None:
        from IPython.display import display

        if self._display is None:
            self._display = display({"text/html": markup}, raw=True, display_id=True)
        else:
            self._display.update({"text/html": markup}, raw=True)

    def _overwrite(self, line: str) -> None:
        print(f"\r{line:79.79}\r", end="", file=sys.stderr, flush=True)


def _is_in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")
