"""Archives and Parquet files give the values of the plain file, and large files those of small ones."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from anmctl.errors import InputError
from anmctl.formats.series import archives, read_series, records, table

VALUES = np.random.default_rng(3).normal(size=300)
FRAME = pd.DataFrame({"power": VALUES}, pd.date_range("2023-03-25", periods=300, freq="15min", name="time"))
PLAIN = FRAME.to_csv().encode()


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def assert_plain(series):
    assert (series.start, series.step_minutes) == (datetime(2023, 3, 25), 15)
    np.testing.assert_array_equal(series.columns["power"], VALUES)


PACKED = {
    "gzip": gzip.compress(PLAIN),
    "bzip2": bz2.compress(PLAIN),
    "xz": lzma.compress(PLAIN),
    "zip": zipped({"data/a.csv": PLAIN, "README.txt": "power", "__MACOSX/._a.csv": "power", "terms.pdf": "power"}),
    "zip, by its column": zipped({"a.csv": PLAIN.replace(b"power", b"wind"), "b.csv": PLAIN}),
    "gzip in a zip": zipped({"a.csv.gz": gzip.compress(PLAIN)}),
}


@pytest.mark.parametrize("form", PACKED)
def test_an_archive(read, form):
    assert_plain(read(PACKED[form]))


def test_an_archive_of_several_series(read):
    content = zipped({"2022/a.csv": PLAIN.replace(b"2023", b"2022"), "2023/b.csv": PLAIN})
    with pytest.raises(InputError, match=r"2 files of data.*read\.file"):
        read(content)
    assert_plain(read(content, file="b.csv"))


@pytest.mark.parametrize("form", PACKED)
def test_half_a_download(read, form):
    with pytest.raises(InputError, match="Download it again"):
        read(PACKED[form][: len(PACKED[form]) // 2])


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped({"a.csv": content})])
def test_too_much_once_unpacked(read, monkeypatch, pack):
    monkeypatch.setattr(archives, "_IN_MEMORY_MB", 1)
    with pytest.raises(InputError, match="250 times its size"):
        read(pack(b"\n" * 3_000_000))
    monkeypatch.setattr(archives, "LIMIT_MB", 1)
    with pytest.raises(InputError, match="limit of 1 MB"):
        read(pack(PLAIN * 100))


def test_parquet(read, monkeypatch):
    pytest.importorskip("pyarrow")
    assert_plain(read(FRAME.to_parquet()))
    local = read(FRAME.tz_localize("+01:00").tz_convert("Europe/Paris").assign(site='a "b", c').to_parquet())
    assert_plain(local)
    assert local.utc_offset_minutes == 60
    with pytest.raises(InputError, match="not a readable Parquet"):
        read(FRAME.to_parquet()[:200])
    monkeypatch.setattr(archives, "LIMIT_MB", 1)
    with pytest.raises(InputError, match="limit of 1 MB"):
        read(FRAME.assign(text="a" * 10_000).to_parquet())


def test_parquet_without_its_extra(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match=r"is a Parquet file.*\[parquet\]"):
        read(b"PAR1")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r", "\r\r\n"])
def test_the_edges_of_blocks_change_nothing(tmp_path, monkeypatch, encoding, line_end):
    monkeypatch.setattr(records, "_BLOCK_BYTES", 7)
    monkeypatch.setattr(table, "_BLOCK_CELLS", 1)
    monkeypatch.setattr(table, "_LEAST_BLOCK_ROWS", 70)
    text = "Zürich\n" + PLAIN.decode()
    (path := tmp_path / "series.csv").write_bytes(text.replace("\n", line_end).encode(encoding))
    assert_plain(read_series(path))
    path.write_bytes(text.replace(str(VALUES[250]), "oops").replace("\n", line_end).encode(encoding))
    with pytest.raises(InputError, match=r"line 253 .*'oops'"):
        read_series(path)
