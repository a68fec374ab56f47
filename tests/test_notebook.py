"""How a chapter reads its reader's own file."""

import pytest

from invcal import InputError, notebook

ROWS = "S1,1,2.0\nS2,2,4.1\nS3,3,5.9\nmine,,3.0\n"
READERS = [notebook.read_standards, notebook.read_sample]


@pytest.mark.parametrize("read", READERS)
def test_a_refusal_that_suggests_options_also_gives_a_remedy_for_a_chapter(read, tmp_path):
    path = tmp_path / "mine.csv"
    path.write_text("first,second,third\n" + ROWS)
    with pytest.raises(InputError, match=r"(?s)--x.*head the columns sample, concentration and"):
        read(path)


def test_that_remedy_works(tmp_path):
    path = tmp_path / "mine.csv"
    path.write_text("sample,concentration,response\n" + ROWS)
    x, y = notebook.read_standards(path)
    assert (x.tolist(), y.tolist()) == ([1, 2, 3], [2.0, 4.1, 5.9])
    assert notebook.read_sample(path).tolist() == [3.0]


@pytest.mark.parametrize("read", READERS)
def test_a_missing_file_is_not_blamed_on_its_headings(read, tmp_path):
    with pytest.raises(InputError, match="Cannot open") as refusal:
        read(tmp_path / "absent.csv")
    assert "head the columns" not in str(refusal.value)
