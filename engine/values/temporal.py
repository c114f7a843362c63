"""DATE, DATETIME, TIMESTAMP, TIME and YEAR: what the rest of the engine uses of them."""

from .temporal_convert import (
    temporal_comparand,
    temporal_converter,
    temporal_literal,
    temporal_to_decimal,
    temporal_to_float,
    temporal_to_int,
)
from .temporal_parts import (
    DATE_FACTOR,
    format_date,
    format_datetime,
    format_time,
    from_epoch,
    join_datetime,
    join_time,
    local_to_utc,
    split_date,
    split_datetime,
    split_time,
    utc_to_local,
)
from .temporal_read import temporal_formatter
from .temporal_store import temporal_storer

__all__ = [
    "DATE_FACTOR",
    "format_date",
    "format_datetime",
    "format_time",
    "from_epoch",
    "join_datetime",
    "join_time",
    "local_to_utc",
    "split_date",
    "split_datetime",
    "split_time",
    "temporal_comparand",
    "temporal_converter",
    "temporal_formatter",
    "temporal_literal",
    "temporal_storer",
    "temporal_to_decimal",
    "temporal_to_float",
    "temporal_to_int",
    "utc_to_local",
]
