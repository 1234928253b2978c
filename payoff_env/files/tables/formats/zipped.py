"""Zip archives: a workbook, a Darwin Core or camera-trap archive, or a table among other files. None is put on disk."""

import io
import re
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import PurePosixPath

from payoff_env.files.disk import MAX_BYTES, MAX_UNPACKED, require_within
from payoff_env.files.tables.formats.camera_traps import camera_files, read_camera_traps
from payoff_env.files.tables.formats.darwin_core import read_darwin_core
from payoff_env.files.tables.formats.xlsx import BOOK, damage_named, read_workbook
from payoff_env.files.tables.geography import AS_POINTS
from payoff_env.files.tables.headers import NoHeaderError, Schema
from payoff_env.files.tables.table import Table, quoted

MAX_TABLES = 100

_TABLES = (".csv", ".tsv", ".tab", ".txt", ".json", ".geojson", ".gpx", ".xlsx")
_RARER_TABLES = (".xml", ".gz")
_PAPERWORK = re.compile(r"read.?me|licen[cs]e|citations?|rights|terms.of.use", re.IGNORECASE)
_NOT_READ = {
    ".shp": f"holds a shapefile, which is not read. {AS_POINTS}",
    ".kml": f"is KMZ, or holds KML, which is not read. {AS_POINTS}",
    ".gpkg": f"holds a GeoPackage, which is not read. {AS_POINTS}",
    ".zip": "holds another zip: unpack it first",
}


def read_zip(
    data: bytes, source: str, schema: Schema, encoding: str | None, wanted: str | None, read_file: Callable[..., Table]
) -> Table:
    """The one table that has the header. `wanted` names a sheet of a workbook, or else a file of the archive."""
    archive = _Archive(data, source)
    if BOOK in archive.names:
        return read_workbook(data, wanted, schema, source)
    tables = [name for name in archive.names if name.lower().endswith(_TABLES)]
    parts = [name for name in archive.names if name.lower().removesuffix(".gz").endswith(_TABLES)]
    if wanted is None and "latitude" in schema.required and (cameras := camera_files(parts, archive.read, source)):

        def read_joined(names: list[str], own: Schema) -> Table:
            place = f"{source}, file {' and '.join(map(quoted, names))}"
            return read_file(archive.joined(names), place, own, encoding, None)

        with suppress(NoHeaderError):  # the names may be a coincidence
            return read_camera_traps(*cameras, read_joined, schema)
    if not any(name == "mimetype" or name.lower().endswith(tuple(_NOT_READ)) for name in archive.names):
        tables = tables or [name for name in archive.names if name.lower().endswith(_RARER_TABLES)]
    descriptors = [name for name in archive.names if PurePosixPath(name).name.lower() == "meta.xml"]
    if len(descriptors) == 1 and wanted is None and "mimetype" not in archive.names:
        return read_darwin_core(archive.read, descriptors[0], source, schema, encoding)
    if wanted is None and {"event", "occurrence"} <= {PurePosixPath(name).stem.lower() for name in tables}:
        raise ValueError(f"{source} has events and occurrences, but no meta.xml to join them. Choose one with --sheet")
    if wanted in tables:
        tables, wanted = [wanted], None
    tables = [name for name in tables if len(tables) == 1 or not _PAPERWORK.match(PurePosixPath(name).name)]
    require_within(len(tables), MAX_TABLES, "tables in a zip", source)
    if wanted is not None and len(tables) > 1:
        raise ValueError(f"{source} has no file {wanted!r}: choose from {', '.join(map(quoted, tables))}")
    found, lacks = {}, []
    for name in tables:
        content, place = archive.read(name), f"{source}, file {quoted(name)}"
        try:
            if content.startswith(b"PK\x03\x04"):  # only a workbook may lie within, so nesting ends here
                found[name] = read_workbook(content, wanted, schema, place)
            else:
                found[name] = read_file(content, place, schema, encoding, wanted)
        except NoHeaderError as error:
            lacks.append(error)
        if len(found) > 1:
            both, advice = " and ".join(map(quoted, found)), ", or unpack them and give the folder" * schema.paths
            raise ValueError(f"{source}: the files {both} both hold a table. Choose with --sheet{advice}")
    if found:
        return found.popitem()[1]
    for suffix, cause in _NOT_READ.items():
        if any(name.lower().endswith(suffix) for name in archive.names):
            raise ValueError(f"{source} {cause}")
    if lacks:
        raise lacks[0]
    raise ValueError(f"{source} is an archive, but not an xlsx workbook, and holds no table: save it as xlsx or CSV")


class _Archive:
    """A zip whose files are unpacked within the limits."""

    def __init__(self, data: bytes, source: str) -> None:
        self._source = source
        self._kind = "xlsx workbook" if b"xl/" in data[:4096] or b"docProps/" in data[:4096] else "zip archive"
        self._unpacked = 0
        with damage_named(source, kind=self._kind):
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        # macOS adds a hidden twin of each file.
        self.names = [name for name in self._zip.namelist() if not re.search(r"(^|/)(__MACOSX/|\.[^./])", name)]

    def joined(self, names: list[str]) -> bytes:
        """The rows of several text files, under the header that they share."""
        files = [self.read(name).partition(b"\n") for name in names]
        if len({header.strip() for header, _, _ in files}) > 1:
            raise ValueError(f"{self._source}: the files {' and '.join(map(quoted, names))} have different headers")
        lines = [files[0][0], *(rows.rstrip(b"\r\n") for _, _, rows in files)]
        joined = b"\n".join(lines) if files[1:] else b"".join(files[0])  # a lone file may be packed
        if joined.startswith(b"PK"):
            raise NoHeaderError(f"{self._source}: {quoted(names[0])} is not a text file")
        return joined

    def read(self, name: str) -> bytes:
        if name not in self.names:
            raise ValueError(f"{self._source} lacks its file {quoted(name)}")
        member = self._zip.getinfo(name)
        if member.flag_bits & 1:
            raise ValueError(f"{self._source} has a password: unpack it first")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # others unpack without a bound
            raise ValueError(f"{self._source} is packed by an unusual method: unpack it first")
        self._unpacked += member.file_size
        require_within(member.file_size, MAX_BYTES, "bytes unpacked for a file in a zip", self._source)
        require_within(self._unpacked, MAX_UNPACKED, "bytes unpacked", self._source)
        with damage_named(self._source, kind=self._kind), self._zip.open(member) as file:
            return file.read(member.file_size + 1)
