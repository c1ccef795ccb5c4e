"""A unit's lists of waveforms and sequences: loading a new upload, and deleting earlier ones.

The lists are never cleared, since that would switch the channels off and drop the biases.
"""

import re
import time
from collections.abc import Mapping

from qcodes.instrument_drivers.tektronix import TektronixAWG5208

from ses_instruments.tektronix.link import Link
from ses_instruments.tektronix.ports import Port
from ses_instruments.tektronix.seqx import Seqx

OURS = re.compile(r"ses(\d+)(_\w+)?")
# A unit may be silent while it loads. These add to the time-out, and scale with it.
BYTES_PER_TIMEOUT, ASSETS_PER_TIMEOUT = 10e6, 20
MOST_DELETIONS = 50  # in one message


class Library:
    def __init__(self, driver: TektronixAWG5208, link: Link) -> None:
        self._driver, self._link = driver, link
        self._deletions: list[str] = []
        self.allowance = 0.0
        """The seconds that the last upload may keep the unit silent, beyond the time-out."""

    def unused_name(self) -> str:
        """For the next sequence: under a name that it knows, a unit may keep playing the old."""
        with self._link.exchange("listing its waveforms"):
            lists = {
                # Main sequences have the shortest names, and go before their subsequences.
                "SLISt:SEQuence": sorted(self._driver.sequenceList, key=len),
                "WLISt:WAVeform": self._driver.waveformList,
            }
        ours = [(kind, m) for kind in lists for m in map(OURS.fullmatch, lists[kind]) if m]
        self._deletions = [f':{kind}:DELete "{match[0]}"' for kind, match in ours]
        return f"ses{1 + max((int(match[1]) for _, match in ours), default=0)}"

    def load(self, seqx: Seqx, tracks: Mapping[Port, tuple[str, int]]) -> None:
        """Upload a file and give each port its sequence and track. Only then do earlier ones go."""
        driver, link = self._driver, self._link
        content, file = seqx.to_bytes(), f"{seqx.name}.seqx"
        work = len(content) / BYTES_PER_TIMEOUT + seqx.assets / ASSETS_PER_TIMEOUT
        self.allowance = link.timeout * work
        with link.exchange("loading a sequence", self.allowance):
            link.raise_errors()  # sending reads one error off the queue and ignores it
            link.bounded(lambda: self._send(content, file))
            link.finish()
            driver.write(f'MMEMory:OPEN:SASSet:SEQuence "C:{driver.seqxFileFolder}\\{file}"')
            link.finish()
            driver.write(f'MMEMory:DELete "{file}"')
            driver.write("AWGControl:ARSettings 0")  # or assigning could move the offsets
            for port, (sequence, track) in tracks.items():
                self._assign(port, sequence, track)
        with link.exchange("deleting earlier sequences"):
            self._delete_earlier()

    def _send(self, content: bytes, file: str) -> None:
        self._driver.sendSEQXFile(content, file)
        # The driver sends no terminator, and a raw socket has no other way to end a message.
        if self._driver.visa_handle.resource_class == "SOCKET":
            self._driver.visa_handle.write_raw(b"\n")

    def _assign(self, port: Port, sequence: str, track: int) -> None:
        channel = self._driver.submodules[f"ch{port.channel}"]
        channel.setSequenceTrack(sequence, track)
        self._link.finish()
        assigned = channel.assigned_asset().partition(",")[0].strip()
        self._link.expect(assigned == sequence, f"{port} holds {assigned}, not {sequence}")

    def _delete_earlier(self) -> None:
        """What `unused_name` found. A message takes more only while they prove to be quick."""
        commands, self._deletions, count = self._deletions, [], 1
        while commands:
            start = time.monotonic()
            self._driver.write(";".join(commands[:count]))
            self._link.finish()
            del commands[:count]
            quick = time.monotonic() - start < self._link.timeout / 10
            count = min(2 * count, MOST_DELETIONS) if quick else 1
