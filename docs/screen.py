"""Makes docs/screen.png: a real chat on an 80x24 pseudo-terminal, drawn cell by cell.

Needs `pip install pyte pillow`, the DejaVu Sans Mono font, and both programs on PATH.
"""

import os
import pty
import select
import subprocess
import tempfile
import termios
import time
from pathlib import Path

import pyte
from PIL import Image, ImageDraw, ImageFont

COLUMNS, ROWS = 80, 24
CELL_WIDTH, CELL_HEIGHT, MARGIN = 12, 24, 12
BACKGROUND = "#16181d"
COLOURS = {
    "default": "#d5d8de",
    "00cd00": "#7fd184",
    "cdcd00": "#e8c66a",
    "cd0000": "#ee7b7b",
    "00cdcd": "#62c6dc",
    "cd00cd": "#d592e8",
}
STORM = (
    "The storm has taken the bridge and the road. We are safe in the old school on the hill, "
    "with food and water for three more days. Please send a boat in the morning."
)
# Who speaks, at what flip rate, in at most how many copies.
CONVERSATION = [
    ("ada", "20%", 32, "Are you there? The line is getting worse."),
    ("bob", "40%", 32, "Two of my bits in five are wrong now."),
    ("bob", "40.7%", 1, STORM),
    ("ada", "45%", 32, "I got most of that. The boat leaves at dawn."),
    ("bob", "45%", 32, "Nearly pure noise, and still readable."),
]


def record(environment: dict[str, str]) -> pyte.Screen:
    screen = pyte.Screen(COLUMNS, ROWS)
    stream = pyte.ByteStream(screen)
    keyboard, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (ROWS, COLUMNS))
    command = ["tamlink", "chat", "--name", "ada"]
    chat = subprocess.Popen(command, stdin=terminal, stdout=terminal, env=environment)
    for name, flip, copies, text in CONVERSATION:
        subprocess.run(["tamlink", "noise", "--flip", flip], env=environment, check=True)
        if name == "ada":
            os.write(keyboard, f"{text}\r".encode())
        else:
            send = ["tamlink", "send", "--name", name, "--max-copies", str(copies), text]
            subprocess.run(send, env=environment, check=False)
        until = time.monotonic() + 4
        while time.monotonic() < until:
            if select.select([keyboard], [], [], 0.1)[0]:
                stream.feed(os.read(keyboard, 1 << 16))
    chat.kill()
    return screen


def draw(screen: pyte.Screen) -> Image.Image:
    size = (COLUMNS * CELL_WIDTH + 2 * MARGIN, ROWS * CELL_HEIGHT + 2 * MARGIN)
    image = Image.new("RGB", size, BACKGROUND)
    canvas = ImageDraw.Draw(image)
    fonts = [ImageFont.truetype(f"DejaVuSansMono{weight}.ttf", 20) for weight in ("", "-Bold")]
    for row in range(ROWS):
        for column in range(COLUMNS):
            cell = screen.buffer[row][column]
            corner = (MARGIN + column * CELL_WIDTH, MARGIN + row * CELL_HEIGHT)
            colour = COLOURS.get(cell.fg, COLOURS["default"])
            canvas.text(corner, cell.data, font=fonts[cell.bold], fill=colour)
    return image


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        environment = {
            "PATH": os.environ["PATH"],
            "TERM": "xterm-256color",
            "TAMLINK_KEY_FILE": f"{folder}/room.key",
            "TAMLINK_RELAY": "127.0.0.1:7599",
        }
        relay = subprocess.Popen(["tamlink-relay", "--listen", "127.0.0.1:7599"], cwd=folder)
        try:
            subprocess.run(["tamlink", "keygen"], env=environment, check=True)
            time.sleep(1)
            draw(record(environment)).quantize(64).save(Path(__file__).with_suffix(".png"))
        finally:
            relay.terminate()


if __name__ == "__main__":
    main()
