"""The answers that the Water Security Toolkit publishes for Net3, and the optima of its tables."""

import pytest

import tailsense as ts

BEST = ["113", "121", "141", "163", "209"]


@pytest.mark.parametrize(
    ("name", "measure", "least"),
    [
        ("Net3_ec", "mean", 8655.806356),
        ("Net3_ec", "var", 23497),
        ("Net3_ec", "cvar", 26403.618644),
        ("Net3_ec", "worst", 28290),
        ("Net3_hourly_ec", "mean", 8615.759675),
        ("Net3_hourly_ec", "var", 22595),
        ("Net3_hourly_ec", "cvar", 26525.522599),
        ("Net3_hourly_ec", "worst", 32264.8),
    ],
)
@pytest.mark.usefixtures("either_search")
def test_the_known_optima_of_net3(toolkit, name, measure, least):
    design = ts.place(toolkit(name), 5, measure)
    assert (design.status, len(design.sensors)) == ("optimal", 5)
    assert design.objective == pytest.approx(least, abs=1e-6)


def test_the_toolkits_published_evaluations(toolkit):
    impacts = toolkit("Net3_ec")
    assert ts.evaluate(impacts, [])["mean"] == pytest.approx(47126.3322)
    found = ts.evaluate(impacts, BEST)
    assert [found["mean"], found["var"], found["worst"]] == pytest.approx([8655.806356, 27269, 36740])
    assert ts.evaluate(impacts, ["111", "119", "127", "169", "211"])["cvar"] == pytest.approx(26403.618644)


@pytest.mark.usefixtures("either_search")
def test_a_limit_on_mass_forbidden_locations_and_a_target(toolkit):
    impacts = toolkit("Net3_ec")
    designs = [
        ts.place(impacts, 5, rules=ts.Rules(limits=[ts.Limit(toolkit("Net3_mc"), "mean", 50000)])),
        ts.place(impacts, 5, rules=ts.Rules(forbidden=BEST)),
        ts.fewest_sensors(impacts, {"mean": 5000}),
    ]
    assert {design.status for design in designs} == {"optimal"}
    assert [design.objective for design in designs] == pytest.approx([8763.751271, 8932.355508, 11], abs=1e-6)


def test_the_greedy_ranking(toolkit):
    order = ts.installation_order(toolkit("Net3_ec"), BEST, greedy=True)
    assert order.sensors == ("163", "209", "113", "141", "121")
    assert order.risks == pytest.approx(
        [47126.3322, 23998.0814, 16138.4225, 11534.0903, 9821.7386, 8655.8064], abs=1e-4
    )


def test_the_figure_for_imperfect_sensors_is_the_exact_mean_of_a_given_design(toolkit, reference):
    """The manual's second example of evalsensor prints it for these sensors. It is not a least mean."""
    impacts, nodemap = toolkit("Net3_ec"), reference("wst/Net3.nodemap")
    detection = ts.read_detection(
        reference("wst/Net3.imperfectjc"), classes=reference("wst/Net3.imperfectsc"), nodemap=nodemap
    )
    given = ts.evaluate(impacts, ["115", "119", "127", "209", "267"], detection=detection)["mean"]
    assert given == pytest.approx(16472.1977, abs=1e-4)
    design = ts.place(impacts, 5, detection=detection)
    assert design.status == "optimal"
    assert design.statistics["mean"] <= design.objective < given
