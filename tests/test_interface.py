"""What is public stays as it is: programs are written against it."""

import dataclasses
import inspect
import typing

import typer

import jaxsec as js
from jaxsec.cli.main import app
from tests.reference import DATA


def signature(name, function):
    """One line for each parameter, so that a new one breaks no old line."""
    yield name
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        where = "keyword" if parameter.kind == parameter.KEYWORD_ONLY else place
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        yield f"{name}({where}: {parameter.name}{default})"


def members(name, kind):
    fields = getattr(kind, "_fields", ())
    yield from (f"{name}[{place}] is {field}" for place, field in enumerate(fields))
    bases = [kind, *(base for base in kind.__mro__ if hasattr(base, "_field_defaults"))]
    names = {x for base in bases for x in (*vars(base), *getattr(base, "__annotations__", ()))}
    for member in sorted(names - {*fields}):
        if not member.startswith("_"):
            value = getattr(kind, member, None)
            routine = inspect.isroutine(value) and callable(value)
            yield from signature(f"{name}.{member}", value) if routine else [f"{name}.{member}"]


def interface():
    for name in js.__all__:
        value = getattr(js, name)
        if inspect.isfunction(value):
            yield from signature(name, value)
            result = typing.get_type_hints(value).get("return")
            if hasattr(result, "_fields") or dataclasses.is_dataclass(result):
                yield from members(f"{name}()", result)
        elif value is js.Status:
            yield from (f"Status.{status.name} = {status.value}" for status in value)
        elif inspect.isclass(value) and not issubclass(value, Exception):
            yield from [name] if inspect.isabstract(value) else signature(name, value)
            yield from members(name, value)
        elif inspect.ismodule(value):
            yield from (
                f"{name}.{key} = {x}"
                for key, x in vars(value).items()
                if getattr(x, "is_Symbol", 0) is True
            )
        else:
            yield name
    for name, command in typer.main.get_command(app).commands.items():
        for option in command.params:
            flags = " ".join(option.opts + option.secondary_opts)
            yield f"jaxsec {name} {flags} = {option.default}"


def test_the_public_names_signatures_and_flags_are_the_pinned_ones():
    assert sorted(interface()) == sorted((DATA / "interface.txt").read_text().splitlines())


def test_all_that_was_released_is_still_there():
    released = (DATA / "interface-0.2.0.txt").read_text().splitlines()
    assert {*released} - {*interface()} == set()


def test_the_manual_lists_every_public_name():
    manual = (DATA.parent.parent / "docs/reference/api.md").read_text(encoding="utf-8")
    assert [name for name in js.__all__ if f"`{name}" not in manual] == []
