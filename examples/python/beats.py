"""Finds the beats in a synthetic ECG, all at once and then as a stream. Run it from the repository's root."""

import pickle

import numpy as np

import qre

ecg = np.loadtxt("examples/data/synthetic_ecg.csv", delimiter=",", skiprows=2, usecols=1)  # mV, at 250 Hz
detector = qre.compile_file("examples/beats.qre", rate=250)

beats = detector.run(ecg, params={"threshold": 0.3})
print("beats at", beats["at"].tolist())

machine = detector.start(params={"threshold": 0.3})
early = machine.feed(ecg[:1000])
machine = pickle.loads(pickle.dumps(machine))  # as if in another process
late = machine.feed(ecg[1000:])
assert np.array_equal(np.concatenate([early, late, machine.finish()]), beats)
