"""Logs as tables, the way that people and their programs save them."""

import re

import numpy as np
import pytest
from assess_runner import read, run_on

import colamon

TITLES = "t x y z vx vy vz sigma_x sigma_y sigma_z sigma_vx sigma_vy sigma_vz mean_motion".split()  # noqa: SIM905
ROWS = [
    [10.0 * k, 1.5, 1234.5 - k, -2.0, 0.001, -0.25, 0.0, 1.0, 2.0, 1.25, 1e-3, 2e-3, 1e-5, 0.0011] for k in range(3)
]
ESTIMATES = [{"t": row[0], "state": row[1:7], "sigma": row[7:13], "mean_motion": row[13]} for row in ROWS]
ORBIT = ("--mean-motion", 0.0011)


def table(titles=TITLES, rows=ROWS, separator=",", cell=str):
    return "".join(separator.join(line) + "\n" for line in [titles, *([cell(v) for v in row] for row in rows)])


def comma(value):
    return str(value).replace(".", ",")


def retimed(*times, title="t"):
    return table([title, *TITLES[1:]], [[time, *ROWS[0][1:]] for time in times])


def assert_same(found, expected):
    assert [set(one) for one in found] == [set(one) for one in expected]
    for one, other in zip(found, expected, strict=True):
        assert one == {key: v if isinstance(v, str) else pytest.approx(v, rel=1e-12) for key, v in other.items()}


CLEAN = table()
SAVED = {
    "upper case": table([title.upper() for title in TITLES]),
    "semicolons and decimal commas": table(separator=";", cell=comma),
    "tabs and decimal commas": table(separator="\t", cell=comma).encode("utf-16"),
    "quoted decimal commas": table(cell=lambda value: f'"{comma(value)}"'),
    "bars": table(separator=" | "),
    "aligned blanks": table(separator="  ", cell=lambda value: f"{value:16.8E}"),
    "numpy": "# " + table(separator=" "),
    "matlab": "% my log\n% " + table(separator="\t"),
    "fortran": table(cell=lambda value: f"{value:.8E}".replace("E", "D")),
    "excel": ("sep=;\r\n" + table(separator=";").replace("\n", ";;\r\n") + ";;;;\r\n").encode("utf-8-sig"),
    "titles": ("Essai n° 7, x et y,,,\nmean_motion = 0.0011\n\n" + CLEAN.replace("\n", "\n,,,\n\n")).encode("cp1252"),
    "rows of nothing": table(rows=[ROWS[0], [""] * 14, ["NaN"] * 14, *ROWS[1:]]),
    "numbers in the title": "Start,0,100,0,0,0.003,0\n" + CLEAN,
    **{f"the title {title}": f"{title}\n{CLEAN}" for title in ("<b>", "{7}", "[2030] run", "TCA = 5", "x0 = [0 1]")},
    "axes in brackets": table([*TITLES[:7], *(f"\u03c3({name}) (1\u03c3)" for name in TITLES[1:7]), "mean_motion"]),
    "thousands": table(cell=lambda value: f'"{value:,}"'),
    "german thousands": table(separator=";", cell=lambda value: f"{value:,}".translate({44: 46, 46: 44})),
    "french thousands": table(separator=";", cell=lambda value: comma(f"{value:_}").replace("_", "\u202f")),
    "typographic minus": CLEAN.replace(",-", ",\u2212"),
    "joined files": table(rows=ROWS[:1]) + "# restart\n" + table(rows=ROWS[1:]),
    "another order": table(TITLES[::-1], [row[::-1] for row in ROWS]),
    "pandas": table(["", *TITLES], [[k, *row] for k, row in enumerate(ROWS)]),
    "short names": table(["Time", *TITLES[1:7], "sx", "sy", "sz", "svx", "svy", "svz", "Mean Motion"]),
    "greek": table([title.replace("sigma", "\u03c3") for title in TITLES]),
    "dots": table([*TITLES[:4], "x_dot", "y_dot", "z_dot", *(f"{name}_std" for name in TITLES[1:7]), "meanMotion"]),
    "numbered": table(["t", *(f"{name}_{k}" for name in ("state", "sigma") for k in range(1, 7)), "mean_motion"]),
    "from zero": table(["t", *(f"{name}[{k}]" for name in ("state", "sigma") for k in range(6)), "mean_motion"]),
    "each row in one cell": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "semicolons after each row": CLEAN.replace("\n", ";;\n"),
    "descriptions under the header": table(rows=[["elapsed", *["of the deputy"] * 13], *ROWS]),
    "a typed header over printed rows": ",".join(TITLES) + "\n" + table(separator=" ").partition("\n")[2],
    "a comment that speaks of columns": table(rows=ROWS[:1]) + "# x y z vx vy vz jump here\n" + table(rows=ROWS[1:]),
    **{
        f"the state as {names}": table(["t", *names.split(), *(f"sigma_{name}" for name in names.split()), TITLES[-1]])
        for names in ("dx dy dz dvx dvy dvz", "r1 r2 r3 v1 v2 v3", "x1 x2 x3 x4 x5 x6")
    },
}


@pytest.mark.parametrize("way", SAVED)
def test_the_way_a_table_is_saved_does_not_matter(tmp_path, way):
    assert_same(read(tmp_path, SAVED[way]).clean, ESTIMATES)


UNITS = ["min", *["km"] * 3, *["km/s"] * 3, *["cm"] * 3, *["mm/s"] * 3, "deg/s"]
SCALED = np.divide(ROWS, [60, *[1e3] * 6, *[1e-2] * 3, *[1e-3] * 3, np.pi / 180]).tolist()


@pytest.mark.parametrize("form", ["{} [{}]", "{}({})", "{}_{}", "{} in {}", '"{}\n[{}]"', "matlab", "row"])
def test_units_in_the_header_are_converted(tmp_path, form):
    titles = [form.format(title.upper(), unit) for title, unit in zip(TITLES, UNITS, strict=True)]
    if form == "matlab":
        titles = [f"{title}_{unit.replace('/', '_')}_" for title, unit in zip(TITLES, UNITS, strict=True)]
    text = table(TITLES, [UNITS, *SCALED]) if form == "row" else table(titles, SCALED)
    assert_same(read(tmp_path, text).clean, ESTIMATES)


@pytest.mark.parametrize("above", [True, False])
def test_units_in_a_comment_are_converted(tmp_path, above):
    header, _, rows = table(rows=SCALED).partition("\n")
    lines = [header, "# units: " + ",".join(UNITS)]
    assert_same(read(tmp_path, "\n".join([*lines[:: -1 if above else 1], rows])).clean, ESTIMATES)


@pytest.mark.parametrize("others", [["dx", "dy", "dz"], ["dvx", "dvy", "dvz"], ["x1"]])
def test_a_loose_name_yields_to_a_firm_one(tmp_path, others):
    found = read(tmp_path, table([*TITLES, *others], [row + [7] * len(others) for row in ROWS]))
    assert_same(found.estimates, ESTIMATES)
    assert all(repr(title) in " ".join(found.remarks) for title in others)


def test_a_sigma_without_a_unit_beside_kilometres_is_warned_of(tmp_path):
    found = read(tmp_path, CLEAN.replace("t,x,", "t,x [km],"))
    assert found.estimates[0]["sigma"] == ESTIMATES[0]["sigma"]
    assert re.search("'x .km.' is not in SI units, but .*'sigma_x'.* read as SI", found.remarks[0])


AXES = ("x", "y", "z", "vx", "vy", "vz", "ax", "ay", "az")
COVARIANCES = {
    "named": lambda i, j, size: j <= i and f"cov_{AXES[i]}_{AXES[j]}",
    "upper": lambda i, j, size: j >= i and f"P{AXES[i]}{AXES[j]}",
    "from one": lambda i, j, size: j >= i and f"P{i + 1}{j + 1}",
    "from zero": lambda i, j, size: f"cov[{i}][{j}]",
    "matlab": lambda i, j, size: f'"C({i + 1},{j + 1})"',
    "flat": lambda i, j, size: f"cov_{size * i + j + 1}",
    "triangle": lambda i, j, size: j <= i and f"cov{i * (i + 1) // 2 + j}",
}


@pytest.mark.parametrize("size", [6, 9])
@pytest.mark.parametrize("naming", COVARIANCES)
def test_a_covariance_in_any_naming(tmp_path, naming, size):
    root = np.random.default_rng(1).normal(size=(size, size))
    cov = root @ root.T
    cells = {title: cov[i, j] for i, j in np.ndindex(size, size) if (title := COVARIANCES[naming](i, j, size))}
    (found,) = read(tmp_path, table([*TITLES[:7], *cells], [[*ROWS[0][:7], *cells.values()]]), options=ORBIT).clean
    assert found["cov"] == pytest.approx(cov.ravel() if len(cells) == size * size else cov[np.tril_indices(size)])


def test_variances_alone_in_square_kilometres(tmp_path):
    titles = [f"var_{axis} [{'km²/s²' if 'v' in axis else 'km^2'}]" for axis in AXES[:6]]
    state = [f"{axis} [{'m/s' if 'v' in axis else 'm'}]" for axis in AXES[:6]]
    (found,) = read(tmp_path, table(["t", *state, *titles], [[*ROWS[0][:7], 1, 2, 3, 4, 5, 6]]), options=ORBIT).clean
    assert found["cov"] == pytest.approx(1e6 * np.diag([1, 2, 3, 4, 5, 6])[np.tril_indices(6)])


def test_every_other_field_as_a_column(tmp_path):
    chief = [7000, 0, 0, 0, 5.336, 5.336]
    more = {
        "chief": "007",
        "deputy": '"wing, 2"',
        "seq": 4,
        "HBR [m]": 5,
        "horizon [h]": 2,
        "dynamics": "J2",
        **{f"chief_{a} [{'km/s' if 'v' in a else 'km'}]": value for a, value in zip(AXES, chief, strict=False)},
        "earth_angle [deg]": 90,
        "ax": 0,
        "ay": 1e-8,
        "az": 0,
        "accel_sigma": 1e-8,
        "accel_tau [min]": 10,
        **{f"process_noise_{axis} [m/s/\u221as]": 1e-6 * (k + 1) for k, axis in enumerate("xyz")},
    }
    burn = {"burn_t": 600, "burn_dvx": 0, "burn_dvy [mm/s]": -3, "burn_dvz": 0, "burn_sigma": 1e-4}
    rows = [[*ROWS[0][:13], *more.values(), *cells] for cells in (burn.values(), [""] * 5, ["NaN"] * 5, [0] * 5)]
    text = table([*TITLES[:13], *more, *burn], rows)
    plain = {
        **{key: ESTIMATES[0][key] for key in ("t", "state", "sigma")},
        "chief": "007",
        "deputy": "wing, 2",
        "seq": 4,
        "hbr": 5,
        "horizon": 7200,
        "dynamics": "J2",
        "chief_state": [7e6, 0, 0, 0, 5336, 5336],
        "earth_angle": np.pi / 2,
        "accel": [0, 1e-8, 0],
        "accel_sigma": 1e-8,
        "accel_tau": 600,
        "process_noise": [1e-6, 2e-6, 3e-6],
    }
    burning, *others = read(tmp_path, text).clean
    assert burning.pop("burns") == [{"t": 600, "dv": [0, -0.003, 0], "sigma": 1e-4}]
    assert_same([burning, *others], [plain] * 4)
    assert run_on(tmp_path, text, "--json").lines[1] == colamon.Assessor().assess(others[0]).payload()


def test_every_other_field_as_an_option(tmp_path):
    options = "--sigma 2,0.01 --altitude 621863 --hbr 3 --horizon 900 --dynamics CW --process-noise 1e-6,2e-6,3e-6 "
    options += "--accel=-1e-8,0,0 --accel-sigma 1e-8 --accel-tau 600 --earth-angle 1 --chief a --deputy b"
    found = read(tmp_path, table(TITLES[:7], [ROWS[1][:7]]), options=options.split()).clean
    assert found[0].pop("mean_motion") == pytest.approx(np.sqrt(3.986004418e14 / 7e6**3), rel=1e-6)
    expected = {
        "t": 10,
        "state": ROWS[1][1:7],
        "sigma": [2, 2, 2, 0.01, 0.01, 0.01],
        "hbr": 3,
        "horizon": 900,
        "dynamics": "cw",
        "process_noise": [1e-6, 2e-6, 3e-6],
        "accel": [-1e-8, 0, 0],
        "accel_sigma": 1e-8,
        "accel_tau": 600,
        "earth_angle": 1 + 7.292115e-4,
        "chief": "a",
        "deputy": "b",
    }
    assert_same(found, [expected])


@pytest.mark.parametrize(
    "times",
    [
        ("2030-05-22T23:59:50Z", "2030-05-23T00:00:00.5Z"),
        ("2030-05-23T01:59:50+02:00", "2030-05-22 19:00:00.500-0500"),
        ("2030-142T23:59:50", "2030-143T00:00:00.5"),
        ("22-May-2030 23:59:50", "23 May 2030 00:00:00.500"),
        ("22.05.2030 23:59:50", '"23.05.2030 00:00:00,5"'),
        ("5/22/2030 11:59:50 PM", "5/23/2030 12:00:00.5 AM"),
        ("2030/05/22 23:59:50 UTC", "2030/5/23 0:00:00.5"),
        ("20300522T235950Z", "20300523T000000.5Z"),
        ("22.05.30 23:59:50", "23-May-30 00:00:00.5"),
        ("2030-05-23 00:00:08 GPS", "2030-05-23 00:00:37.5 TAI"),
    ],
)
def test_dates_count_from_the_first(tmp_path, times):
    found = read(tmp_path, retimed(*times, title="Epoch (UTC)"))
    assert [one["t"] for one in found.clean] == [0, 10.5]
    assert found.times == ["2030-05-22T23:59:50Z", "2030-05-23T00:00:00.5Z"]


def test_other_ways_to_give_the_time(tmp_path):
    def times(text, *options):
        return [one["t"] for one in read(tmp_path, text, options=options).clean]

    assert times(retimed("0 sec", "1.5 min")) == times(retimed("00:00:00", "00:01:30")) == [0, 90]
    assert times(retimed("23:59:00", "00:00:30", "00:00:20")) == [86340, 86430, 86420]
    assert times(retimed("2030-01-01,23:59:00", "2030-01-02,00:00:30", title="Date,Time")) == [0, 90]
    assert times(retimed("2030-01-01T00:00:18", title="t [GPS]"), "--epoch", "2029-12-31T23:59:00") == [60]
    ambiguous = retimed("01/02/2030 00:00", "02/02/2030 00:00")
    assert "add --date-order" in run_on(tmp_path, ambiguous).refusal
    assert times(ambiguous, "--date-order", "dmy") == [0, 86400]
    assert times(ambiguous, "--date-order", "mdy") == [0, 31 * 86400]


@pytest.mark.parametrize(
    ("title", "t"),
    [
        ("Time since launch [min]", 120),
        ("sim_elapsed_ms", 0.002),
        ("gps_time", 2),
        ("elapsedMinutes", 120),
        ("UTC seconds of day", 2),
        ("MJD", 172800),
    ],
)
def test_the_one_column_that_speaks_of_time_is_taken_as_t(tmp_path, title, t):
    found = read(tmp_path, retimed(2, title=title))
    assert (found.estimates[0]["t"], found.remarks[0].endswith("is taken as t")) == (t, True)


def test_a_capital_t_beside_a_time_is_not_the_time(tmp_path):
    found = read(tmp_path, table(["time", *TITLES[1:], "T"], [[*row, 290] for row in ROWS]))
    assert_same(found.estimates, ESTIMATES)


def test_one_sigma_for_three_axes(tmp_path):
    text = table([*TITLES[:7], "sigma_pos", "Sigma vel [mm/s]"], [[*ROWS[0][:7], 2, 5]])
    assert read(tmp_path, text, options=ORBIT).estimates[0]["sigma"] == [2, 2, 2, 0.005, 0.005, 0.005]


def test_a_table_without_a_header_takes_one_as_an_option(tmp_path):
    text = table(rows=[[7, *row] for row in ROWS]).partition("\n")[2]
    assert "give it as --columns" in run_on(tmp_path, text).refusal
    for content in (text, "a,b,c\n" + text):
        assert_same(read(tmp_path, content, options=("--columns", ",".join(["_", *TITLES]))).clean, ESTIMATES)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN.replace("vy,vz,sigma_x", "vy,speed,sigma_x"), "input:1: vz: no such column .not understood: 'speed'"),
        (CLEAN.replace("t,x", "when,x"), "t: no such column"),
        (CLEAN.replace("sigma_", "3sigma_"), "no sigmas .* or --sigma"),
        (CLEAN.replace("sigma_vz", "_"), "sigma_vz: no such column"),
        (CLEAN.replace("mean_motion", "n"), "no orbit; .*--altitude"),
        (CLEAN.replace(",vx,", ",vx [km],"), "'km' is not a known unit like m/s"),
        (CLEAN.replace(",y,", ",X [km],"), "'x' and 'X .km.' mean the same"),
        (table(rows=[]), "is empty"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_bad_header_is_one_error(tmp_path, text, cause):
    assert re.fullmatch(f".*{cause}.*\n", run_on(tmp_path, text).refusal)


@pytest.mark.parametrize("place", [0, 1, 3])
@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ([5, "#N/A", *ROWS[0][2:]], "x: '#N/A' is not a number"),
        ([5, "", *ROWS[0][2:]], "x: is empty"),
        (["#DIV/0!", *ROWS[0][1:]], "t: '#DIV/0!' is not a number"),
        (["soon", *ROWS[0][1:]], "t: 'soon' is not a number"),
        ([5, '"1', *ROWS[0][2:]], "has 2 cells"),
        (ROWS[0][:5], "has 5 cells, but the header has 14"),
        ([5, 1, 5, *ROWS[0][2:]], "has 15 cells"),
        (["\0" * 9 + "5"], "has 1 cells"),
    ],
)
def test_one_bad_row_loses_no_other(tmp_path, row, cause, place):
    found = read(tmp_path, "a title " * 80 + "\n" + table(rows=[*ROWS[:place], row, *ROWS[place:]]))
    assert_same(found.estimates, ESTIMATES)
    (error,) = found.errors
    assert f"input:{place + 3}: {cause}" in error


def test_a_row_that_lost_a_cell_is_not_read_shifted(tmp_path):
    rows = [[*row, 290] for row in ROWS]
    found = read(tmp_path, table([*TITLES, "kelvin"], [*rows, rows[0][:2] + rows[0][3:]]))
    assert (len(found.estimates), "has 14 cells" in found.errors[0]) == (3, True)


def test_a_column_that_is_not_used_is_named(tmp_path):
    found = read(tmp_path, table([*TITLES, "proces noise", "remark"], [[*row, 1, '"two\nlines"'] for row in ROWS]))
    assert_same(found.estimates, ESTIMATES)
    misspelt, other = found.remarks
    assert "did you mean 'process_noise'" in misspelt and other.endswith("not used: 'remark'")


def test_columns_that_change_midway_are_not_read_by_the_old_header(tmp_path):
    found = read(tmp_path, CLEAN + CLEAN.replace("t,x,", "t,x [km],"))
    assert (len(found.estimates), "the columns change" in found.errors[0]) == (3, True)


def test_toml_is_not_taken_for_a_table(tmp_path):
    text = "# t, x, y, z, vx, vy, vz\nt = 0\nstate = [\n1, 2, 3, 4, 5, 6,\n]\n"
    assert read(tmp_path, text).clean == [{"t": 0, "state": [1, 2, 3, 4, 5, 6]}]
