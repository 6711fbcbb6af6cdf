import os

import pytest

from spacy_guided.storage.files import open_atomic, write_atomic


@pytest.mark.skipif(os.name == "nt", reason="it needs POSIX permissions")
def test_a_link_and_the_permissions_stay(tmp_path):
    (target := tmp_path / "target").write_text("old")
    target.chmod(0o640)
    (link := tmp_path / "link").symlink_to(target)
    write_atomic(link, b"new")
    assert link.is_symlink() and target.read_text() == "new"
    assert target.stat().st_mode & 0o777 == 0o640


def test_an_error_leaves_the_old_content_and_no_temporary_file(tmp_path):
    write_atomic(path := tmp_path / "a/b/file", b"old")
    with pytest.raises(KeyError), open_atomic(path) as file:
        file.write(b"new")
        raise KeyError
    assert list(path.parent.iterdir()) == [path] and path.read_text() == "old"
