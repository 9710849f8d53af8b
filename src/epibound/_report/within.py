"""In words, what an analysis's `within` did to its inputs. Its numbers hold only there."""

from collections.abc import Sequence

from epibound._report import digits
from epibound._report.answers import Summary, listed

_BY_METHOD = {
    "calibration": "within calibration {}",
    "design": "at the design that {} found",
    "coupling": "with the coupling variables as {} found them",
}


def setting(summary: Summary, summaries: Sequence[Summary]) -> str:
    """A sentence, or nothing. `summaries` tell what kind of analysis each name is."""
    parts = [_part(part, summaries) for part in summary.get("within", ())]
    text = ", and ".join(parts)
    return text and f"{text[0].upper()}{text[1:]}."


def _part(part: str | Summary, summaries: Sequence[Summary]) -> str:
    if not isinstance(part, str):
        return "with " + listed(
            [f"{name} {'in' if isinstance(x, list) else '='} {digits.written(x)}" for name, x in part.items()]
        )
    methods = {other["analysis"]: other["method"] for other in summaries}
    if methods.get(part) in _BY_METHOD:
        return _BY_METHOD[methods[part]].format(part)
    bound, _, end = part.rpartition(".")
    if end not in ("lower", "upper"):
        return f"within {part}"
    # Names may hold dots themselves.
    known = (x for x, method in methods.items() if method == "bounds" and bound.startswith(f"{x}."))
    name = max(known, key=len, default=bound.partition(".")[0])
    return f"at the epistemic point where {name} found the {end} bound of {bound.removeprefix(f'{name}.')}"
