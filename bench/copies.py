"""What a message in several copies costs `decode`, `recv` and `send`, beside one that comes whole.

Needs `cargo build --release --workspace`. See docs/performance.md.
"""

import argparse
import http.client
import json
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from program import KEY, TAMLINK, in_turns, run, write_frames, write_texts

# Copies, and the percentage of flips in each. The first is what the others are held against.
ROUTES = [(1, 39), (2, 41), (3, 43), (6, 45)]
# Words in a message, and messages.
LOADS = [(10, 400), (100, 60)]
SENDERS = 8
TOKEN = {"Authorization": f"Bearer {KEY.with_suffix('.token').read_text().strip()}"}


@contextmanager
def relay(flips: int = 0) -> Iterator[str]:
    """The address of a fresh relay, on loopback."""
    with tempfile.TemporaryDirectory() as folder:
        flags = f"--listen 127.0.0.1:0 --seed 1 --flip {flips}%".split()
        command = [str(TAMLINK.with_name("tamlink-relay")), *flags]
        with subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True) as child:
            try:
                assert child.stderr
                banner = next(line for line in child.stderr if "listening on" in line)
                yield banner.split("http://")[1].strip()
            finally:
                child.terminate()


def post(address: str, frames: Path) -> None:
    connection = http.client.HTTPConnection(address)
    for frame in frames.read_bytes().splitlines():
        connection.request("POST", "/v1/frames", frame, TOKEN)
        reply = json.load(connection.getresponse())
        assert "after" in reply, reply


def interleaved(frames: Path, copies: int) -> Path:
    """The same frames as if each of several senders posted one copy in turn."""
    lines = frames.read_text().splitlines(keepends=True)
    order = sorted(range(len(lines)), key=lambda line: (line // (copies * SENDERS), line % copies))
    mixed = frames.with_suffix(".mixed")
    mixed.write_text("".join(lines[line] for line in order))
    return mixed


def read(folder: Path, program: Path, rounds: int, words: int, messages: int) -> None:
    texts = write_texts(folder / "texts", messages, words)
    commands: dict[tuple[str, int], tuple[str, Path | None]] = {}
    with ExitStack() as relays:
        for copies, flips in ROUTES:
            path = folder / str(flips)
            frames = write_frames(path, texts, f"--flip {flips}%", f"--copies {copies}")
            for order, source in [("", frames), (", interleaved", interleaved(frames, copies))]:
                address = relays.enter_context(relay())
                post(address, source)
                commands["decode" + order, flips] = ("decode --json", source)
                commands["recv" + order, flips] = (f"recv --json --relay {address}", None)
        verified: dict[tuple[str, int], int] = {}

        def job(name: tuple[str, int]) -> float:
            done = run(*commands[name], program)
            verified[name] = len(done.verified())
            return done.seconds / messages

        took = in_turns({name: partial(job, name) for name in sorted(commands)}, rounds)

    print(f"{messages} messages of {words} words: processor time a message, ratio, verified")
    print(" " * 20 + "".join(f"{f'{copies} at {flips}%':>26}" for copies, flips in ROUTES))
    for reader in sorted({reader for reader, _ in commands}):
        names = [(reader, flips) for _, flips in ROUTES]
        cells = (
            f"{1e3 * took[it]:12.2f} ms {took[it] / took[names[0]]:5.2f} {verified[it]:4}"
            for it in names
        )
        print(f"{reader:20}" + "".join(cells))


def send(folder: Path, program: Path, rounds: int, words: int, messages: int) -> None:
    texts = write_texts(folder / "texts", messages, words)
    copies: dict[int, float] = {}

    def job(flips: int) -> float:
        with relay(flips) as address:
            seconds = run(f"send --lines --name ada --relay {address}", texts, program).seconds
            readings = run(f"recv --json --relay {address}").output.splitlines()
        copies[flips] = sum(json.loads(reading)["copies"] for reading in readings) / messages
        return seconds / messages

    took = in_turns({flips: partial(job, flips) for _, flips in ROUTES}, rounds)
    print(f"send --lines, {messages} messages of {words} words: time a message, ratio, copies")
    for flips, seconds in took.items():
        ratio = seconds / took[ROUTES[0][1]]
        print(f"  {flips}% {1e3 * seconds:8.2f} ms {ratio:5.2f} {copies[flips]:5.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("side", choices=["read", "send"])
    parser.add_argument("--program", type=Path, default=TAMLINK, help="another build to measure")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    measure = read if options.side == "read" else send
    with tempfile.TemporaryDirectory() as scratch:
        for load in LOADS:
            measure(Path(scratch), options.program, options.rounds, *load)
