"""Tables in memory: astropy's, pandas', and whatever astropy makes a table of."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxsec.errors import InputError
from jaxsec.io.catalogue.formats import astro
from jaxsec.io.catalogue.headers import DIMENSIONS, parse_header
from jaxsec.io.catalogue.options import Options
from jaxsec.io.catalogue.table import Table
from jaxsec.orbits.quantities import is_instance, unit_of
from jaxsec.orbits.units import astropy_unit

if TYPE_CHECKING:
    import pandas as pd
    from astropy import table as astropy


def read_memory(given: Any, options: Options) -> Table:
    """Its metadata, or its `attrs`, count as a file's comments. It is not changed."""
    from astropy.table import Table as Astropy

    if is_instance(given, "xarray", "Dataset"):
        units = {str(name): unit_of(values) for name, values in given.variables.items()}
        frame = given.to_dataframe()
        frame.attrs = {**given.attrs, "units": units}
        given = frame
    try:
        table = _of_pandas(given) if is_instance(given, "pandas", "DataFrame") else Astropy(given)
        if options.labels:
            table.rename_columns(table.colnames, options.labels)
    except (TypeError, ValueError, KeyError) as error:
        raise InputError(
            f"this {type(given).__name__} is no table of orbits ({error}): give the path of a "
            "file, or a pandas or astropy table."
        ) from None
    return astro.best_table("table", [table], options)


def _of_pandas(frame: "pd.DataFrame") -> "astropy.Table":
    """`attrs["units"]` may give the unit of each column, or of each dimension, as ours do."""
    from astropy import table, units

    stated = frame.attrs.get("units")
    stated = stated if isinstance(stated, Mapping) else {}
    meta = {key: value for key, value in frame.attrs.items() if value is not stated}
    is_named = any(frame.index.names) or frame.index.dtype.kind == "O"
    if is_named and not {*frame.index.names} & {*frame.columns}:
        frame = frame.reset_index(names=None if any(frame.index.names) else "label")
    columns = {}
    for key, series in frame.items():
        name = " ".join(map(str, key)).strip() if isinstance(key, tuple) else str(key)
        header, is_blank = parse_header(name), series.isna().to_numpy()
        # The second is pint's.
        unit = stated.get(key) or getattr(series.dtype, "units", None)
        if not (unit or header.unit):
            speed = "/".join(stated.get(part) or "" for part in ("length", "time"))
            by_dimension = {"speed": speed if speed.strip("/") == speed else None, **stated}
            unit = by_dimension.get(DIMENSIONS.get(header.role))
        first = series[~is_blank].iloc[0] if not is_blank.all() else None
        if isinstance(first, units.Quantity):
            unit, cells = first.unit, series.where(~is_blank, np.nan * first)
            values = units.Quantity(list(cells)).to_value(unit)
        elif hasattr(series.dtype, "units"):
            values = series.pint.magnitude.to_numpy(float)
        elif series.dtype.kind == "m":
            values, unit = series.dt.total_seconds().to_numpy(), "s"
        else:
            values = series.to_numpy(object)
        if name in columns:
            raise ValueError(f"two columns are called {name!r}")
        unit = unit if unit is None or hasattr(unit, "bases") else astropy_unit(str(unit))
        columns[name] = table.MaskedColumn(values, mask=is_blank, unit=unit)
    return table.Table(columns, meta=meta)
