"""Checks what wgpu makes of the driver, besides plain kernels.

usage: probe_wgpu.py adapter|features|textures
"""

from __future__ import annotations

import logging
import sys
from typing import Any

import numpy as np
import wgpu

FEATURES = [
    "bgra8unorm-storage",
    "cooperative-matrix",
    "float32-filterable",
    "shader-f16",
    "shader-f64",
    "shader-float32-atomic",
    "shader-int64",
    "shader-int64-atomic-all-ops",
    "subgroup",
    "texture-int64-atomic",
    "timestamp-query",
]
# WebGPU's defaults, for the limits that wgpu works out from Vulkan's graphics limits.
DEFAULT_LIMITS = {
    "max-color-attachments": 8,
    "max-inter-stage-shader-variables": 16,
    "max-storage-buffers-per-shader-stage": 8,
    "max-storage-textures-per-shader-stage": 4,
    "max-texture-dimension-2d": 8192,
}


def require(condition: object, message: str) -> None:
    if not condition:
        sys.exit(message)


def dispatch(device: Any, code: str, *resources: Any) -> Any:
    """Runs one workgroup. Binding 0 is 256 bytes, which this returns; the resources follow."""
    out = device.create_buffer(size=256, usage="STORAGE|COPY_SRC")
    pipeline = device.create_compute_pipeline(layout="auto", compute={"module": device.create_shader_module(code=code)})
    entries = [{"binding": i, "resource": resource} for i, resource in enumerate([{"buffer": out}, *resources])]
    encoder = device.create_command_encoder()
    compute = encoder.begin_compute_pass()
    compute.set_pipeline(pipeline)
    compute.set_bind_group(0, device.create_bind_group(layout=pipeline.get_bind_group_layout(0), entries=entries))
    compute.dispatch_workgroups(1)
    compute.end()
    device.queue.submit([encoder.finish()])
    return device.queue.read_buffer(out)


def adapter() -> str:
    messages: list[str] = []
    wgpu.logger.setLevel(logging.DEBUG)
    wgpu.logger.addFilter(lambda record: messages.append(record.getMessage()))
    found = wgpu.gpu.request_adapter_sync()
    require(set(FEATURES) <= found.features, f"the adapter lacks {set(FEATURES) - found.features}")
    device = found.request_device_sync(required_limits=DEFAULT_LIMITS)
    require(messages, "wgpu logged nothing")
    require(not any("missing downlevel" in text.lower() for text in messages), "wgpu calls the adapter downlevel")

    count = DEFAULT_LIMITS["max-storage-buffers-per-shader-stage"]
    buffers = [device.create_buffer_with_data(data=np.uint32([1 << i]), usage="STORAGE") for i in range(1, count)]
    code = "".join(f"@group(0) @binding({i}) var<storage, read_write> word{i}: u32;" for i in range(count))
    code += f"@compute @workgroup_size(1) fn main() {{ word0 = {' + '.join(f'word{i}' for i in range(1, count))}; }}"
    total = dispatch(device, code, *({"buffer": buffer} for buffer in buffers)).cast("I")[0]
    require(total == (1 << count) - 2, f"the buffers add up to {total}")
    return f"{len(FEATURES)} optional features, the default limits, and not downlevel"


def features() -> str:
    wanted = ["shader-f16", "shader-int64", "shader-int64-atomic-all-ops", "subgroup"]
    device = wgpu.gpu.request_adapter_sync().request_device_sync(required_features=wanted)
    code = """
        enable f16;
        @group(0) @binding(0) var<storage, read_write> out: array<atomic<u64>, 3>;
        @compute @workgroup_size(64) fn main(@builtin(local_invocation_index) i: u32,
                                             @builtin(subgroup_invocation_id) lane: u32) {
            atomicAdd(&out[0], u64(i) << 32);
            let sum = subgroupAdd(i);
            if lane == 0 { atomicAdd(&out[1], u64(sum)); }
            atomicMax(&out[2], u64(f32(f16(i) + 2048h)));
        }"""
    got = list(dispatch(device, code).cast("Q")[:3])
    total = sum(range(64))
    require(got == [total << 32, total, int(np.float16(63) + np.float16(2048))], f"the shader gave {got}")
    return "f16, subgroups and 64-bit atomics give the right values"


def textures() -> str:
    device = wgpu.utils.get_default_device()
    usage = "RENDER_ATTACHMENT|TEXTURE_BINDING"
    color, depth = (
        device.create_texture(size=(4, 4), format=name, usage=usage) for name in ("r32float", "depth32float")
    )
    code = """
        @group(0) @binding(0) var<storage, read_write> out: vec2f;
        @group(0) @binding(1) var color: texture_2d<f32>;
        @group(0) @binding(2) var depth: texture_depth_2d;
        @compute @workgroup_size(1) fn main() {
            out = vec2(textureLoad(color, vec2(3), 0).r, textureLoad(depth, vec2(3), 0)) + 1;
        }"""
    views = color.create_view(), depth.create_view()
    got = list(dispatch(device, code, *views).cast("f")[:2])
    require(got == [1, 1], f"new textures, plus 1, hold {got}")

    encoder = device.create_command_encoder()
    encoder.begin_render_pass(
        color_attachments=[{"view": views[0], "clear_value": (7, 0, 0, 0), "load_op": "clear", "store_op": "store"}],
        depth_stencil_attachment={
            "view": views[1],
            "depth_clear_value": 0.25,
            "depth_load_op": "clear",
            "depth_store_op": "store",
        },
    ).end()
    device.queue.submit([encoder.finish()])
    got = list(dispatch(device, code, *views).cast("f")[:2])
    require(got == [8, 1.25], f"cleared textures, plus 1, hold {got}")
    return "new textures hold zeros, and a render pass clears colour and depth"


print({"adapter": adapter, "features": features, "textures": textures}[sys.argv[1]]())
