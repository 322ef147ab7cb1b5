"""Sets this build's `decode` beside another build's, on the same frames.

Needs `cargo build --release`. See docs/performance.md.
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path

from program import TAMLINK, in_turns, run, write_frames, write_texts

# Words in a message, messages, the channel's flags and the sender's.
Load = tuple[int, int, str, str]

ORDINARY: list[Load] = [(100, 600, "--flip 20%", ""), (10, 4000, "--flip 20%", "")]
# Headers that read over bodies that nearly do, and frames at the edge of the gate.
WORST: list[Load] = [
    (10, 10, "--flip 38%", "--t-enc 3"),
    (10, 10, "--flip 37%", "--t-enc 2"),
    (10, 10, "--flip 41.5%", ""),
    (10, 10, "--erase 97.5%", ""),
    (1000, 1, "--flip 38%", "--t-enc 3"),
    (1000, 1, "--flip 37%", "--t-enc 2"),
    (1000, 1, "--flip 38.5%", "--t-enc 1.5"),
    (1000, 1, "--flip 39.5%", ""),
    (1000, 1, "--flip 40.5%", "--t-enc 0"),
    (1000, 1, "--erase 97%", ""),
]
# Where some messages verify and some do not.
EDGE: list[Load] = [
    (10, 200, "--flip 40%", ""),
    (10, 100, "--flip 41%", ""),
    (10, 100, "--erase 96.8%", ""),
    (10, 100, "--flip 36.5%", "--t-enc 2"),
    (10, 100, "--flip 29%", "--t-enc 4"),
    (10, 100, "--flip 43%", "--copies 2"),
    (10, 100, "--flip 45%", "--copies 4"),
    (100, 50, "--flip 39.5%", ""),
]


def prepare(folder: Path, load: Load) -> Path:
    words, messages, channel, encoding = load
    print(f"{messages:4} of {words:4} words {channel:14} {encoding:11}", end="", flush=True)
    texts = write_texts(folder / "texts", messages, words)
    return write_frames(folder / "frames", texts, channel, encoding)


def speed(folder: Path, other: Path, loads: list[Load], rounds: int) -> None:
    print("processor time a message: this build, the other, and how many times faster this is")
    for load in loads:
        frames = prepare(folder, load)

        def job(program: Path, frames: Path) -> float:
            return run("decode", frames, program).seconds

        took = in_turns({it: partial(job, it, frames) for it in (TAMLINK, other)}, rounds)
        ours, theirs = (1e3 * took[program] / load[1] for program in (TAMLINK, other))
        print(f"{ours:10.3f} ms {theirs:10.3f} ms {theirs / ours:6.2f}")


def reach(folder: Path, other: Path) -> None:
    print("messages verified: by both builds, by this one alone, and by the other alone")
    for load in EDGE:
        frames = prepare(folder, load)
        ours, theirs = (run("decode --json", frames, it).verified() for it in (TAMLINK, other))
        print(f"{len(ours & theirs):5} {len(ours - theirs):5} {len(theirs - ours):5}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["ordinary", "worst", "reach"])
    parser.add_argument("other", type=Path, help="the other build's `tamlink`")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if options.what == "reach":
            reach(Path(scratch), options.other)
        else:
            loads, rounds = (ORDINARY, 9) if options.what == "ordinary" else (WORST, 1)
            speed(Path(scratch), options.other, loads, rounds)
