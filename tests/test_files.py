from rmlib.base import files


def test_a_replaced_file_keeps_its_mode(tmp_path):
    (tmp_path / "a").touch(0o600)
    files.replace(tmp_path / "a", b"new")
    assert (tmp_path / "a").stat().st_mode & 0o777 == 0o600
