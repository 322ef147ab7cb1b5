"""Makes docs/web.png: the top of the page, on a message that the dynamics deliver at 30% flips."""

import io
from pathlib import Path

from PIL import Image
from visit import browse, serve

PICTURE = Path(__file__).parents[2] / "docs" / "web.png"
COLOURS = 128  # a palette keeps the file small


def main() -> None:
    with serve("--flip", "30%") as server, browse() as page:
        page.open(server.url)
        while "dynamics" not in page.text("#stage"):
            page.press("Send again, with new noise")
        height = page.run("return document.querySelector('.pair').getBoundingClientRect().bottom")
        page.emulate(height=round(height) + 12)
        page.run("document.activeElement.blur()")
        picture = Image.open(io.BytesIO(page.driver.get_screenshot_as_png())).convert("RGB")
    picture.quantize(COLOURS, Image.Quantize.FASTOCTREE).save(PICTURE, optimize=True)


if __name__ == "__main__":
    main()
