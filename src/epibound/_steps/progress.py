"""Telling the user how far long work has come."""

import sys
import time
from datetime import timedelta
from typing import Self


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


class Progress:
    """One line that is rewritten on a terminal; in a log, a new line at growing intervals."""

    def __init__(self, label: str) -> None:
        self.label, self.live, self.shown = label, sys.stderr.isatty(), False
        self.began = time.monotonic()
        self.due, self.current = self.began + (1 if self.live else 5), ("", 0, 0)
        self.start = self.last = self.began

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.live and self.shown:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    def __call__(self, model: str, done: int, total: int) -> None:
        now = time.monotonic()
        if (model, total) != (self.current[0], self.current[2]) or done < self.current[1]:
            self.start = self.last
        self.current, self.last = (model, done, total), now
        if now < self.due or not done:
            return
        left = timedelta(seconds=round((now - self.start) * (total - done) / done))
        line = f"{self.label}: {model} has made {done:,} of {total:,} runs, about {left} left"
        print(f"\r\x1b[K{line}" if self.live else line, end="" if self.live else "\n", file=sys.stderr, flush=True)
        self.shown, self.due = True, now + (0.2 if self.live else min(5 + (now - self.began) / 5, 600))
