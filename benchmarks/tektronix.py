"""The host's time for a 100-point sweep at n = 5 on Tektronix, beside the stock `makeSEQXFile`.

The host's time is the process's CPU time from planning the batches to holding the IQ points, less
that of the threads in which the emulator reads and answers, and less that of the chip and of
rendering its inputs. Compiling and connecting are not counted. The stock writer gets the samples
that the emulator decoded: one waveform per channel and point, silent ones too, but no waits.
"""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from qcodes.instrument_drivers.tektronix import TektronixAWG5208
from scipy.stats import unitary_group

from ses_control import compile_unitary, load_setup, sequence
from ses_control.backend import LabRequest, connect, plan_batches
from ses_control.values.playback import Playback
from ses_instruments.feed import Feed
from ses_instruments.offline.scpi_server import Server
from ses_instruments.tektronix.backend import TektronixBackend
from ses_instruments.tektronix.emulator import Bench

QUBITS, POINTS, SHOTS, ROUNDS = 5, 100, 1000, 5

simulated: list[float] = []


def not_the_hosts(method: Callable[..., Any]) -> Callable[..., Any]:
    def timed(*arguments: Any) -> Any:
        start = time.thread_time()
        try:
            return method(*arguments)
        finally:
            simulated.append(time.thread_time() - start)

    return timed


def host_seconds(work: Callable[[], object]) -> float:
    simulated.clear()
    start = time.process_time()
    work()
    return time.process_time() - start - sum(simulated)


def played_samples(bench: Bench) -> list[list[list[np.ndarray]]]:
    """By unit, channel and point, as `makeSEQXFile` takes them."""

    def rows(waveform: Any) -> np.ndarray:
        volts = waveform.samples.astype(float)
        return volts if waveform.markers is None else np.array([volts, waveform.markers])

    return [
        [
            [rows(entry.waveforms[0][0]) for entry in track.entries[:-1] if entry.wait == "None"]
            for channel, track in awg.tracks.items()
            if (name, channel) != bench.cables.start
        ]
        for name, awg in bench.awgs.items()
    ]


def stock_files(units: list[list[list[np.ndarray]]]) -> list[bytes]:
    zeros = [0] * POINTS
    return [
        TektronixAWG5208.makeSEQXFile(
            zeros, [SHOTS] * POINTS, zeros, zeros, zeros, wfms, [2] * len(wfms), "stock"
        )
        for wfms in units
    ]


def row(label: str, backend: TektronixBackend, playbacks: list[Playback]) -> str:
    rng, uploads, ours, stock = np.random.default_rng(0), [], [], []

    def sweep() -> None:
        batches = list(plan_batches(backend, [(playback, SHOTS) for playback in playbacks]))
        uploads.append(len(batches))
        for batch in batches:
            connection.play(batch, rng)

    with connect(backend) as connection:
        first = host_seconds(sweep)
        units = played_samples(backend.simulation.bench)
        for _ in range(ROUNDS):
            ours.append(host_seconds(sweep))
            stock.append(host_seconds(lambda: stock_files(units)))
    peer = median(stock)
    return (
        f"| {label} | {max(uploads)} | {peer:.2f} s | {first:.2f} s | {first / peer:.2f} "
        f"| {median(ours):.2f} s | {median(ours) / peer:.2f} |"
    )


def main() -> None:
    Server.answer = not_the_hosts(Server.answer)
    Feed.__call__ = not_the_hosts(Feed.__call__)
    print("| Chip | Uploads | `makeSEQXFile` | First sweep | Ratio | Later sweeps | Ratio |")
    print("|---|---|---|---|---|---|---|")
    unitaries = unitary_group.rvs(QUBITS, POINTS, random_state=np.random.default_rng(0))
    programs = [compile_unitary(U, method="aba") for U in unitaries]
    for chip in ("ideal", "realistic"):
        with tempfile.TemporaryDirectory() as folder:
            for name, text in TektronixBackend.lab_files(LabRequest(QUBITS, chip, True)).items():
                Path(folder, name).write_text(text, encoding="utf-8")
            setup = load_setup(Path(folder, "setup.yaml"))
            playbacks = [sequence(each, setup, refine=False).playback for each in programs]
            print(row(chip, TektronixBackend(setup), playbacks))
    print("\nThe first sweep also sets every instrument up and ramps the biases from 0 V.")
    print("The target is a ratio of at most 1.3.")


if __name__ == "__main__":
    main()
