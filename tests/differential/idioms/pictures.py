"""Storage images, textures and texel buffers. Outside any of them, a read gives zero and a write does nothing."""

from __future__ import annotations

from expressions import Name
from images import FORMATS, R32UI, RGBA8
from writer import Writer

from .catalogue import idiom


@idiom(3)
def image_filter(k: Writer) -> None:
    columns, rows = k.most_columns, k.most_rows
    form = k.pick([RGBA8, *FORMATS])
    source = k.image(k.pick(["image", "sampler"]), form, columns, rows, "readonly ")
    source.array.samples = k.chance(0.4)
    target = k.image("image", k.pick(FORMATS), max(1, columns - k.pick([0, 0, 1])), rows)
    for image in (source, target):
        image.array.names_format = k.chance(0.7)
        image.array.misnames_format = k.chance(0.25)
    total = k.var(0)
    for _ in range(k.rng.randint(1, 2)):
        dx, dy = k.rng.randint(-1, 1), k.rng.randint(-1, 1)
        x = k.pick([k.x + dx, k.beside(k.x, dx, k.width), k.numbers(k.most, columns)[k.i] + dx, k.x // 2, 0])
        k.assign(total, total * 3 + source[k.y + dy, x])
    if k.chance(0.3):
        with k.loop(0, k.pick([k.size_of(3), k.x & 3]), attribute="dont_unroll") as step:
            k.assign(total, total * 3 + source[k.y, k.x + step])
            k.jump_if("break", (total & 7).equals(0))
    target[k.y, k.pick([k.x, k.x, k.width - 1 - k.x])] = k.let(total)


@idiom()
def texel_buffers(k: Writer) -> None:
    source = k.image(k.pick(["imageBuffer", "textureBuffer"]), k.pick(FORMATS), k.most, 1, "readonly ")
    target = k.image("imageBuffer", k.pick(FORMATS), k.most, 1)
    at = k.pick([k.i, k.i - 1, k.i + 2, k.numbers(k.most, k.most)[k.i] + 1, Name("k2")])
    target[k.i + k.pick([0, 0, 1])] = k.let(source[at])


@idiom()
def splat(k: Writer) -> None:
    """Atomics on the texels that points fall in."""
    canvas, point = k.image("image", R32UI, 5, 4), k.let(k.input(k.most)[k.i])
    at = k.pick([(point % 5, point >> 29), (k.y, k.x), (1, Name("k2"))])
    canvas.atomic(k.pick(["Add", "Min", "Max", "Or"]), at, point)
