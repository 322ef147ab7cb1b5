"""Measures `tamlink say` and `tamlink listen` as whole programs. See docs/sound.md.

Needs Linux, FFmpeg, `cargo build --release` and
`pip install ggwave matplotlib numpy pyrnnoise webrtc-noise-gain`.
"""

import argparse
import os
import random
import subprocess
import tempfile
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import numpy as np
import sound_plots
import sound_quick
from sound_air import CODECS, NOISES, RATE, ROOMS, Air, Sound, through_codec, to_wav
from sound_modems import (
    ROOT,
    TAMLINK,
    count,
    ggwave_arrives,
    ggwave_said,
    least_snr,
    mean_seconds,
    said,
    tamlink,
    tamlink_arrives,
    verifies,
)

VOICE = "--band voice"


def delivery(folder: Path, messages: int) -> None:
    tally = partial(count, messages=messages)

    def survives(codec: str, index: int) -> bool:
        lead = random.Random(index).randrange(RATE)
        return verifies(index, through_codec(np.pad(said(index, VOICE), lead), codec))

    for room in ROOMS:
        tally(f"{room}, -8 dB", partial(tamlink_arrives, Air(folder, room, -8)))
    for mishap in ("sway", "silence", "late"):
        air = Air(folder, "office", 0, mishap=mishap)
        tally(f"office, 0 dB, {mishap}", partial(tamlink_arrives, air))
    for codec in CODECS:
        tally(f"voice band, {codec}", partial(survives, codec))
    for room in ROOMS:
        air = Air(folder, room, -12)
        tally(f"{room}, -12 dB, four copies", partial(tamlink_arrives, air, copies=4))


def compare(folder: Path) -> None:
    print(f"tamlink takes {mean_seconds(said):.2f} s, and ggwave {mean_seconds(ggwave_said):.2f}")
    needs: sound_plots.Needs = {}
    for noise in NOISES:
        for room in (None, *ROOMS) if noise == "white" else ("office", "hall"):
            air, place = partial(Air, folder, room, noise=noise), room or "no room"
            needs[noise, place] = {
                "tamlink": least_snr(tamlink_arrives, air),
                "ggwave": least_snr(ggwave_arrives, air),
            }
            print(f"{noise}, {place}: {needs[noise, place]}", flush=True)
    sound_plots.comparison(needs, ROOT / "docs/sound-ggwave.svg")


def stream(command: str, title: str, minutes: Iterable[Sound]) -> None:
    """Pipes sound through a command on one core, and prints its speed, peak memory and lines."""
    with tempfile.TemporaryFile() as output:
        pin = ["taskset", "-c", str(min(os.sched_getaffinity(0)))]
        arguments = [*pin, str(TAMLINK), *command.split(), "-"]
        process = subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=output)
        assert process.stdin
        samples = 0
        for sound in minutes:
            process.stdin.write(to_wav(sound)[44 if samples else 0 :])
            samples += len(sound)
        status = Path(f"/proc/{process.pid}/status").read_text()
        peak = int(status.split("VmHWM:")[1].split()[0]) / 1_024
        process.stdin.close()
        usage = os.wait4(process.pid, 0)[2]
        speed = samples / RATE / (usage.ru_utime + usage.ru_stime)
        output.seek(0)
        lines = len(output.readlines())
    print(f"{command}, {title}: {speed:.0f} times real time, {peak:.0f} MiB, {lines} lines out")


def speed(folder: Path) -> None:
    rng, air = np.random.default_rng(1), Air(folder, "office", -8)
    frames = np.concatenate([said(index) for index in range(9)])
    minute = air.cross(frames, 1, rng)
    for minutes in (6, 60):
        title = f"{minutes * len(minute) / RATE / 60:.0f} minutes with {9 * minutes} frames"
        stream("demodulate", title, [minute] * minutes)
    for snr, options, each in ((-8, "", 9), (10, "", 9), (10, "--quick", 54)):
        sounds = [said(index, options) for index in range(6 * each)]
        parts = (np.concatenate(sounds[first::6]) for first in range(6))
        heard = [Air(folder, "office", snr).cross(part, 1, rng) for part in parts]
        stream("listen --json", f"{len(sounds)} {options or 'whole'} at {snr:+} dB", heard)
    stream("listen --json", "an hour of noise", (air.unit_noise(60 * RATE, rng) for _ in range(60)))


def spectrogram(folder: Path) -> None:
    air = Air(folder, "office", -25, "babble")
    buried = air.cross(said(0), 1, np.random.default_rng(0))
    verdict = "verified" if verifies(0, to_wav(buried)) else "lost"
    sounds = {
        "voice band": np.pad(said(0, VOICE), RATE // 2),
        "air band": np.pad(said(0), RATE // 2),
        f"25 dB under babble: {verdict}": buried,
    }
    sound_plots.spectrogram(sounds, ROOT / "docs/sound-spectrogram.png")


def suppressors(folder: Path, messages: int) -> None:
    # Only this job needs their packages.
    import sound_suppressors

    sound_suppressors.suppressors(folder, messages)


COUNTS: dict[str, Callable[[Path, int], None]] = {
    "delivery": delivery,
    "quick": sound_quick.quick,
    "crowd": sound_quick.crowd,
    "latency": sound_quick.latency,
    "suppressors": suppressors,
}
OTHERS: dict[str, Callable[[Path], None]] = {
    "airtime": sound_quick.airtime,
    "ggwave": compare,
    "speed": speed,
    "spectrogram": spectrogram,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=[*COUNTS, *OTHERS])
    parser.add_argument("folder", type=Path, help="holds rooms/NAME.wav and noises/NAME.flac")
    parser.add_argument("--messages", type=int, default=100, help="for each line that counts them")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["TAMLINK_KEY_FILE"] = f"{scratch}/room.key"
        tamlink("keygen")
        if options.what in COUNTS:
            COUNTS[options.what](options.folder, options.messages)
        else:
            OTHERS[options.what](options.folder)


if __name__ == "__main__":
    main()
