"""Read and work the report's page as a user would: by its text and its pixels."""

import re

import numpy as np

BLUE, ORANGE = (0x1D, 0x6F, 0xE0), (0xE0, 0x56, 0x1B)
"""The colours of the first two tracks."""

FIND_COLOUR = """(canvas, colour) => {
  const { data, width } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (let i = 0; i < data.length; i += 4) {
    if (data[i + 3] < 200 || colour.some((value, k) => Math.abs(data[i + k] - value) > 9)) continue;
    const [x, y] = [(i / 4) % width, Math.floor(i / 4 / width)];
    box.splice(0, 4, Math.min(box[0], x), Math.min(box[1], y), Math.max(box[2], x + 1), y + 1);
  }
  return box;
}"""
CHECKSUM = """(canvas) => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return new Int32Array(data.buffer).reduce((sum, pixel) => (Math.imul(sum, 31) + pixel) | 0);
}"""


def settle(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")


def text(page, selector):
    settle(page)
    return page.inner_text(selector)


def numbers(page, selector):
    words = text(page, selector).replace("\N{MINUS SIGN}", "-")
    return [float(number) for number in re.findall(r"-?\d+\.?\d*", words)]


def picture(page):
    settle(page)
    return page.locator("#scene").evaluate(CHECKSUM)


def seek(page, time):
    page.locator("#scrub").fill(f"{time:g}")


def keep_only(page, *layers):
    page.locator("#layers label").evaluate_all(
        """(labels, names) => labels.forEach((label) => {
          if (label.control.checked !== names.includes(label.innerText)) label.click();
        })""",
        list(layers),
    )


def drawn(page, colour, canvas="#scene"):
    """Centre on the page, and width, of all that a canvas has in this colour."""
    settle(page)
    left, top, right, bottom = page.locator(canvas).evaluate(FIND_COLOUR, list(colour))
    place = page.locator(canvas).bounding_box()
    centre = place["x"] + (left + right) / 2, place["y"] + (top + bottom) / 2
    return np.array(centre), right - left


def pixels_per_unit(page):
    length = numbers(page, "#scale")[0]
    return page.locator("#scale").bounding_box()["width"] / length
