"""Parquet files."""

import pyarrow as pa

import rampcap
from rampcap_plugins.readers.sheets import limits
from rampcap_plugins.readers.sheets.sheet import Sheet, sheet_of_frame


def read_parquet(content: bytes, *, sample_only: bool = False) -> Sheet:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(content))
        about = file.metadata
        limits.check_shape(about.num_rows, about.num_columns)
        stored = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        limits.check_bytes(max(stored, about.num_rows * about.num_columns * 8), limits.FILE_BYTES)
        batches, size = [], 0
        for batch in () if sample_only else file.iter_batches(8192):
            size += batch.nbytes  # repeated text is stored once, so only reading shows its size
            limits.check_bytes(size, limits.FILE_BYTES)
            batches.append(batch)
        return sheet_of_frame(pa.Table.from_batches(batches, file.schema_arrow).to_pandas())
    except (pa.ArrowException, OSError) as error:
        raise rampcap.InputError(f"the Parquet file is damaged ({error}). Save it again.") from error
