"""Level tables as text, for the page and the terminal, and the comparison of several analyses' tables."""

from collections.abc import Iterator, Sequence

from epibound._report import digits
from epibound._report.answers import Summary
from epibound._report.blocks import Block, Row, Table

CAVEAT = (
    "In a level table, a cumulative probability is of the response or less, and a complementary one is of more. The "
    "index b is signed, so that the probability is Phi(-b). An interval belongs to whichever of the response and the "
    "probability was estimated."
)


def tables(summary: Summary) -> Iterator[Table]:
    for response, table in summary.get("levels", {}).items():
        columns, rows = ["Given", "Response", "Probability", "Index"], [_cells(row) for row in table["rows"]]
        extras = {
            "95% interval": [digits.interval(row["ci"]) if row["ci"] else "" for row in table["rows"]],
            "Range with failures": [
                digits.interval(x) if (x := row.get("range_with_failures")) else "" for row in table["rows"]
            ],
            "Converged": ["" if row.get("converged", True) else "no" for row in table["rows"]],
        }
        for heading, cells in extras.items():
            if any(cells):
                columns.append(heading)
                rows = [[*row, cell] for row, cell in zip(rows, cells, strict=True)]
        kind, sign = ("Complementary", ">") if table["complementary"] else ("Cumulative", "<=")
        yield Table(f"{kind} levels, P[{response} {sign} response]", columns, rows)


def row_names(summary: Summary) -> set[str]:
    """As they begin warnings, and stand among the statistics of a result file."""
    return {row["name"] for table in summary.get("levels", {}).values() for row in table["rows"]}


def _cells(row: Summary) -> list[str]:
    estimated = "probability" if row["given"] == "response" else "response"
    places = 2 if row["ci"] and estimated == "probability" else 3
    cells = {
        "response": digits.number(row["response"]),
        "probability": digits.number(row["probability"]),
        "index": digits.fixed(row["index"], places),
    }
    cells[estimated] = digits.estimate(row[estimated], row["ci"])
    if row["given"] != "index":
        cells[row["given"]] = digits.given(row[row["given"]])
    return [row["given"], *cells.values()]


def comparison(summaries: Sequence[Summary]) -> list[Block]:
    """A chart for each response, of every analysis that has a table of it."""
    by_response: dict[str, dict[str, Summary]] = {}
    for summary in summaries:
        for response, table in summary.get("levels", {}).items():
            by_response.setdefault(" ".join(response.split()), {})[summary["analysis"]] = table
    if not by_response:
        return []
    from epibound._report.figures.levels import levels_chart

    return [Row([levels_chart(response, own) for response, own in by_response.items()])]
