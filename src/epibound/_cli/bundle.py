"""Where the workflow, the profiles and the examples are: inside an installed wheel, or at the root of a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parents[1]
SCHEMA = ROOT / "workflow" / "schemas" / "study.schema.json"


def examples() -> list[str]:
    return sorted(path.stem for path in (ROOT / "config").glob("*.yaml") if path.stem != "config")
