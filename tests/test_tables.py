"""Tables of cities and of data: each is read for what it is, or refused. `/` ends a line."""

import itertools
import math

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import python, run

from islands import problems

POINTS = np.array([[1.5, 2.5], [4.5, 1.5], [7.25, 3.5], [6.5, 8.5], [2.5, 6.75]])
PLACES = np.array([[60.5, 10.25], [59.25, -18.5], [-33.75, 12.5]])
MATRIX = np.array([[0, 3.5, 4.5, 7], [3.5, 0, 5.5, 2], [4.5, 5.5, 0, 6], [7, 2, 6, 0]])
SQUARE = "A,0,3.5,4.5,7 / B,3.5,0,5.5,2 / C,4.5,5.5,0,6 / D,7,2,6,0"


def lines(template, values=POINTS):
    return " / ".join(template.format(*row, i=i) for i, row in enumerate(values, 1))


@pytest.fixture
def get(tmp_path):
    def read(text, **options):
        (tmp_path / "a.csv").write_text(text.replace(" / ", "\n") + "\n")
        return problems.get(tmp_path / "a.csv", **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "5 / " + lines("{} {}"),
        "5 / " + lines("{i} {} {}"),
        "5, / " + lines("{},{}"),
        "Nodes 5 / " + lines("{} {}") + " / EOF",
        "5 / x y / " + lines("{} {}"),
        "5 2 / " + lines("{} {}"),
        "0,1 / " + lines("{},{}"),
        ",0,1 / " + lines("{i},{},{}"),
        "name,0,1 / " + lines("town {i},{},{}"),
        "# y x / " + lines("{1} {0}"),
        "# id y x / " + lines("{i}7 {1} {0}"),
        "#,y,x / " + lines("{i}7,{1},{0}"),
        "# Five cities / " + lines("{} {}"),
        "These are the five depots / " + lines("{} {}"),
        "y (km) x (km) / " + lines("{1} {0}"),
        '"y" "x" / ' + lines('"{i}" {1} {0}'),
        "Source:,survey / " + lines("{},{}"),
        "# Source: survey / " + lines("{},{}"),
        "V1,V2 / " + lines("{},{}"),
        "YCoord,XCoord,Demand / " + lines("{1},{0},{i}"),
        "id,x,y,demand,open,close / " + lines("{i},{},{},3,8,17"),
        ",,x,y / " + lines(",,{},{}"),
    ],
)
def test_points(get, text):
    space = get(text).space
    assert space.metric == "EUCLIDEAN" and space.data.tolist() == POINTS.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "nombre,latitud,longitud / " + lines("A{i},{},{}", PLACES),
        "Ort;Längengrad;Breitengrad / " + lines("A{i};{1};{0}", PLACES).replace(".", ","),
        "名称,经度,纬度 / " + lines("A{i},{1},{0}", PLACES),
        "decimalLongitude,decimalLatitude / " + lines("{1},{0}", PLACES),
        "X (longitude),Y (latitude) / " + lines("{1},{0}", PLACES),
        "# lat lon / " + lines("{} {}", PLACES),
        "lat,lon / deg N,deg E / " + lines("{},{}", PLACES),
        "lat,NS,lon,EW / 60.5,N,10.25,E / 59.25,N,18.5,W / 33.75,S,12.5,E",
        "lat,lon / 60.5 N,10.25 E / 59.25 N,18.5 W / 33.75 S,12.5 E",
        "lat;lon / 60°30'N;10°15'E / 59°15'0\"N;18°30'W / -33.75°;12.5°",
    ],
)
def test_latitudes_and_longitudes(get, text):
    space = get(text).space
    assert space.metric == "SPHERE" and space.data.tolist() == PLACES.tolist()


def test_a_data_frame_of_latitudes_and_longitudes_is_on_the_sphere():
    space = problems.tsp(pd.DataFrame(PLACES[:, ::-1], columns=["lng", "lat"])).space
    assert space.metric == "SPHERE" and space.data.tolist() == PLACES.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "A,0,,, / B,3.5,0,, / C,4.5,5.5,0, / D,7,2,6,0",
        ",A,B,C,D / A,0,,, / B,3.5,0,, / C,4.5,5.5,0, / D,7,2,6,0",
        ",A,B,C,D / A,,3.5,4.5,7 / B,,,5.5,2 / C,,,,6 / D,,,,",
        "A / B,3.5 / C,4.5,5.5 / D,7,2,6",
        ",A,B,C / B,3.5,, / C,4.5,5.5, / D,7,2,6",
        "1 2 3 / 2 3.5 / 3 4.5 5.5 / 4 7 2 6",
        "3.5 / 4.5 5.5 / 7 2 6",
        "A / 3.5,B / 4.5,5.5,C / 7,2,6,D",
        "0 / 3.5 0 / 4.5 5.5 0 / 7 2 6 0",
        "4 / 3.5 4.5 7 / 5.5 2 / 6",
        "0,3.5,4.5,7 / 0,0,5.5,2 / 0,0,0,6 / 0,0,0,0",
        "4 / -1 3.5 4.5 7 / 3.5 -1 5.5 2 / 4.5 5.5 -1 6 / 7 2 6 -1",
        "-,3.5,4.5,7 / 3.5,-,5.5,2 / 4.5,5.5,-,6 / 7,2,6,-",
        ",A,B,C,D / "
        + lines(
            "{},{:.2E},{:.2E},{:.2E},{:.2E}", [[n, *r] for n, r in zip("ABCD", MATRIX, strict=True)]
        ),
        ",A,B,C,D / " + SQUARE.replace("A,0,3.5", "A,0.0E+00,3.5E+00"),
        ",A,B,C,D,note / " + SQUARE.replace(" /", ",fine /"),
        "town,region,A,B,C,D / A,N,0,3.5,4.5,7 / B,S,3.5,0,5.5,2 / C,S,4.5,5.5,0,6 / D,N,7,2,6,0",
        ",,A,B,,C,D / A,,0,3.5,,4.5,7 / B,,3.5,0,,5.5,2 / C,,4.5,5.5,,0,6 / D,,7,2,,6,0",
        ",40,10,30,20 / 10,7,0,4.5,3.5 / 20,2,3.5,5.5,0 / 30,6,4.5,0,5.5 / 40,0,7,6,2",
        "id,name,D,C,B,A / 1,a,7,4.5,3.5,0 / 2,b,2,5.5,0,3.5 / 3,c,6,0,5.5,4.5 / 4,d,0,6,2,7",
        "D,C,B,A,from / 7,4.5,3.5,0,A / 2,5.5,0,3.5,B / 6,0,5.5,4.5,C / 0,6,2,7,D",
        "D C B A / A 7 4.5 3.5 0 / B 2 5.5 0 3.5 / C 6 0 5.5 4.5 / D 0 6 2 7",
        "Distances 2024 / from,Aa,Bb,Cc,Dd / " + SQUARE,
        "0,1,2,3 / " + lines("{},{},{},{}", MATRIX),
    ],
)
def test_matrices(get, text):
    space = get(text).space
    assert space.metric == "EXPLICIT" and space.data.tolist() == MATRIX.tolist()


EDGES = " / ".join(f"{a} {b} {(a + 1) * b}" for a, b in itertools.combinations(range(6), 2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"Nodes 6 / {EDGES}", "edge list"),
        ("1,2,8.5 / 1,3,4.5 / 2,3,1.5 / 2,4,7.5 / 3,5,2.5 / 4,5,3.5", "edge list"),
        ("from,to,km / A,B,1.5 / B,C,2.5 / C,D,4.5 / D,A,3.5", "edge list"),
        ("ID,Address,Zip,Weight / " + lines("{i},Elm Road,9001{i},4"), "no coordinates.*'Zip'"),
        ("year,sales / " + lines("200{i},{}"), "no coordinates"),
        ("a,b,age,pay,rent / " + lines("{i},7,{},{},9"), "no coordinates"),
        ("0,1 / 150,120 / 30,40 / 7,9", "may be a city or titles"),
        ("6 / " + lines("{} {}"), "count of 6, but 5 follow"),
        ("zone,lat,lon / N,60.5,10.25 / S,58.5,8.5 / N,69.5,18.5", "hemispheres"),
        ("x (deg),y (deg) / " + lines("{},{}"), "these are degrees"),
        ("site name lat lon / " + lines("A{i} {} {}"), "latitudes"),
        (",A,B,C,D / " + SQUARE.rpartition(" / ")[0], "'D' has no row"),
        (",D,B,C,Aa / " + SQUARE, "'A' does not match"),
        (",A,B,C,D / " + SQUARE.replace("5.5,2", "-1,2"), "line 3: a distance cannot be -1"),
        (",A,B,C,D / " + SQUARE.replace("5.5,2", "5.S,2"), "line 3: '5.S' is not a number"),
        ("x,y / 1.5, / " + lines("{},{}"), "line 2: a number is missing in column 'y'"),
    ],
)
def test_what_is_not_clearly_cities_is_refused(get, text, message):
    with pytest.raises(ValueError, match=message):
        get(text)


@pytest.mark.parametrize("blank", ["inf", "", "-", "NaN"])
def test_a_missing_road_is_avoided(get, blank):
    rng = np.random.default_rng(0)
    matrix = np.where(rng.random((8, 8)) < 0.4, np.inf, rng.integers(1, 50, (8, 8)))
    np.fill_diagonal(matrix, 0)
    problem = get(lines(",".join(["{}"] * 8), matrix).replace("inf", blank))
    tours = np.array([(0, *rest) for rest in itertools.permutations(range(1, 8))])
    shortest = matrix[tours, np.roll(tours, -1, axis=1)].sum(axis=1).min()
    result = run(problem, algorithm="auto", max_evaluations=2000)
    assert result.success and result.fun == shortest < math.inf


@pytest.mark.parametrize("algorithm", ["acs", "as", "mmas", "ga"])
def test_a_tour_that_needs_a_missing_road_is_infeasible(algorithm):
    matrix = MATRIX.copy()
    matrix[3, 1:3] = matrix[1:3, 3] = np.inf
    result = run(problems.tsp(matrix=matrix), algorithm=algorithm, max_evaluations=400)
    assert not result.success and result.violation == 1


def test_an_option_names_the_columns(get):
    text = "Zip,Hoch,Rechts / " + lines("9001{i},{1},{0}")
    for columns in (["rechts", "Hoch"], [3, 2]):
        assert get(text, columns=columns).space.data.tolist() == POINTS.tolist()
    assert get(text, columns=["Rechts", "Hoch"], metric="sphere").space.metric == "SPHERE"
    with pytest.raises(ValueError, match="did you mean 'Hoch'"):
        get(text, columns=["Rechts", "Hohc"])


DATA = np.array([[1, 10.5, 300], [2, 20.5, 200], [3, 30.5, 100], [4, 40.5, 50]])


def assert_fits_speed(problem, variables=("time", "heat")):
    assert problem.objective.target.tolist() == DATA[:, 1].tolist()
    assert problem.space.variables == variables
    assert problem.objective.columns[0].tolist() == DATA[:, 0].tolist()


@pytest.mark.parametrize(
    "saved",
    [
        {"header": "time speed heat"},
        {"header": "time,speed,heat", "delimiter": ","},
        {"header": "time speed heat", "delimiter": ","},
        {"header": "time\tspeed\theat", "delimiter": "\t", "comments": "%"},
        {"header": "Run 7 of 2024\ntime speed heat\ns m/s K", "footer": "the end"},
    ],
)
def test_numpy_titles_stay_over_their_columns(tmp_path, saved):
    np.savetxt(tmp_path / "a.txt", DATA, **saved)
    assert_fits_speed(problems.get(tmp_path / "a.txt", predict="speed"))


def test_titles_with_spaces_between_spaces_are_refused(get):
    with pytest.raises(ValueError, match="3 columns need a header with a title for each"):
        get("run time speed heat / " + lines("{} {} {}", DATA), predict="speed")


def test_a_pandas_index_is_no_input(get):
    assert_fits_speed(
        get("Unnamed: 0,time,speed / " + lines("{i},{},{}", DATA), predict="speed"), ("time",)
    )


def test_whole_numbers_between_spaces_are_neither_titles_nor_a_count(get):
    assert len(get("0 1 / 10 20 / 30 5 / 7 8").space.data) == 4
    assert get("3 / 6 3 / 7 4 2 / 8 9 1 11").space.data[0].tolist() == [0, 3, 6, 7, 8]


def test_titles_may_be_numbers(get):
    assert_fits_speed(get("0,1,2 / " + lines("{},{},{}", DATA), predict="1"), ("0", "2"))


def test_only_the_columns_that_are_used_are_checked_and_they_are_named(get):
    text = "time,power,speed / 1,,10.5 / 2,7,20.5 / 3,8,30.5 / 4,9,40.5"
    assert_fits_speed(get(text, predict="speed", variables=("time",)), ("time",))
    with pytest.raises(ValueError, match="line 2: a number is missing in column 'power'"):
        get(text, predict="speed")
    frame = {"time": DATA[:, 0], "speed": DATA[:, 1], "who": list("abcd")}
    assert_fits_speed(problems.regression(frame, "speed", variables=["time"]), ("time",))
    with pytest.raises(ValueError, match="'time' must hold one finite number"):
        problems.regression({"time": np.ma.masked_less(DATA[:, 0], 2), "y": DATA[:, 1]}, "y")


def test_a_table_with_no_numeric_input_says_so(get):
    with pytest.raises(ValueError, match="no column of numbers to predict 'y' from"):
        get("name,y / a,1.5 / b,2.5 / c,3.5", predict="y")


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_workbooks(tmp_path):
    cities = [[], [None, "Depots"], [None, "x", "y"], *([None, *p] for p in POINTS.tolist())]
    file = workbook(tmp_path / "a.xlsx", notes=[["Read me"], ["of", 2024]], cities=cities)
    assert problems.get(file).space.data.tolist() == POINTS.tolist()
    pd.DataFrame(MATRIX, list("ABCD"), list("ABCD")).to_excel(tmp_path / "b.xlsx")
    assert problems.get(tmp_path / "b.xlsx").space.data.tolist() == MATRIX.tolist()
    data = [["time", "speed", "heat"], *DATA.tolist()]
    both = workbook(tmp_path / "c.xlsx", cities=cities, data=data)
    assert_fits_speed(problems.get(both, predict="speed", sheet="Data"))
    with pytest.raises(ValueError, match="'cities', 'data' all hold numbers"):
        problems.get(both)
    with pytest.raises(ValueError, match="formula in B9 has no saved value"):
        problems.get(workbook(tmp_path / "e.xlsx", cities=[*cities, [None, "=B8+1", "=C8"]]))
    (tmp_path / "d.xlsx").write_bytes(both.read_bytes()[:200])
    with pytest.raises(ValueError, match="cannot be read as a workbook"):
        problems.get(tmp_path / "d.xlsx")


def test_a_run_says_which_columns_it_read(tmp_path):
    workbook(tmp_path / "a.xlsx", depots=[["N", "E", "kg"], *([*p, 7] for p in PLACES.tolist())])
    flags = ["--columns", "N,E", "--metric", "sphere", "--algorithm", "ga", "--backend", "local"]
    _, err = python("-m", "islands", "run", "a.xlsx", *flags, "--max-evaluations", 9, cwd=tmp_path)
    assert err.splitlines()[0] == (
        "minimising a over tours of 3 cities from the columns 'N', 'E' of sheet 'depots', "
        "by great-circle km (SPHERE)"
    )
