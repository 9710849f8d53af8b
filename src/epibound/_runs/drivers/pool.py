"""Worker processes that stay alive between calls, and die with us."""

import os
import select
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from epibound._runs import disk
from epibound._runs.drivers import processes, text
from epibound._runs.drivers.messages import Call, Reply, ending, receive, send
from epibound._runs.errors import RunError
from epibound._runs.model import Model

_THREADS = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS"),
    *("VECLIB_MAXIMUM_THREADS", "NUMEXPR_NUM_THREADS", "NUMBA_NUM_THREADS", "EPIBOUND_CORES"),
)
_START = (
    "import sys; root = {root!r}; root in sys.path or sys.path.append(root); "
    "from epibound._runs.drivers.worker import main; main()"
)
_LOAD_SECONDS = 600


class Worker:
    """One process, in a session of its own. It is loading until `ready`, and then idle or busy with one call."""

    def __init__(self, model: Model, folder: Path) -> None:
        self.model, self.folder = model, folder
        self.ready = False
        self.deadline = time.monotonic() + max(_LOAD_SECONDS, model.timeout or float("inf"))
        environment = {"PYTHONHASHSEED": "0", **os.environ, **dict.fromkeys(_THREADS, str(model.cores))}
        environment["PYTHONDONTWRITEBYTECODE"] = "1"
        python = "python" in model.settings
        if python:
            environment |= model.settings["env"]
        their_calls, self._calls = os.pipe()
        self.replies, their_replies = os.pipe()
        start = _START.format(root=str(Path(__file__).parents[3]))
        try:
            with disk.writing(folder):
                folder.mkdir(parents=True, exist_ok=True)
                with (folder / "stdout").open("ab") as stdout, (folder / "stderr").open("ab") as stderr:
                    self.process = subprocess.Popen(
                        [sys.executable, "-Pu" if python else "-PS", "-c", start, str(their_calls), str(their_replies)],
                        stdin=subprocess.DEVNULL,
                        stdout=stdout,
                        stderr=stderr,
                        env=environment,
                        pass_fds=(their_calls, their_replies),
                        start_new_session=True,
                    )
        except BaseException:
            self.close()
            raise
        finally:
            os.close(their_calls)
            os.close(their_replies)

    def tell(self, message: object) -> None:
        try:
            send(self._calls, message)
        except BrokenPipeError:
            return  # Its death is noticed when we listen.

    def call(self, call: Call) -> None:
        self.tell(tuple(call))
        self.deadline = time.monotonic() + (self.model.timeout or float("inf"))

    def log(self) -> str:
        """The end of what the last call printed."""
        return "\n".join(filter(None, (text.tail(self.folder / name) for name in ("stdout", "stderr"))))

    def close(self) -> None:
        os.close(self._calls)
        os.close(self.replies)


class Pool:
    """The workers of any number of models, with their folders under `scratch`, which goes at the end if `tidy`."""

    def __init__(self, scratch: Path, tidy: bool = True) -> None:
        self.scratch, self._tidy = scratch, tidy
        self._workers: dict[Worker, None] = {}
        self._started = 0
        self._next_look = 0.0
        with disk.writing(scratch):
            scratch.mkdir(parents=True, exist_ok=True)
        self._guardian = subprocess.Popen(
            [sys.executable, "-ISB", processes.__file__, str(scratch) if tidy else ""],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
        )

    def workers(self, model: Model) -> list[Worker]:
        """The model's living workers."""
        self.stop([worker for worker in self._workers if worker.ready and worker.process.poll() is not None])
        return [worker for worker in self._workers if worker.model is model]

    def start(self, model: Model, kept: Path | None) -> Worker:
        self._started += 1
        worker = Worker(model, self.scratch / str(self._started) if self._tidy else self.scratch)
        self._workers[worker] = None
        self._register(worker.process.pid)
        worker.tell((model.to_json(), str(worker.folder), kept and str(kept), self._tidy))
        return worker

    def listen(self, workers: list[Worker], seconds: float) -> list[tuple[Worker, Reply]]:
        """Wait for replies. A worker that died or ran out of time gets a reply made for it, with `lost` as results."""
        poll = select.poll()
        now = time.monotonic()
        for worker in workers:
            poll.register(worker.replies, select.POLLIN)
            seconds = min(seconds, worker.deadline - now)
        readable = dict(poll.poll(max(0.0, seconds) * 1000))
        now = time.monotonic()
        # A child of the model can hold the pipe open after the worker died.
        if look := now > self._next_look:
            self._next_look = now + 0.25
        heard = []
        for worker in workers:
            if worker.replies in readable:
                try:
                    heard.append((worker, Reply(*receive(worker.replies))))
                except EOFError:
                    heard.append((worker, _death(worker)))
            elif now >= worker.deadline:
                limit = worker.model.timeout if worker.ready else max(_LOAD_SECONDS, worker.model.timeout or 0)
                heard.append((worker, Reply("lost", "timeout", f"it was still running after {limit:g} s")))
            elif look and worker.process.poll() is not None:
                heard.append((worker, _death(worker)))
        return heard

    def stop(self, workers: list[Worker]) -> None:
        """End these workers and everything that they started."""
        processes.end_sessions([worker.process.pid for worker in workers])
        for worker in workers:
            del self._workers[worker]
            self._register(-worker.process.pid)
            worker.close()
            with suppress(subprocess.TimeoutExpired):
                worker.process.wait(5)
            if self._tidy:
                shutil.rmtree(worker.folder, ignore_errors=True)

    def close(self) -> None:
        try:
            self.stop(list(self._workers))
        finally:
            assert self._guardian.stdin is not None
            self._guardian.stdin.close()
            if self._workers:  # We were interrupted, and the guardian finishes the job.
                self._guardian.wait()
            self._guardian.kill()
            self._guardian.wait()
            if self._tidy:
                shutil.rmtree(self.scratch, ignore_errors=True)

    def _register(self, pid: int) -> None:
        assert self._guardian.stdin is not None
        with suppress(BrokenPipeError):
            self._guardian.stdin.write(b"%d\n" % pid)


def _death(worker: Worker) -> Reply:
    try:
        kind, how = ending(worker.process.wait(2))
    except subprocess.TimeoutExpired:
        kind, how = "crash", "closed its connection"
    return Reply("lost", kind, f"the model's process {how}")


def stopped(model: Model, message: str, log: str) -> RunError:
    """The error for a model that cannot be run at all."""
    if message.startswith(("The disk is full", "Cannot write")):
        return RunError(message)
    return RunError(f"Model `{model.name}`: {message}" + (f"\nIts output:\n{log}" if log else ""))


def concurrency(model: Model, cores: int) -> int:
    """How many runs fit the cores and the memory at once; at least one."""
    slots = cores // model.cores
    if model.memory_mb and slots > 1:
        slots = min(slots, _memory_mb() // model.memory_mb)
    return max(1, slots)


def _memory_mb() -> int:
    """The machine's memory, or the share that a container or a scheduler gave us."""
    sizes = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") >> 20]
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            sizes.append(int(Path(limit).read_text()) >> 20)
    with suppress(KeyError, ValueError):
        sizes.append(int(os.environ["SLURM_MEM_PER_NODE"]) or sizes[0])
    return min(sizes)
