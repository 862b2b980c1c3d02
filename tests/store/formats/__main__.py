import gzip
import tempfile

from cevt.pipeline import amend
from cevt.store.schema import newest_format
from tests.store.formats import FOLDER, closes, write_desk

with tempfile.TemporaryDirectory() as folder:
    desk, right = write_desk(folder), closes()
    desk.deliver("SIM", right.mask(right.index == right.index[270], right * 1.01))
    desk.run(right.index[290]).deliver("SIM", right)
    desk.run(right.index[300])
    amend.rebuild(desk.config, models=["garch-n-evt"], since=right.index[270].date())
    desk.run(right.index[300])
    with (FOLDER / f"format-{newest_format()}.duckdb.gz").open("xb") as file:
        file.write(gzip.compress(desk.database.read_bytes()))
