"""Several whole methods run side by side, so that their requests for runs go out as one round.

A method is a plain function that blocks on `evaluate`, so each gets a thread. Only one thread runs at a time, and
always in the same order, so the requests are the same on every replay.
"""

import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Generic

from epibound._methods.problem import Arrays, Columns, Outcome, Runs, Sample, stack, take
from epibound._uncertainty.sampling.draws import Draw


class _Abandoned(BaseException):
    """Unwinds a waiting method once the round that it waits for has failed."""


class _Lane(Runs, Generic[Outcome]):
    def __init__(self, runs: Runs, name: str, method: Callable[[Runs], Outcome]) -> None:
        super().__init__()
        self._runs, self._name, self._method = runs, name, method
        self._go, self._halt = threading.Semaphore(0), threading.Semaphore(0)
        self.requests: Sequence[Draw | Columns] = ()  # empty once it has ended
        self._samples: list[Sample] | None = None
        self.outcome: Outcome
        self._error: Exception | None = None

    @property
    def stored(self) -> list[Sample]:
        return []

    def remember(self, name: str, decide: Callable[[], Arrays]) -> Arrays:
        return self._runs.remember(f"{self._name} {name}", decide)

    def start(self) -> None:
        threading.Thread(target=self._run, daemon=True).start()
        self._wait()

    def resume(self, samples: list[Sample] | None) -> None:
        self._samples, self.requests = samples, ()
        self._go.release()
        self._wait()

    def _wait(self) -> None:
        self._halt.acquire()
        if self._error:
            raise self._error

    def _run(self) -> None:
        try:
            self.outcome = self._method(self)
        except _Abandoned:
            pass
        except Exception as error:
            self._error = error
        finally:
            self._halt.release()

    def _evaluate(self, requests: Sequence[Draw | Columns]) -> list[Sample]:
        self.requests = requests
        self._halt.release()
        self._go.acquire()
        if self._samples is None:
            raise _Abandoned
        return self._samples


def side_by_side(runs: Runs, methods: Mapping[str, Callable[[Runs], Outcome]]) -> list[Outcome]:
    """Each method's name sets its remembered decisions apart from the others'."""
    lanes = [_Lane(runs, name, method) for name, method in methods.items()]
    try:
        for lane in lanes:
            lane.start()
        while waiting := [lane for lane in lanes if lane.requests]:
            samples = iter(_evaluate(runs, [request for lane in waiting for request in lane.requests]))
            for lane in waiting:
                lane.resume([next(samples) for _ in lane.requests])
    finally:
        for lane in lanes:
            if lane.requests:
                lane.resume(None)
    return [lane.outcome for lane in lanes]


def _evaluate(runs: Runs, requests: Sequence[Draw | Columns]) -> list[Sample]:
    """Picked points go to the store as one batch, and not as one for each method."""
    picked = [x for x in requests if not isinstance(x, Draw)]
    drawn = runs.evaluate([*(x for x in requests if isinstance(x, Draw)), *([stack(picked)] if picked else [])])
    samples, start = [], 0
    for request in requests:
        if isinstance(request, Draw):
            samples.append(drawn.pop(0))
        else:
            end = start + len(Sample(request))
            samples.append(Sample(take(drawn[-1].columns, slice(start, end))))
            start = end
    return samples
