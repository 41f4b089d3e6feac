"""A tiny warehouse of each released format, and what its relations held when it was written.

Run this file to write the one for the current format. Once that format is released, never write it again.
"""

import hashlib
import json
import lzma
import tempfile
from pathlib import Path

import duckdb

from blocksynth import demo
from blocksynth.warehouse.published import layout

FOLDER = Path(__file__).resolve().parent / "warehouse" / "published" / "formats"


def unpack(version, folder):
    warehouse = folder / f"v{version}.duckdb"
    warehouse.write_bytes(lzma.decompress((FOLDER / f"{warehouse.name}.xz").read_bytes()))
    return warehouse


def contents(db, relation, columns):
    """Only the given columns count, so that a later format may add others."""
    rows = db.execute(f"select {', '.join(json.dumps(c) for c in columns)} from {relation}").fetchall()
    # The last digits of a sum depend on the order in which DuckDB adds it up.
    lines = sorted(repr([round(v, 7) + 0.0 if isinstance(v, float) else v for v in row]) for row in rows)
    return {"columns": columns, "rows": len(rows), "sha256": hashlib.sha256(repr(lines).encode()).hexdigest()}


def write_current_format():
    from blocksynth.commands.run import run
    from support import cli, write_town

    with tempfile.TemporaryDirectory() as folder:
        tables = (*demo.PAPER_TABLES, *demo.DETAIL_TABLES, "P19", "H17")
        town = write_town(
            Path(folder),
            tables=tables,
            seed=3,
            blocks=24,
            counties=2,
            pums_households=300,
            typical_households=4,
        )
        warehouse = Path(folder) / "format.duckdb"
        run(sf1=town.sf1, pums=town.pums, warehouse=warehouse, replicates=2, reweight=0.00001)
        cli("diagnose", "--blocks", 2, "--warehouse", warehouse, check=True)
        cli("run", *town.arguments, "--county", "003", "--seed", 1, "--warehouse", warehouse, check=True)
        for method in ("swap", "topdown"):
            cli("protect", method, "--warehouse", warehouse, check=True)
        relations = [f"{schema}.{name}" for schema, names in layout.PUBLISHED.items() for name in names]
        with duckdb.connect(str(warehouse), read_only=True) as db:
            held = {name: contents(db, name, db.sql(f"from {name}").columns) for name in relations}
        stem = f"v{layout.FORMAT_VERSION}"
        FOLDER.mkdir(exist_ok=True)
        (FOLDER / f"{stem}.duckdb.xz").write_bytes(lzma.compress(warehouse.read_bytes()))
        lines = ",\n".join(f"  {json.dumps(name)}: {json.dumps(facts)}" for name, facts in held.items())
        (FOLDER / f"{stem}.json").write_text(f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    write_current_format()
