import pytest

from colamon._service.formats.text_file import decode, read_text, read_toml

TEXT = '# Núñez\nname = "a"\n\nhbr = 4.5\n'


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_every_unicode_form_reads_alike(tmp_path, encoding, mark, end):
    path = tmp_path / "a.toml"
    path.write_bytes((mark + TEXT.replace("\n", end)).encode(encoding))
    assert read_text(path) == TEXT
    assert read_toml(path) == {"name": "a", "hbr": 4.5}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("a = 1".encode("utf-16")[:-1], "UTF-16"),
        (b"PK\x03\x04\x14\0\0\0", "not a text file.*save a workbook as CSV"),
        (b"a = 1\nb = 4,5\n", r"a.toml: not valid TOML: .*line 2.*b = 4,5"),
        ("a = \u201cx\u201d\n".encode(), "curly quote"),
        ("a = \u22121".encode(), "typographic dash"),
        (b"a = " + b"[" * 5000, "nested too deeply"),
    ],
)
def test_errors_name_the_file_and_the_cause(tmp_path, data, message):
    path = tmp_path / "a.toml"
    path.write_bytes(data)
    with pytest.raises(ValueError, match=message):
        read_toml(path)


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(ValueError, match="absent: cannot be read: No such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(ValueError, match="cannot be read: Is a directory"):
        read_text(tmp_path)


def test_size_limit_is_inclusive(tmp_path):
    path = tmp_path / "a"
    path.write_bytes(b"x" * 10)
    assert read_text(path, max_bytes=10) == "x" * 10
    with pytest.raises(ValueError, match="limit of 9 bytes"):
        read_text(path, max_bytes=9)


def test_accents_saved_by_windows_are_read(tmp_path):
    path = tmp_path / "a.toml"
    path.write_bytes('# 5 \u20ac\r\nname = "Núñez"\r\n'.encode("cp1252") + 'other = "é"'.encode() + b" # \x81")
    assert read_toml(path) == {"name": "Núñez", "other": "é"}


@pytest.mark.parametrize(
    ("data", "given"),
    [
        ("<a>Союз".encode("cp1251"), "cp1251"),
        ("<a>Союз".encode("utf-16"), "cp1251"),
        ('<?xml version="1.0" encoding="windows-1251"?><a>Союз'.encode("cp1251"), None),
        ('<?xml version="1.0" encoding="UTF-16"?><a>Союз'.encode(), None),
        ('<?xml version="1.0" encoding="hex"?><a>Союз'.encode(), None),
    ],
)
def test_a_mark_decides_the_encoding_then_the_user_then_a_declaration(data, given):
    assert "".join(decode([data], "a", given)).endswith("<a>Союз")


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32-be", "cp1252"])
@pytest.mark.parametrize("size", [1, 2, 3, 7])
def test_it_does_not_matter_where_a_stream_is_cut(end, encoding, size):
    data = TEXT.replace("\n", end).encode(encoding)
    assert "".join(decode((data[i : i + size] for i in range(0, len(data), size)), "a")) == TEXT
