"""The three kernels in vkdispatch's Python, which it turns into GLSL. The stencil reads a float image."""

from typing import Any

import vkdispatch as vd
import vkdispatch.codegen as vc
from kernels import ROWS, SIDE, K, M, N, solve

vd.make_context(use_cpu=True)
Floats = vc.Buffer[vd.float32]


def run(shader: Any, count: int, *inputs: Any) -> Any:
    out = vd.Buffer((count,), vd.float32)
    shader(out, *inputs)
    return out.read(0)


def matmul(a: Any, b: Any) -> Any:
    @vd.shader("out.size")
    def kernel(out: Floats, left: Floats, right: Floats) -> None:
        i = vc.global_invocation_id().x
        out[i] = sum(left[i // N * K + k] * right[i % N + k * N] for k in range(K))

    return run(kernel, M * N, vd.asbuffer(a), vd.asbuffer(b))


def reduction(x: Any) -> Any:
    @vd.reduce.map_reduce(vd.reduce.SubgroupAdd, axes=[1])
    def kernel(values: Floats) -> vd.float32:
        return values[vd.reduce.mapped_io_index()]

    return kernel(vd.asbuffer(x)).read(0).ravel()[:ROWS]  # Partial sums follow.


def stencil(x: Any) -> Any:
    side = SIDE - 2

    @vd.shader("out.size")
    def kernel(out: Floats, picture: vc.Image2D[vd.float32]) -> None:
        i = vc.global_invocation_id().x
        corner = vc.new_vec2_register(i % side, i // side)
        out[i] = sum(picture.sample(corner + vc.new_vec2_register(k % 3, k // 3)).x for k in range(9))

    image = vd.Image2D(x.shape, vd.float32)
    image.write(x)
    return run(kernel, side * side, image.sample(vd.Filter.NEAREST, vd.Filter.NEAREST))


solve(matmul, reduction, stencil)
