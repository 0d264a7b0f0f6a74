import numpy as np
import pytest

import qre
from support import echo

DTYPES = ["?", "i1", "u1", ">i2", "u2", "i4", "u4", "i8", ">i8", "u8", "f2", "f4", "f8", ">f8", "g", "O"]


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("item", ["float", "int", "bool"])
def test_every_numeric_dtype_is_read_with_any_stride(item, dtype):
    grid = np.array([[1, 0], [0, 0], [1, 1], [1, 0]]).astype(dtype)
    packed = np.zeros(4, [("pad", "u1"), ("x", dtype)])
    packed["x"] = grid[:, 0]
    program = echo(item)
    for signal in (grid[:, 0].copy(), grid[:, 0], grid[:, :1], packed["x"], grid[::-1, 0].copy()[::-1]):
        assert program.run(signal)["value"].tolist() == [1, 0, 1, 1]


def test_the_extremes_pass_unchanged():
    ints = [-(2**63), -1, 2**63 - 1]
    assert echo("int").run(ints)["value"].tolist() == ints
    assert echo("float").run([2**53, -(2**63)])["value"].tolist() == [2**53, -(2**63)]
    assert echo("float").run([np.inf, 1e300, 1])["value"].tolist() == [np.inf, 1e300, 1]
    assert len(echo("[float; 2]").run([])) == len(echo("Event").run([])) == 0


class Frame:
    """What a DataFrame has that the package uses."""

    def __init__(self, columns):
        self.columns, self._columns = list(columns), columns

    def __getitem__(self, name):
        return self._columns[name]


def test_words_name_variants_as_in_a_table():
    program = qre.compile("enum Kind { LoginFailed, else Other }\nmain: Kind -> Kind = any* any")
    assert program.run(["LOGIN_FAILED", "view", "login-failed"])["value"].tolist() == [
        "LoginFailed",
        "Other",
        "LoginFailed",
    ]
    assert (program.input[0].unit, program.input[0].other) == ("", "Other")


def test_a_record_is_read_by_name():
    program = echo("{ count: int, event: Event, on: bool, pair: [float; 2] }")
    columns = {"pair": [[0.5, 1], [2, 3]], "on": [1, 0], "unused": [], "event": ["V", "Quiet"], "count": [-1, 7]}
    outputs = program.run(columns)
    assert all(outputs[name].tolist() == columns[name] for name in ("count", "event", "on", "pair"))
    for signal in (outputs, Frame(columns), {**columns, "event": [1, 0]}):
        assert np.array_equal(program.run(signal), outputs)


@pytest.mark.parametrize(
    ("item", "signal", "message"),
    [
        ("int", [1.0, 2.5], "sample 1: field `value`: 2.5 is not exactly an int"),
        ("int", np.array([2.0**53]), "is not exactly an int"),
        ("int", np.array([2**63], "u8"), "too large for an int"),
        ("int", [0, 2**64], "sample 1: .* 18446744073709551616 is not exactly an int"),
        ("int", np.ma.array([1, 2], mask=[0, 1]), "sample 1: .* is masked"),
        ("float", np.array([0, 2**53 + 1]), "sample 1: .* 9007199254740993 is too large to be exactly a float"),
        ("float", np.array([2**64 - 1], "u8"), "too large to be exactly a float"),
        ("float", [0.5, 2**53 + 1], "sample 1: .* is not exactly a float"),
        ("float", [1.0, None], "sample 1: .* None is not exactly a float"),
        ("float", ["1.0"], "'1.0' is not exactly a float"),
        ("float", [1j], "an array of complex128"),
        ("float", np.array([1], "m8[s]"), "an array of timedelta64"),
        ("float", 1.0, r"shape \(items,\), not \(\)"),
        ("float", np.zeros((1, 5)), r"shape \(items,\), not \(1, 5\)"),
        ("float", {"ecg": [1.0]}, "it has `ecg`; give one of them as an array"),
        ("bool", [1.0, np.nan], "sample 1: .* nan is not exactly a bool"),
        ("bool", [0, 1, -1], "sample 2: .* -1 is not a bool"),
        ("Event", ["V", "A"], "sample 1: .* 'A' is not exactly one of `Quiet`, `V`"),
        ("Event", [2], "2 is not one of `Quiet`, `V`"),
        ("[int; 2]", [1, 2], r"shape \(items, 2\), not \(2,\)"),
        ("[int; 2]", [[1, 2], [3]], "field `value`: .*inhomogeneous"),
        ("{ a: int, b: int }", [[1, 2]], "give a dict of arrays"),
        ("{ a: int, b: int }", {"a": [1]}, "has no `b`"),
        ("{ a: int, b: int }", {"a": [1], "b": [1, 2]}, "`a` has 1, `b` has 2"),
    ],
)
def test_what_is_not_exact_is_refused_and_changes_nothing(item, signal, message):
    machine = echo(item).start()
    with pytest.raises(qre.InputError, match=message):
        machine.feed(signal)
    assert machine.position == 0


@pytest.mark.skipif(np.finfo(np.longdouble).nmant <= 52, reason="a long double is a double here")
def test_a_long_double_is_not_rounded():
    with pytest.raises(qre.InputError, match="more digits"):
        echo("float").run(np.ones(1, np.longdouble) / 3)


def test_a_fault_is_placed_in_the_stream():
    signal = np.zeros(300_000)
    signal[-1] = 0.5
    with pytest.raises(qre.InputError, match="sample 299999:"):
        echo("int").run(signal)
    machine = echo("int").start()
    machine.feed([1, 2])
    with pytest.raises(qre.InputError, match="sample 3:"):
        machine.feed([0, 0.5])


@pytest.mark.parametrize("signal", [[np.nan, 2, np.nan, 4], np.ma.array([9, 2, 9, 4], mask=[1, 0, 1, 0])])
def test_a_missing_sample_is_held_passed_or_refused(signal):
    program = echo("float")
    with pytest.warns(qre.InputWarning, match="missing samples were held"):
        assert program.run(signal)["value"].tolist() == [0, 2, 2, 4]
    assert np.isnan(program.run(signal, missing="nan")["value"]).tolist() == [True, False, True, False]
    with pytest.raises(qre.InputError, match="sample 0: .* is missing"):
        program.run(signal, missing="error")
    with pytest.raises(ValueError, match="not 'drop'"):
        program.run(signal, missing="drop")
    with pytest.raises(ValueError, match="only a recording's rows can be skipped"):
        program.run(signal, missing="skip")
