"""Apply the numbered migrations in sql/migrations, and install the views and macros."""

import re
from graphlib import TopologicalSorter
from importlib.resources import files
from itertools import groupby

from cevt.digests import digest_values
from cevt.store.comments import ColumnDescriptions, add_comments
from cevt.store.database import Database, now
from cevt.version import __version__

_BOOKKEEPING = """
create schema if not exists _cevt;
create table if not exists _cevt.migrations (version integer, name varchar, applied_at timestamp, cevt_version varchar);
create table if not exists _cevt.views_installed (digest varchar);
"""


def scripts(folder: str, suffix: str = ".sql") -> dict[str, str]:
    """Return the text of each file in a folder of sql/, by name and in order of name."""
    found = sorted(files("cevt.sql").joinpath(folder).iterdir(), key=lambda file: file.name)
    return {file.name.removesuffix(suffix): file.read_text("utf-8") for file in found if file.name.endswith(suffix)}


def migrations() -> list[tuple[str, str]]:
    """Return the name and the script of each migration, in order. Files that share a number are one migration."""
    texts = scripts("migrations")
    found = []
    for _, group in groupby(texts, key=lambda name: name.partition("_")[0]):
        names = list(group)
        found.append((", ".join(names), "\n".join(texts[name] for name in names)))
    return found


def newest_format() -> int:
    """Return the format that this version of cevt writes, which is the number of its last migration."""
    return len(migrations())


def stored_format(db: Database) -> int:
    """Return the format of a database, or 0 if it has no migrations yet."""
    known = db.value("select count(*) from duckdb_tables() where schema_name = '_cevt' and table_name = 'migrations'")
    return db.value("select coalesce(max(version), 0) from _cevt.migrations") if known else 0


def upgrade(db: Database, with_comments: bool = True) -> None:
    """Apply the missing migrations and install this version's views, all in one transaction.

    The comments on the views take half of the time, and a database that only cevt will read can do without them.
    """
    missing = list(enumerate(migrations(), 1))[stored_format(db) :]
    views, macros, columns = scripts("views"), scripts("macros"), scripts("columns", ".toml")
    digest = digest_values(views, macros, columns)
    if not missing and db.value("from _cevt.views_installed") == digest:
        return
    with db.transaction():
        db.execute(_BOOKKEEPING)
        for version, (name, script) in missing:
            db.execute(script)
            db.execute(
                "insert into _cevt.migrations values ($version, $name, $at, $by)",
                version=version,
                name=name,
                at=now(),
                by=__version__,
            )
        descriptions = ColumnDescriptions.from_files(columns)
        for name in in_dependency_order(views):
            db.execute(views[name])
            if with_comments and not name.startswith("_"):
                add_comments(db, name, views[name], descriptions)
        for macro in macros.values():
            db.execute(macro)
        db.execute("delete from _cevt.views_installed")
        db.execute("insert into _cevt.views_installed values ($digest)", digest=digest)


def in_dependency_order(views: dict[str, str]) -> list[str]:
    """Return the names of the views, each after those that it reads. `_cevt.name` is in the file `_name.sql`.

    A private view must write a public one as `main.name`. When the file is attached, DuckDB would otherwise look for
    that view in the reader's own database.
    """
    dependencies = {}
    for name, script in views.items():
        statement = re.sub(r"--.*", "", script)
        sources = set(re.findall(r"(?:from|join)\s+([\w.]+)", statement))
        if name.startswith("_") and sources & views.keys():
            public = min(sources & views.keys())
            raise ValueError(f"The private view {name} reads {public}. Write main.{public}, or it fails when attached.")
        file_names = {source.removeprefix("main.").replace("_cevt.", "_") for source in sources}
        dependencies[name] = sorted(file_names & views.keys())
    return list(TopologicalSorter(dependencies).static_order())
