import pytest

from screener import CertificateSettings, InputError, inspect, load_study, post_fault_model

ESCAPE = "\x1b]0;title\x07\x9b2J\u202e"


@pytest.mark.parametrize(
    "call",
    [
        lambda: load_study({"grid": {"network": "wscc9", ESCAPE: 1}}),
        lambda: load_study({"grid": {"network": "wscc9", "model": ESCAPE}}),
        lambda: load_study(f"{ESCAPE}.toml"),
        lambda: inspect("wscc9", f"{ESCAPE}.dyr"),
        lambda: post_fault_model("wscc9", ESCAPE),
    ],
)
def test_a_terminal_escape_is_shown_and_not_obeyed(call):
    with pytest.raises(InputError) as caught:
        call()
    assert str(caught.value).isprintable() and r"\x1b]0;title" in str(caught.value)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"limits": {"angle_deg": "wide"}}, "limits.angle_deg: give a number, not wide"),
        ({"limits": {"angle_deg": 0}}, "limits.angle_deg: give more than 0, not 0"),
        ({"simulation": {"horizon_s": 700}}, "simulation.horizon_s: give at most 600 seconds, not 700"),
        ({"monte_carlo": {"samples": 1.5}}, "monte_carlo.samples: give a whole number, not 1.5"),
        ({"certificate": {"cache": "maybe"}}, "certificate.cache: give true or false, not maybe"),
        ({"contingencies": {"file": 3}}, "contingencies.file: give a file's name in quotes, or a list of them, not 3"),
        ({"operating_points": [{}] * 1001}, "operating_points: give at most 1000 values, not 1001"),
        (
            {"operating_points": [{"name": "a\tb"}]},
            r"operating_points.0.name: give text with no control characters, not a\tb",
        ),
    ],
)
def test_a_wrong_value_is_explained_in_our_own_words(tables, message):
    with pytest.raises(InputError) as caught:
        load_study({"grid": {"network": "wscc9"}} | tables)
    assert str(caught.value) == f"the study: {message}"


def test_settings_made_by_a_program_fail_likewise():
    with pytest.raises(InputError, match=r"^CertificateSettings: effort: give at most 100, not 500$"):
        CertificateSettings(effort=500)


@pytest.mark.parametrize("trip", [(8, 9), [(8, 9)], 8])
def test_a_branch_given_as_numbers_is_an_input_error(trip):
    with pytest.raises(InputError, match="give each branch as text, such as '8-9'"):
        post_fault_model("wscc9", trip)
