import pytest

from screener.errors import InputError
from screener.formats.text import read_text

TEXT = "name,bus\nSüd €,8\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends_give_the_same_text(write, encoding, ending):
    assert read_text(write("a.csv", TEXT.replace("\n", ending).encode(encoding))) == TEXT


def test_a_stray_byte_spoils_only_itself_and_is_reported(write, caplog):
    assert read_text(write("a.csv", TEXT.encode() + b"caf\xe9\n\x1a")) == TEXT + "café\n"
    assert "line 3: not UTF-8" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (bytes(range(256)), "binary"),
        (b"PK\x03\x04abc", "workbook"),
        (TEXT.encode("utf-16")[:-1], "truncated"),
        (b"a" * 2000, "larger than the limit"),
    ],
)
def test_what_is_not_text_is_refused(write, content, message):
    with pytest.raises(InputError, match=message):
        read_text(write("a.csv", content), max_bytes=1000)


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent.raw")
    with pytest.raises(InputError, match="cannot be read"):
        read_text(tmp_path)
