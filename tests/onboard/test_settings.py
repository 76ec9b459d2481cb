import pytest

from onboard.shell.errors import InputError
from onboard.shell.settings import MAX_SETTINGS_BYTES, Section, read_settings

TEXT = """# Prüfstand
[Signals]
" rate_hz " = 10
names = [" a", "b "]
unit = "°/s"
[parts.Mast]
model = " Weibull "
points = [1, 2.5]
[[runs]]
count = 1e3
[[runs]]
done = true
"""


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "utf-32-le", "cp1252"]
)
def test_every_getter_in_every_encoding(tmp_path, encoding, newline):
    path = tmp_path / "a.toml"
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    root = Section(read_settings(path).data, "stored")
    signals = root.section("signals")
    assert signals.number("rate_hz", above=0, at_most=10) == 10.0
    assert signals.number("absent", None) is None
    assert signals.texts("names") == ("a", "b")
    assert signals.text("unit") == "°/s"
    mast = root.section("parts").sections()["Mast"]
    assert mast.choice("model", ["basquin", "weibull"]) == "weibull"
    assert mast.numbers("points") == (1.0, 2.5)
    assert [(run.integer("count", 0), run.flag("done", False)) for run in root.array("runs")] == [
        (1000, False),
        (0, True),
    ]
    assert root.section("absent", required=False).keys() == []
    root.finish()


@pytest.mark.parametrize(
    ("value", "ask", "cause"),
    [
        (True, lambda s: s.number("x"), "a number, not true"),
        ("1", lambda s: s.number("x"), "a number, not the text '1'"),
        (float("nan"), lambda s: s.number("x"), "finite"),
        (10**400, lambda s: s.number("x"), "finite"),
        (0, lambda s: s.number("x", above=0), "above 0"),
        (1, lambda s: s.number("x", below=1), "below 1"),
        (1, lambda s: s.integer("x", at_least=2), "at least 2"),
        (3, lambda s: s.number("x", at_most=2), "at most 2"),
        (1.5, lambda s: s.integer("x"), "whole"),
        (1e30, lambda s: s.integer("x"), "too large"),
        (1, lambda s: s.flag("x"), "true or false"),
        (" ", lambda s: s.text("x"), "empty"),
        ("ab", lambda s: s.texts("x"), "a list"),
        ([1, "b"], lambda s: s.numbers("x"), "item 2"),
        ("godman", lambda s: s.choice("x", ["goodman", "gerber"]), "did you mean 'goodman'"),
        (1, lambda s: s.section("x"), "a table"),
        ({}, lambda s: s.array("x"), "list of tables"),
    ],
)
def test_a_wrong_value_names_file_table_and_key(value, ask, cause):
    with pytest.raises(InputError, match=rf"^a.toml: \[t\] x.*{cause}"):
        ask(Section({"t": {"x": value}}, "a.toml").section("t"))


def test_misspelt_keys_get_a_suggestion():
    root = Section({"a": {"b": [{"confidense": 0.9}]}}, "a.toml")
    (inner,) = root.section("a").array("b")
    with pytest.raises(InputError, match="confidence: missing; there is 'confidense'"):
        inner.number("confidence")
    with pytest.raises(InputError, match=r"\[a.b #1\] confidense: unknown key; did you mean 'conf"):
        root.finish()


def test_no_break_spaces_are_padding_only_outside_strings(tmp_path):
    (tmp_path / "a.toml").write_bytes('a\xa0=\xa0"N\xa0m"'.encode())
    assert read_settings(tmp_path / "a.toml").text("a") == "N\xa0m"


def test_a_key_in_two_spellings_is_refused():
    with pytest.raises(InputError, match="twice"):
        Section({"x": 1, "X": 2}, "a.toml").number("x")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"a = 1\nb = 0,5\n", "line 2.*'b = 0,5'"),
        (b'a = "Pr\xfcf"', "code page"),
        (bytes(range(256)), "binary"),
        (b"#" * (MAX_SETTINGS_BYTES + 1), "limit of 4 MiB"),
    ],
    ids=range(5),
)
def test_bad_files(tmp_path, content, cause):
    (tmp_path / "a.toml").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_settings(tmp_path / "a.toml")
