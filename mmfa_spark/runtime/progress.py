"""Progress: a bar on a terminal, and a plain line in the log anywhere else."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

log = logging.getLogger(__name__)

# A stage that is over sooner shows no bar.
_PATIENCE_SECONDS = 0.5


class Progress:
    """The tasks done in the stage that is being shown."""

    def __init__(self) -> None:
        self._bar: Any = None

    @property
    def is_drawn(self) -> bool:
        return self._bar is not None

    @contextmanager
    def showing(self, title: str) -> Iterator[None]:
        log.info("%s", title)
        if self.is_drawn or not (log.isEnabledFor(logging.INFO) and sys.stderr.isatty()):
            yield
            return
        from tqdm import tqdm
        from tqdm.contrib.logging import logging_redirect_tqdm

        # Its monitor is a thread, which a forked worker is better without.
        tqdm.monitor_interval = 0
        shape = "  {bar:30} {n_fmt}/{total_fmt} tasks, {elapsed}"
        bar = tqdm(total=1, bar_format=shape, leave=False, delay=_PATIENCE_SECONDS, miniters=0)
        drawn_by = [logger for logger in (logging.getLogger("mmfa_spark"),) if logger.handlers]
        with bar as self._bar, logging_redirect_tqdm(drawn_by):
            try:
                yield
            finally:
                self._bar = None

    def advance(self, done: int, tasks: int) -> None:
        if self._bar is not None:
            self._bar.total = tasks
            self._bar.update(done - self._bar.n)
