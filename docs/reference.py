"""Write docs/api.md from the docstrings: python docs/reference.py"""

import inspect
import re
from pathlib import Path
from typing import Any

import sweep
from sweep.accessor import SweepAccessor


def _call(name: str, item: Any) -> str:
    if inspect.isclass(item):
        return f"{name}({', '.join(item.model_fields)})" if hasattr(item, "model_fields") else name
    given = inspect.signature(item).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in given if p.name != "self"]
    return f"{name}{inspect.Signature(bare)}"


def _markdown(docstring: str) -> str:
    """Turn NumPy's sections into lists."""
    text = re.sub(r":\w+:`", "`", docstring.replace("``", "`"))
    summary, *sections = re.split(r"\n\n(\w+)\n-+\n", text)
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        summary += f"\n\n{title}:\n"
        for entry in re.split(r"\n(?=\S)", body):
            head, _, meaning = entry.partition("\n")
            summary += f"\n- `{head.partition(' : ')[0]}`: {' '.join(meaning.split())}"
    return summary


def page() -> str:
    items = {f"sweep.{name}": getattr(sweep, name) for name in sweep.__all__}
    parts = [
        "# Python reference\n\n`python docs/reference.py` writes this page from the docstrings."
    ]
    methods = {f"ds.sweep.{k}": v for k, v in vars(SweepAccessor).items() if not k.startswith("_")}
    for name, item in (items | {"ds.sweep": None} | methods).items():
        call = "" if item is None else f"`{_call(name, item)}`\n\n"
        parts.append(f"## {name}\n\n{call}{_markdown(inspect.getdoc(item or SweepAccessor))}")
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(page(), encoding="utf-8")
