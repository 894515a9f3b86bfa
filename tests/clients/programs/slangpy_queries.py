"""A pytest plug-in for slangpy's suite, whose tests of ray queries ask for ray pipelines although they use none."""

from __future__ import annotations

from typing import Any

import slangpy as spy

HAS_FEATURE = spy.Device.has_feature


def has_what_is_used(device: Any, feature: Any) -> Any:
    return HAS_FEATURE(device, spy.Feature.ray_query if feature == spy.Feature.ray_tracing else feature)


def pytest_runtest_setup(item: Any) -> None:
    queries = item.name.startswith("test_raytrace_") and item.callspec.params["mode"] == "compute"
    spy.Device.has_feature = has_what_is_used if queries else HAS_FEATURE
