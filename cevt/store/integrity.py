"""Whether the working file is whole.

DuckDB checks a block only when it reads it, and a daily run reads little. Unchecked, damage in old rows would be
published over the one good copy.
"""

from pathlib import Path

import numpy as np

from cevt.store.database import Database

# DuckDB's storage format 1.0: three headers, then blocks that each start with a checksum of their other words.
_HEADER_BYTES = 3 * 4096
_BLOCK_BYTES = 256 * 1024
_SEED, _MULTIPLIER = np.uint64(5381), np.uint64(0xBF58476D1CE4E5B9)


def count_sound_blocks(path: Path) -> int | None:
    """The number of blocks in a closed file, or None if one fails its checksum.

    Call it before opening the database: closing any handle on the file drops DuckDB's lock.
    """
    words = np.empty(_BLOCK_BYTES // 8, dtype="<u8")
    blocks = 0
    with path.open("rb") as file:
        file.seek(_HEADER_BYTES)
        while size := file.readinto(words.data):
            checksum = words[0]
            words *= _MULTIPLIER
            if size < _BLOCK_BYTES or np.bitwise_xor.reduce(words[1:]) ^ _SEED != checksum:
                return None
            blocks += 1
    return blocks


def verify(db: Database, sound_blocks: int | None) -> None:
    """Raises if a block in use is damaged or missing.

    A bad checksum alone proves nothing, since a kill can tear a free block. Then DuckDB decides, by reading it all.
    """
    if sound_blocks is not None and sound_blocks >= db.value("select max(total_blocks) from pragma_database_size()"):
        return
    for (table,) in db.rows("select table_name from duckdb_tables() where schema_name = '_cevt'"):
        db.rows(f"select max(hash(columns(*))) from _cevt.{table}")
