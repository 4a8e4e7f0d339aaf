import pytest

from rmlib.base import files


def test_a_full_disk_keeps_whole_rows(tmp_path):
    resource = pytest.importorskip("resource")
    path = tmp_path / "rows.csv"
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    files.replace(path, b"head\n")
    resource.setrlimit(resource.RLIMIT_FSIZE, (14, limits[1]))
    try:
        with pytest.raises(OSError):
            files.append(path, [["first"], ["second"]])
        with pytest.raises(OSError):
            files.replace(path, b"x" * 99)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (b"head\nfirst\n", [path])
