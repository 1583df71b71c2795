"""Turns a Parquet file into lines of delimited text, so that it is read by the same rules as any other table."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from anmctl.errors import InputError, import_extra
from anmctl.formats.series import archives
from anmctl.formats.text import too_large

_BATCH_ROWS = 8192
_LEAST_CELL_BYTES = 2  # a digit and a separator


def parquet_lines(path: Path, file: IO[bytes]) -> Iterator[str]:
    """The header, then a line a row. Floats keep every digit, and times their offset."""
    try:
        arrow, parquet, csv = (import_extra(f"pyarrow{part}", "parquet") for part in ("", ".parquet", ".csv"))
    except InputError as error:
        raise InputError(f"is a Parquet file, and {error.cause}", error.mend, path) from None
    limit = archives.LIMIT_MB * 2**20
    written = 0
    try:
        source = parquet.ParquetFile(file)
        sizes = _unpacked_sizes(source.metadata)
        if max(sum(sizes), _LEAST_CELL_BYTES * source.metadata.num_rows * source.metadata.num_columns) > limit:
            raise too_large(path, archives.LIMIT_MB)
        # One long text may be stored once and stand in every row, so the size of a batch is bounded by the worst case.
        longest_text = max(_unpacked_sizes(source.metadata, "BYTE_ARRAY"), default=0)
        for batch in source.iter_batches(min(_BATCH_ROWS, limit // (longest_text + 1) + 1), use_threads=False):
            text = io.BytesIO()
            csv.write_csv(batch, text, csv.WriteOptions(include_header=not written))
            written += text.tell()
            if written > limit:
                raise too_large(path, archives.LIMIT_MB)
            yield from text.getvalue().decode(errors="replace").removesuffix("\n").split("\n")
    except (arrow.ArrowException, OSError, ValueError) as error:
        mend = "Write it again with plain columns of times, numbers and text, or export it as CSV."
        raise InputError(f"is not a readable Parquet table ({str(error)[:100]})", mend, path) from None


def _unpacked_sizes(metadata: Any, kind: str | None = None) -> list[int]:
    """The bytes of each piece of each column, or of each column of one physical type."""
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    pieces = [group.column(column) for group in groups for column in range(group.num_columns)]
    return [piece.total_uncompressed_size for piece in pieces if kind in (None, piece.physical_type)]
