"""What each loaded reading remembers of its cell."""

from invcal._app.reader.reading import load


def test_a_reading_from_a_table_keeps_its_cells_address_and_text(tmp_path):
    path = tmp_path / "run.csv"
    path.write_text("sample;concentration;Cq\nStd;10;20,50\nA;;Undetermined\nB;;\n")
    readings = load([path], "estimate").readings
    assert list(readings.raw) == ["20,50", "Undetermined", ""]
    assert (list(readings.row), list(readings.column)) == ([1, 2, 3], [2, 2, 2])


def test_a_reading_from_a_grid_keeps_its_own_text_and_not_the_layouts(tmp_path):
    plate, layout = tmp_path / "plate.csv", tmp_path / "layout.csv"
    plate.write_text(",1,2,3\nA,0.10,0.20,0.30\nB,0.40,OVRFLW,0.60\n")
    layout.write_text("Layout\n,1,2,3\nA,1,2,3\nB,U1,U2,U3\n")
    readings = load([plate], "estimate", layout=layout).readings
    assert list(readings.raw) == ["0.10", "0.20", "0.30", "0.40", "OVRFLW", "0.60"]
    assert list(readings.row) == [1, 1, 1, 2, 2, 2]


def test_a_remark_is_quoted_whole_though_it_has_the_word_and(tmp_path):
    path = tmp_path / "run.csv"
    path.write_text("concentration,response\n0,0.1\n1,0.5\n\nRead and checked\n")
    notes = load([path], "estimate").log.notes
    assert f"{path}, row 5 was taken for a remark: 'Read and checked'." in notes
