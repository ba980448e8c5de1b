import subprocess
import sys

from rich.cells import cell_len

from screener.report.terminal import print_summary
from tests.formats.samples import raw
from tests.report.samples import SAFE, Fault, made_results


def summary(results, capsys):
    print_summary(results)
    return capsys.readouterr().out


def words(text):
    return " ".join(text.split())


def test_a_sweep_is_ranked_with_its_margins_and_machines(swept, capsys):
    text = summary(swept, capsys)
    worst = swept.contingencies().sort_values("rank").iloc[0]
    first = text.partition("Worst by margin")[2].splitlines()[1]
    figures, why, _ = first.partition("loses synchronism")
    assert figures.split()[-3:-1] == [f"{1000 * worst[key]:.0f}" for key in ("margin_s", "cct_s")]
    assert (
        why
        and "with 2_1, 3_1 ahead of the rest" in " ".join(text.split())
        and "2 lose synchronism; 2 break angle" in text
    )
    assert "2 of 3 contingencies break a limit" in text and "3 of 3 post-fault topologies have one" in text
    assert f"screener report {swept.path} -o" in text
    assert "***" not in text


def test_a_troubled_run_is_loud_and_fits_one_plain_screen(mixed, capsys):
    text = summary(mixed, capsys)
    *lines, _command = text.splitlines()
    assert lines[0].startswith("*** PARTIAL RESULTS *** 14 of 16") and "*** CERTIFICATES WITHDRAWN ***" in text
    for phrase in ("4 without: no damping", "min_damping", "1 certificate FAILED", "2 pending", "not known to be safe"):
        assert phrase in words(text)
    assert len(lines) <= 32 and max(map(cell_len, lines)) <= 100
    assert text.isascii() and "\x1b" not in text and not any(line.endswith(" ") for line in lines)


def test_names_are_text_on_a_colour_terminal(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    results = made_results(tmp_path, [Fault("[/b]:zap:", SAFE), Fault("\x1b[2J\r\x9b", SAFE)])
    text = summary(results, capsys)
    assert "\x1b[1m" in text
    assert "[/b]:zap:" in text and r"\x1b[2J\r\x9b" in text and "\x1b[2J" not in text


def test_monte_carlo_gives_the_probability_and_what_it_counts(tmp_path, capsys):
    faults = [Fault("a", SAFE), Fault("b", ("islanded", "angle_violation"))]
    text = words(summary(made_results(tmp_path, faults, monte_carlo={"samples": 2}), capsys))
    assert "50% (95% interval 6.76% to 93.2%); islanded and error count as not safe" in text
    assert "Worst by risk" in text


def test_what_changes_a_verdicts_meaning_is_never_cut(tmp_path, capsys):
    wind = "2,'W',12.5,0.0,0,0,1.01,0,50.0,0.0,0.2,0,0,1,1,100,50,0,1,1,0,1,0,1,0,1,1,1.0"
    (tmp_path / "grid.raw").write_text(raw(more_generator=[wind]))
    grid = {"network": str(tmp_path / "grid.raw"), "typical_machines": True, "model": "lossless"}
    points = [{"name": f"p{k}", "load_scale": 1 + k / 100, "dispatch_scale": 1.0} for k in range(8)]
    text = words(summary(made_results(tmp_path, [Fault("a", SAFE)], grid=grid, operating_points=points), capsys))
    for phrase in ("Netted with load: 1 inverter unit, 12.5 MW.", "TYPICAL VALUES", "The lossless model"):
        assert text.count(phrase) == 1
    assert "more, which the report lists" in text


def test_the_summary_loads_neither_pandas_nor_matplotlib(swept):
    script = (
        "import sys, screener; from screener.report.terminal import print_summary;"
        "print_summary(screener.Results(sys.argv[1])); sys.exit(bool({'pandas', 'matplotlib'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-X", "utf8", "-c", script, swept.path], capture_output=True)
    assert done.returncode == 0 and b"Worst by margin" in done.stdout
