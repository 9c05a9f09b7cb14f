"""A hook of MkDocs: it fills the reference from the docstrings and from the commands' help."""

import inspect
import re
import typing
from pathlib import Path
from typing import Any

import typer

import jaxsec as js
from jaxsec.cli.main import app


def public_names() -> str:
    """Each under its kind, and then the results that the functions return."""
    stub = Path(js.__file__).with_suffix(".pyi").read_text()
    parts: dict[str, set[str]] = {"Functions": set(), "Classes": set(), "Results": set()}
    for module, name in re.findall(r"from (\S+) import (\w+)", stub):
        if inspect.isclass(value := getattr(js, name)):
            parts["Classes"].add(f"jaxsec{module}.{name}")
        elif inspect.isfunction(value):
            parts["Functions"].add(f"jaxsec{module}.{name}")
            result = typing.get_type_hints(value).get("return")
            is_ours = inspect.isclass(result) and result.__module__.startswith("jaxsec")
            if is_ours and result.__name__ not in js.__all__:
                parts["Results"].add(f"{result.__module__}.{result.__name__}")
    parts["Terms to add"] = {js.terms.__name__}
    return "\n\n".join(
        line
        for title, paths in parts.items()
        for line in (f"## {title}", *(f"::: {x}" for x in sorted(paths, key=_last_part)))
    )


def _last_part(path: str) -> str:
    return path.rpartition(".")[2]


def commands() -> str:
    lines = []
    for name, command in typer.main.get_command(app).commands.items():
        lines += [f"## jaxsec {name}", "", command.help, "", "| option | meaning |", "|---|---|"]
        for option in command.params:
            flags = " ".join(x if x[0] == "-" else x.upper() for x in option.opts)
            default = "" if option.default in (None, False) else f" Default: `{option.default}`."
            meaning = (option.help or "").replace("|", r"\|")
            lines.append(f"| `{flags}` | {meaning}{default} |")
        lines.append("")
    return "\n".join(lines)


def on_page_markdown(markdown: str, **_: Any) -> str:
    for marker, text in (("<!-- names -->", public_names), ("<!-- commands -->", commands)):
        if marker in markdown:
            markdown = markdown.replace(marker, text())
    return markdown


def on_config(config: Any) -> None:
    """A page that `nav` does not place goes last in its folder's section."""
    docs = Path(config.docs_dir)
    for pages in (x for entry in config.nav if isinstance(entry, dict) for x in entry.values()):
        if isinstance(pages, list):
            beside = sorted((docs / pages[0]).parent.glob("*.md"))
            pages += [x for page in beside if (x := page.relative_to(docs).as_posix()) not in pages]
