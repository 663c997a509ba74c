"""Every setting with its default and meaning, as commented TOML. `init` writes it and the manual prints it."""

import inspect
import textwrap
import typing
from collections.abc import Iterator

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from hazardline.orchestration.settings import settings_model
from hazardline.sources.toml_text import toml_value

_WIDTH = 110


def _inner_model(annotation: object) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_inner_model, typing.get_args(annotation))), None)


def _prose(text: str | None, indent: str = "") -> list[str]:
    first_paragraph = inspect.cleandoc(text or "").split("\n\n")[0]
    return textwrap.wrap(
        first_paragraph, _WIDTH, initial_indent=f"## {indent}", subsequent_indent=f"## {indent * 2}"
    )


def _keys_of(model: type[BaseModel] | None, indent: str = "  ") -> Iterator[str]:
    for name, field in model.model_fields.items() if model else ():
        default = None if field.is_required() else _default(field)
        note = "" if default in (None, [], {}) else f" Default {toml_value(default)}."
        yield from _prose(
            f"{field.alias or name}{' (required)' if field.is_required() else ''}: {field.description}{note}",
            indent,
        )
        yield from _keys_of(_inner_model(field.annotation), indent + "  ")


def _default(field: FieldInfo) -> object:
    return to_jsonable_python(field.get_default(call_default_factory=True), by_alias=True)


def _section(model: type[BaseModel], path: str, defaults: object) -> Iterator[str]:
    assert isinstance(defaults, dict)
    nested: dict[str, tuple[type[BaseModel], FieldInfo]] = {}
    # Plain values come before the longer entries.
    for own_name, field in sorted(
        model.model_fields.items(), key=lambda item: bool(_inner_model(item[1].annotation))
    ):
        name, inner = field.alias or own_name, _inner_model(field.annotation)
        if inner is not None and not typing.get_args(field.annotation):
            nested[name] = (inner, field)
            continue
        yield from _prose(f"{name}: {field.description}")
        yield from _keys_of(inner)
        if defaults[name] not in (None, [], {}):
            yield textwrap.indent(f"{name} = {toml_value(defaults[name])}", "# ")
    for name, (inner, field) in nested.items():
        yield from ("", *_prose(field.description or inner.__doc__), f"[{path}{name}]")
        yield from _section(inner, f"{path}{name}.", defaults[name])


def commented_defaults() -> str:
    """Valid TOML that changes nothing, whether or not the lines with a single # are uncommented."""
    model = settings_model()
    return "\n".join(_section(model, "", model().model_dump(mode="json", by_alias=True))) + "\n"
