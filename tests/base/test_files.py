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


def test_a_replaced_file_keeps_its_mode(tmp_path):
    (tmp_path / "a").touch(0o600)
    files.replace(tmp_path / "a", b"new")
    assert (tmp_path / "a").stat().st_mode & 0o777 == 0o600
