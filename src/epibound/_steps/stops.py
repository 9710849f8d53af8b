"""Errors that submitting a job again would not cure, such as a model that never succeeds.

Snakemake resubmits every cluster job that fails. So such a job leaves its message beside the plan and ends well. The
round's other jobs then do nothing, and the next step, which runs where the user is, fails in its place.
"""

from pathlib import Path

from epibound._runs.errors import RunError
from epibound._runs.files import replacing


def stop(plan: Path, message: str) -> None:
    with replacing(plan.with_suffix(".stopped")) as temporary:
        temporary.write_text(message, encoding="utf-8")


def is_stopped(plan: Path) -> bool:
    return plan.with_suffix(".stopped").exists()


def raise_if_stopped(plan: Path) -> None:
    """Also reopens the round, for the next time that the study is run."""
    if is_stopped(plan):
        message = plan.with_suffix(".stopped").read_text(encoding="utf-8")
        for marker in (*plan.parent.glob(f"{plan.stem}.job*.done"), plan.with_suffix(".stopped")):
            marker.unlink(missing_ok=True)
        raise RunError(message)
