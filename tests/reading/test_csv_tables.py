import pytest

from globalsolve._reading.tables import read_table
from globalsolve._support.errors import InputError


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        return read_table(tmp_path / "t.csv")

    return read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "e,u\n0.5,-0.25\n1200,0\n",
        "e;u\r\n0,5;-0,25\r\n1.200;0\r\n",
        "e\tu\n0,5\t−0,25\n1 200\t0",
        "sep=|\ne|u\n.5|-2.5e-1\n1.2E+3|0\n",
        'e,u\n"0,5","-0,25"\n1200,0\n',
        'e,u\n0.5,(0.25)\n"1,200",0\n',
        "Draws, spring 2024\nSeed,7\n\n e , u ,,\n,,,\n1/2,-25%,,\n\n1200,0,,\n",
        "# made by a script\ne  u\n  0.5  -0.25\n 1200   0\n",
    ],
)
def test_forms_of_one_table(read, text, encoding):
    table = read(text, encoding)
    assert table.columns == ("e", "u")
    assert table.numbers().tolist() == [[0.5, -0.25], [1200, 0]]


@pytest.mark.parametrize(
    ("text", "columns", "rows"),
    [
        ("0.5,1\n2,3\n", None, [[0.5, 1], [2, 3]]),
        ("0,5;1\n2;3\n", None, [[0.5, 1], [2, 3]]),
        ("My draws\n0.5,1\n", None, [[0.5, 1]]),
        ("e\n0,5\n-1\n", ("e",), [[0.5], [-1]]),
        ("e,\n0.5,\n-1,\n", ("e",), [[0.5], [-1]]),
        ("e,u\n0,5\n1,2\n", ("e", "u"), [[0, 5], [1, 2]]),
        ("sep=,\n0,5\n", None, [[0, 5]]),
        ("name,beta\nlow,0.9\nhigh,\n", ("name", "beta"), [["low", 0.9], ["high", ""]]),
        (",e\n0,0.5\n1,0.7%\n", ("", "e"), [[0, 0.5], [1, 0.007]]),
    ],
)
def test_headers_and_separators(read, text, columns, rows):
    table = read(text)
    assert (table.columns, table.rows) == (columns, rows)


def test_columns_by_name_and_lines_in_the_file(read):
    table = read('Title\n\nnote,e,u\n"two\nlines",1,2\n\nx,3,4\n')
    assert table.lines == [4, 7]
    assert table.numbers(["u", 1]).tolist() == [[2, 1], [4, 3]]
    with pytest.raises(InputError, match=r"no column `U`\. Did you mean `u`"):
        table.numbers(["U"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("e,u\n1,2\n3,abc\n", r"t.csv:3: column `u` holds `abc`"),
        ("e,u\n1.5,2\n3\n", r"t.csv:3: column `u` is empty"),
        ("e\nNaN\n1\n", r"t.csv:2: column `e` holds `NaN`"),
        ("NaN\n1\n", r"t.csv:1: column 1 holds `NaN`"),
        ("e\nabout 1\n1\n", r"t.csv:2: column `e` holds `about 1`"),
        ('e\n1\n""\n2\n', r"t.csv:3: column `e` is empty"),
        ("e,u\n#DIV/0!,1\n", r"t.csv:2: column `e` holds `#DIV/0!`"),
        ("e\n1/0\n1e999\n2\n", r"holds `1/0`.*\n.*holds `1e999`"),
        ("e,u\n0,5,0,2\n", r"t.csv:2: this row has 4 cells"),
        ("0,5\n1,25\n", r"t.csv:1: `0,5` could be one number or two"),
        ("e;u\n1,234;2\n", r"t.csv:2: in `1,234`, the mark could be"),
        ("e;u\n0,5;2\n0.5;1\n", r"t.csv:3: .* use different decimal marks"),
        ("0,1\n0.5,0.25\n", r"data or the numbers of the columns"),
        ("e,e\n1,2\n", r"t.csv:1: the header repeats `e`"),
        ("e,u\n", r"no row of numbers"),
    ],
)
def test_what_is_faulty_or_ambiguous_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text).numbers()
