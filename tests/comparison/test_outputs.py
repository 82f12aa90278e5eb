import base64
import csv
import errno
import json
import re
import subprocess
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from mod_text import load_text
from numpy.testing import assert_allclose

import globalsolve as gs
from globalsolve._cli.main import main
from globalsolve._comparison.latex import is_harmless

ODD_LABELS = r"""var y $\input{/etc/passwd}$ (long_name='<script>alert(1)</script> costs $5 or $6')
  q $\frac{$ (long_name='50% & more --> \'); var z $\zeta_t$ (long_name='Income'); varexo e;
model; [name='=1+1 <b>\def$'] y = exp(z); [name='[x]'] q = exp(-z(+1)); z = 0.5*z(-1) + e; end;
initval; y = 1; q = 1; end; shocks; var e; stderr 0.1; end;"""
QUICK = ["--paths", "20", "--periods", "2e3", "--horizon", "10", "--quiet"]


@pytest.fixture(scope="module")
def odd():
    methods = {"global": None, "_<i>$local$": gs.Perturbation(order=1)}
    options = {"variables": ["y", "q", "z"], "paths": 20, "periods": 2_000}
    return gs.compare(load_text(ODD_LABELS), methods, **options)


def test_the_page_is_self_contained_and_labels_stay_text(odd, tmp_path):
    odd.save_report(tmp_path / "report.html")
    tags, text = [], []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.handle_data = text.append
    parser.feed((tmp_path / "report.html").read_text(encoding="utf-8") + odd._repr_html_())
    assert not {"script", "b", "i", "link"} & {tag for tag, _ in tags}
    assert all(found["href"].startswith("#") for _, found in tags if "href" in found)
    assert odd.verdict in text
    assert any("<script>alert(1)</script>" in piece for piece in text)
    images = [found["src"] for _, found in tags if "src" in found]
    assert len(images) == 7
    for image in images:
        svg = ElementTree.fromstring(base64.b64decode(image.split("base64,")[1]))
        assert not [node for node in svg.iter() if node.tag.endswith("script")]


def test_exported_tables_keep_the_numbers_and_run_no_label(odd, tmp_path):
    odd.save_tables(tmp_path / "tables")
    assert len(list((tmp_path / "tables").iterdir())) == 2 * len(odd.tables)
    rows = list(csv.reader((tmp_path / "tables/euler_errors.csv").read_text().splitlines()))
    assert rows[1][1] == r"'=1+1 <b>\def$"
    assert [float(x) for x in rows[1][2:]] == list(odd.tables["euler_errors"].iloc[0])
    latex = "".join(path.read_text() for path in (tmp_path / "tables").glob("*.tex"))
    assert set(re.findall(r"\\([A-Za-z]+)", latex)) <= {
        *("begin", "end", "toprule", "midrule", "bottomrule", "multicolumn", "emph", "times"),
        *("textbackslash", "textless", "textgreater", "zeta"),
    }
    assert r"$\zeta_t$" in latex
    assert "\n{}[x] &" in latex


@pytest.mark.parametrize(
    "tex",
    [r"\input{a}", "^^5cinput", r"\csname a\endcsname", "a}{b", "{a", "a%", "a&b", r"a\\", "a_"],
)
def test_only_plain_mathematics_passes_as_a_tex_name(tex):
    assert is_harmless(r"\bar{\theta}^{*}_{h,t}")
    assert not is_harmless(tex)


def test_figures_draw_the_solution_under_the_files_names(odd):
    y, _, z = odd.plot("gaps").axes[0], *odd.plot("policy", variables=["q", "z"]).axes
    x, gap = y.lines[0].get_data()
    assert_allclose(gap, 1 + x - np.exp(x), atol=1e-9)
    assert z.get_title() == r"Income, $\zeta_t$"
    solution = odd.solutions["global"]
    response = solution.plot("irf", variables=["y"]).axes[0].lines[0].get_ydata()
    assert_allclose(response, np.exp(0.1 * 0.5 ** np.arange(40)) - 1, atol=1e-9)
    x, density = solution.plot("distribution", variables="z").axes[0].lines[0].get_data()
    variance = 0.01 / 0.75
    assert_allclose(
        density, np.exp(-(x**2) / 2 / variance) / np.sqrt(2 * np.pi * variance), atol=0.1
    )


@pytest.mark.parametrize(
    ("kind", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")]
)
def test_plot_writes_each_format(odd, tmp_path, capsys, kind, start):
    odd.solutions["global"].save(tmp_path / "saved.npz")
    out = tmp_path / f"figure.{kind}"
    arguments = [str(tmp_path / "saved.npz"), "--kind", "paths", "--variables", "y"]
    assert main(["plot", *arguments, "--out", str(out), "--json", *QUICK]) == 0
    assert out.read_bytes().startswith(start)
    assert json.loads(capsys.readouterr().out)["file"] == str(out)


def test_compare_prints_json_and_follows_set(capsys):
    arguments = ["--method", "global,perturbation", "--order", "1", "--set", "beta=0.95"]
    assert main(["compare", "growth", *arguments, "--json", *QUICK]) == 0
    printed = capsys.readouterr()
    found = json.loads(printed.out)
    assert [row["method"] for row in found["tables"]["methods"]] == ["global", "order 1"]
    capital = (0.35 / (1 / 0.95 - 1 + 0.025)) ** (1 / 0.65)
    assert found["tables"]["steady_states"][0]["order 1"] == pytest.approx(capital)
    assert not printed.err


def test_compare_prints_the_verdict_and_why_a_method_failed(tmp_path, capsys):
    files = ["--tables", str(tmp_path), "--plot", f"irf={tmp_path / 'a.svg'}", "--variables", "k"]
    assert main(["compare", "growth", "--method", "global,ds,perturbation", *files, *QUICK]) == 0
    printed = capsys.readouterr().out
    assert printed.startswith("Judged against the global solution")
    assert "ds failed: " in printed
    assert {"a.svg", "verdict.tex"} <= {path.name for path in tmp_path.iterdir()}


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("compare growth --method dss", 2, "`dss` is not a method"),
        ("compare growth --method eds --order 2", 2, "has the setting --order"),
        ("compare growth --report missing/a.html", 2, "does not exist"),
        ("compare growth --report a.mod", 2, "must not replace a model"),
        ("compare growth --plot policy=a.jpg", 2, "must end in .png"),
        ("compare growth --shock e", 2, "no --plot asks for"),
        ("compare growth --method eds --degree 2 --max-iter 1 --no-newton", 3, "growth.mod"),
        ("plot growth --kind polcy", 2, "Did you mean `policy`"),
        ("plot growth --kind gaps", 2, "needs a comparison"),
        ("plot growth --state k", 2, "Choose from k(-1), z"),
    ],
)
def test_faults_have_their_exit_status(tmp_path, monkeypatch, capsys, command, status, message):
    monkeypatch.chdir(tmp_path)
    assert main([*command.split(), *QUICK]) == status
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_matplotlib_loads_only_for_a_figure():
    code = "import sys, globalsolve as gs; gs.compare; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_figures_show_what_the_verdict_blames_and_skip_what_is_flat():
    copies = [f"y{k}" for k in range(6)]
    text = f"""var flat {" ".join(copies)} bent z; varexo e; model; flat = 1;
    {"".join(f"{name} = z(+1);" for name in copies)} bent = z(+1)^2 + z; z = 0.5*z(-1) + e; end;
    shocks; var e; stderr 0.3; end;"""
    comparison = gs.compare(load_text(text), [None, gs.Perturbation(order=1)], periods=2_000)
    assert [ax.get_title() for ax in comparison.plot("policy").axes] == [*copies[:5], "bent"]


def test_the_page_adds_the_state_along_which_methods_differ(tmp_path):
    text = """var x y z; varexo e; model; x = 0.5*x(-1) + 0.1*x(+1) + z;
    [mcp='y > -0.05'] y = z; z = 0.5*z(-1) + e; end; shocks; var e; stderr 0.1; end;"""
    methods = [None, gs.Perturbation(order=1)]
    comparison = gs.compare(load_text(text), methods, variables=["y"], paths=20, periods=2_000)
    comparison.save_report(tmp_path / "report.html")
    headings = re.findall("<h3>(Along .*?)</h3>", (tmp_path / "report.html").read_text("utf-8"))
    assert headings == ["Along x(-1)", "Along z, where the methods differ most"]


def test_files_are_written_though_nobody_reads_the_terminal(tmp_path, monkeypatch):
    def closed(comparison):
        raise BrokenPipeError(errno.EPIPE, "Broken pipe")

    monkeypatch.setattr("globalsolve._cli.compare._print", closed)
    arguments = ["--method", "perturbation", "--order", "1", "--tables", str(tmp_path), *QUICK]
    for stream in ("stdout", "stderr"):  # typer replaces them once a pipe breaks
        monkeypatch.setattr(sys, stream, getattr(sys, stream))
    main(["compare", "growth", *arguments])
    assert "order 1,reference" in (tmp_path / "methods.csv").read_text()
