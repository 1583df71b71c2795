import pytest

from anmctl.formats.series import SeriesOptions, read_series


@pytest.fixture
def read(tmp_path):
    def read(content, column="power", step=None, **options):
        path = tmp_path / "series.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_series(path, [column], SeriesOptions(**options), step)

    return read
