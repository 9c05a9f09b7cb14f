"""Named tuples that carry more than they unpack, as `os.stat_result` does."""

import inspect
from typing import Any, ClassVar, Self

from jax import tree_util

from jaxsec.display import as_html, as_text


class Carrying:
    """The first base of a subclass of a named tuple, whose own annotations name what it carries.

    Those attributes pass through `_replace`, `pickle` and JAX's transformations. Unset, they are
    None. A program that unpacks the tuple never meets them. It prints as a table.
    """

    _carried: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        cls._carried = tuple(inspect.get_annotations(cls))
        for name in cls._carried:
            setattr(cls, name, None)
        names = cls._names()
        tree_util.register_pytree_with_keys(
            cls,
            lambda x: ([(tree_util.GetAttrKey(name), getattr(x, name)) for name in names], None),
            lambda _, values: cls._of(dict(zip(names, values, strict=True))),
        )

    @classmethod
    def _names(cls) -> tuple[str, ...]:
        return (*cls._fields, *cls._carried)  # type: ignore[attr-defined]

    @classmethod
    def _of(cls, values: dict[str, Any]) -> Self:
        result = cls(*(values.pop(name) for name in cls._names() if name not in cls._carried))
        if unknown := values.keys() - set(cls._carried):
            raise ValueError(f"Got unexpected field names: {sorted(unknown)}")
        vars(result).update(values)
        return result

    def _replace(self, **changes: Any) -> Self:
        """With these fields, or carried attributes, changed."""
        names = self._names()
        return self._of({name: getattr(self, name) for name in names} | changes)

    def __repr__(self) -> str:
        return as_text(self)  # type: ignore[arg-type]

    def _repr_html_(self) -> str:
        return as_html(self)  # type: ignore[arg-type]
