import copy
import pickle
import re
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import qre
from support import ROOT, SUM, assert_printed, command, saved, spikes

held = pytest.mark.filterwarnings("ignore::qre.InputWarning")

MIXED = """use std.filter.bandpass
enum Sign { Minus, Plus }
main: float -> { y: float, sign: Sign, big: bool, last: [float; 2] } = bandpass(8Hz, 30Hz) >> window(2)
    >> iter { w <- any; emit { y: w[1], sign: if w[1] < 0.0 { Minus } else { Plus }, big: w[1] > 0.1, last: w } }"""


@held
@pytest.mark.parametrize("engine", [None, "native", "interp"])
@pytest.mark.parametrize("name", ["beats", "mdt", "wpb", "wpm", "mixed"])
def test_every_way_in_gives_the_bits_of_qrevm_run(name, engine, tmp_path):
    program = qre.compile(MIXED if name == "mixed" else (ROOT / f"examples/{name}.qre").read_text(), rate=250)
    signal = spikes(6000)
    signal[::512] = np.nan
    np.save(tmp_path / "in.npy", signal)
    printed = command("qrevm", "run", saved(program, tmp_path), tmp_path / "in.npy", "--engine=interp")

    assert_printed(program.run(signal, engine=engine), printed)
    assert_printed(program.run_record(tmp_path / "in.npy"), printed)
    machine, parts = program.start(engine=engine), []
    for chunk in np.split(signal, [0, 1, 512, 513, 3000]):
        parts.append(machine.feed(chunk))
        machine = pickle.loads(pickle.dumps(machine))
    assert_printed(np.concatenate([*parts, machine.finish()]), printed)


def test_a_long_signal_is_one_stream():
    totals = qre.compile(SUM).run(np.ones(600_000, np.int16))
    assert np.array_equal(totals["value"], totals["sample"] + 1) and len(totals) == 600_000


def test_a_record_of_records(tmp_path):
    program, table = qre.compile_file(ROOT / "examples/deposits.qre"), ROOT / "examples/data/synthetic_account.csv"
    printed = command("qrevm", "run", saved(program, tmp_path), table)
    assert_printed(program.run_record(table), printed)
    assert_printed(
        program.run(np.genfromtxt(table, None, delimiter=",", skip_header=1, names=True, encoding="utf-8")), printed
    )


def test_a_recording_takes_flags_and_reports_its_defects(tmp_path):
    program, table = qre.compile(SUM, rate=10), tmp_path / "in.csv"
    table.write_text("a,b\n1,2\n3,NA\n")
    with pytest.warns(qre.InputWarning, match="1 missing sample held"):
        assert program.run_record(table, channel="b", params={"gain": 2})["value"].tolist() == [4, 8]
    with pytest.raises(qre.InputError, match="line 3: sample 1 .* is missing"):
        program.run_record(table, channel=1, missing="error")
    with pytest.raises(qre.ParamError, match="outside its range"):
        program.run_record(table, channel=0, params={"gain": 11})
    with pytest.raises(qre.InputError, match="built for 10 Hz, but .* at 250 Hz"):
        program.run_record(ROOT / "examples/data/synthetic_ecg.csv")
    with pytest.raises(qre.InputError, match="in.atr"):
        qre.compile_file(ROOT / "examples/mdt.qre", rate=250).score_record(table, channel=0)


def test_saved_state_passes_to_and_from_qrevm(tmp_path):
    program, signal = qre.compile(SUM), spikes(100)
    run = ["qrevm", "run", saved(program, tmp_path)]
    np.save(tmp_path / "in.npy", signal)
    command(*run, tmp_path / "in.npy", "--param=gain=0.3", "--save-state", tmp_path / "state")
    machine = program.start(params={"gain": 0.3})
    machine.feed(signal)
    assert machine.save() == (tmp_path / "state").read_bytes()

    machine = program.start()
    machine.restore((tmp_path / "state").read_bytes())
    assert (machine.position, dict(machine.params)) == (100, {"gain": 0.3})
    assert_printed(machine.feed(signal), command(*run, tmp_path / "in.npy", "--load-state", tmp_path / "state"))
    with pytest.raises(qre.StateError, match="another program"):
        qre.compile(SUM, rate=5).start().restore(machine.save())


@pytest.mark.parametrize(
    ("name", "value", "error", "message"),
    [
        ("gain", 11, qre.ParamError, "11.0 is outside its range, 0.0 to 10.0"),
        ("gain", np.nan, qre.ParamError, "outside its range"),
        ("gain", 10**30, qre.ParamError, "too large"),
        ("gain", True, qre.ParamError, "true is not a number"),
        ("gain", [1], TypeError, "`gain` must be a number"),
        ("gian", 1, qre.ParamError, "did you mean `gain`"),
    ],
)
def test_a_param_is_checked_in_the_middle_of_a_stream(name, value, error, message):
    machine = qre.compile(SUM).start()
    machine.feed([1])
    machine.set_param("gain", np.float32(2))
    with pytest.raises(error, match=message):
        machine.set_param(name, value)
    assert machine.feed([1]).tolist() == [(1, 3.0)]


def test_a_copy_is_independent_and_a_reset_keeps_the_params():
    machine = qre.compile(SUM).start(params={"gain": 2})
    machine.feed([1])
    twin = copy.copy(machine)
    machine.reset()
    assert (machine.feed([1]).tolist(), twin.feed([1]).tolist()) == ([(0, 2.0)], [(1, 4.0)])


def test_a_program_that_stops_gives_its_earlier_outputs():
    with pytest.warns(qre.CompileWarning, match="stop"):
        program = qre.compile("main: int -> int = iter { x <- [x if x > 0]; emit x }")
    with pytest.raises(qre.StoppedError, match="at sample 2: the query at <source>:1") as caught:
        program.run([5, 6, 0, 7])
    assert caught.value.outputs["value"].tolist() == [5, 6]


def test_denied_warnings_are_errors():
    source = "main: int -> int = (any{2})* any >> delay(1s)"
    with pytest.warns(qre.CompileWarning, match="W0505"):
        qre.compile(source, rate=100)
    with pytest.raises(qre.CompileError, match="W0505"):
        qre.compile(source, rate=100, deny_warnings=True)


def test_other_threads_run_during_a_feed():
    machine, signal = qre.compile_file(ROOT / "examples/beats.qre", rate=250).start(engine="interp"), spikes(200_000)
    # The extension is called directly, because NumPy would release the GIL by itself.
    feed, events, go = machine._native.feed, [], threading.Event()
    thread = threading.Thread(target=lambda: go.wait() and events.append("other"))
    interval = sys.getswitchinterval()
    # No switch is forced any more, so the other thread runs only if the GIL is given up.
    sys.setswitchinterval(1000)
    try:
        thread.start()
        go.set()
        for _ in range(100):
            if not events:
                feed(signal)
        assert events == ["other"]
    finally:
        sys.setswitchinterval(interval)
        thread.join()


def test_threads_that_share_a_machine_take_turns():
    machine = qre.compile(SUM).start()
    with ThreadPoolExecutor(4) as pool:
        parts = list(pool.map(machine.feed, [np.ones(50_000)] * 8))
    assert sorted(part["value"][-1] for part in parts) == [50_000 * count for count in range(1, 9)]


def test_the_manual_and_the_example_run(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(ROOT)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)
    first, *middle, last = blocks
    assert first in (ROOT / "examples/python/beats.py").read_text()
    assert last in (ROOT / "examples/cluster/score_cohort.py").read_text()

    names = {}
    exec((ROOT / "examples/python/beats.py").read_text(), names)
    flags = ["examples/data/synthetic_ecg.csv", "--param=threshold=0.3"]
    assert_printed(names["beats"], command("qrevm", "run", saved(names["detector"], tmp_path), *flags))
    assert capsys.readouterr().out == f"beats at {names['beats']['at'].tolist()}\n"
    assert middle
    for block in middle:
        exec(block, names)
