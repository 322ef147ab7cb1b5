"""Times the release `tamlink` as a whole process, side by side with the NumPy baseline.

Needs Linux, two cores, NumPy and `cargo build --release`. See docs/performance.md.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from program import KEY, ROOT, TAMLINK, in_turns, write_frames, write_texts

CORES = sorted(os.sched_getaffinity(0))
ROUNDS = 15
DECODE = "decode"
ENCODE = "encode --lines --name ada"


def start(command: str, source: Path, target: Path, cores: list[int]) -> subprocess.Popen[bytes]:
    os.sched_setaffinity(0, cores)  # the child inherits it
    arguments = [str(TAMLINK), *command.split(), "--key", str(KEY)]
    with source.open("rb") as stdin, target.open("wb") as stdout:
        return subprocess.Popen(arguments, stdin=stdin, stdout=stdout, stderr=subprocess.DEVNULL)


def seconds(command: str, source: Path, target: Path, cores: int = 1) -> float:
    began = time.perf_counter()
    if start(command, source, target, CORES[:cores]).wait() != 0:
        sys.exit(f"`tamlink {command}` failed on {source.name}")
    return time.perf_counter() - began


def seconds_apart(frames: Path) -> float:
    """The time for each file when two processes decode one each: the best that two cores can do."""
    began = time.perf_counter()
    pair = [start(DECODE, frames, frames.with_suffix(f".{core}"), [core]) for core in CORES[:2]]
    for child in pair:
        child.wait()
    return (time.perf_counter() - began) / len(pair)


def peak_megabytes(frames: Path) -> float:
    """Polls the process itself: the figure from wait4 would include this interpreter's memory."""
    child, peak = start(DECODE, frames, frames.with_suffix(".out"), CORES[:2]), 0
    while child.poll() is None:
        status = Path(f"/proc/{child.pid}/status").read_text().partition("VmHWM:")[2]
        peak = int(status.split()[0]) if status else peak
        time.sleep(0.02)
    return peak / 1024


def prepare(path: Path, messages: int, words: int) -> Path:
    """Writes the messages to `path`, and gives the file of their frames at 20% flips."""
    texts = write_texts(path, messages, words)
    return write_frames(path.with_suffix(".noisy"), texts, "--flip 20%")


def text_tokens(frame: str) -> int:
    """Leaves out the header's rows, the parity's, and the five symbols before the text."""
    return int(json.loads(frame)["len"] // 500 - 14) // 2 - 5


def baseline_rate() -> float:
    os.sched_setaffinity(0, CORES[:1])
    return float(subprocess.check_output([sys.executable, ROOT / "bench/baseline.py"]).split()[0])


def compare(folder: Path) -> None:
    text, short_text, long_text, out = (folder / name for name in ("a", "b", "c", "out"))
    noisy = prepare(text, 600, 100)
    short, long = prepare(short_text, 10, 600), prepare(long_text, 10, 6000)
    tokens = sum(map(text_tokens, noisy.read_text().splitlines()))

    jobs: dict[str, Callable[[], float]] = {
        "NumPy": lambda: tokens / baseline_rate(),  # as if a token cost it one row
        "decode": lambda: seconds(DECODE, noisy, out),
        "decode, two cores": lambda: seconds(DECODE, noisy, out, 2),
        "encode": lambda: seconds(ENCODE, text, out),
        "encode, two cores": lambda: seconds(ENCODE, text, out, 2),
        "apart": lambda: seconds_apart(noisy),
        "short": lambda: seconds(ENCODE, short_text, out) + seconds(DECODE, short, out),
        "long": lambda: seconds(ENCODE, long_text, out) + seconds(DECODE, long, out),
    }
    took = in_turns(jobs, ROUNDS)

    print(f"600 messages of 100 words, {tokens} tokens; medians of {ROUNDS} rounds")
    for name in list(jobs)[:5]:
        print(f"  {name:18} {tokens / took[name]:9,.0f} tokens/s")
    print(f"decode over NumPy:    {took['NumPy'] / took['decode']:.1f}")
    print(f"two cores over one:   {took['decode'] / took['decode, two cores']:.2f}")
    print(f"two processes:        {took['decode'] / took['apart']:.2f}")
    print(f"encode over decode:   {took['decode'] / took['encode']:.1f}")
    print(f"6,000 words over 600: {took['long'] / took['short']:.1f} times the time")
    few, many = peak_megabytes(noisy), peak_megabytes(prepare(folder / "d", 6000, 100))
    print(f"peak memory:          {few:.0f} MB for 600 frames, {many:.0f} MB for 6,000")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        compare(Path(scratch))
