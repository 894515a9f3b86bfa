#!/usr/bin/env python3
"""Writes a header that lets tests walk over what the driver offers: its commands, features, limits and formats.

usage: offered_names.py GENERATOR_DIR VK_XML OFFERED_TXT TUFF_VULKAN_H OUT_H
"""

import sys
import xml.etree.ElementTree as ET
from collections.abc import Iterable, Iterator
from pathlib import Path

sys.path.insert(0, sys.argv[1])
from registry import Registry, Structure, read_offered


def macro(name: str, rows: Iterable[str]) -> str:
    return " \\\n    ".join([f"#define {name}(X)", *rows])


def each_member_once(structures: Iterable[Structure]) -> list[Structure]:
    """The structures that sum up a core version, then those that they leave out."""
    summaries = [s for s in structures if s.name.startswith("VkPhysicalDeviceVulkan1")]
    summarised = {member.name for summary in summaries for member in summary.members}
    rest = [s for s in structures if s.members[0].name not in summarised]
    return summaries + sorted(rest, key=lambda s: s.name)


def members(structures: Iterable[Structure], prefix: str = "") -> Iterator[str]:
    for index, structure in enumerate(structures):
        for member in structure.members:
            if member.type not in ("char", "uint8_t") and "*" not in member.text:
                owner = prefix or f"s{index}"
                yield f'X("{member.name}", {member.type}, {owner}.{member.name})'


def chain(name: str, head: Structure, structures: list[Structure]) -> Iterator[str]:
    yield f"struct {name} {{\n    {head.name} core;"
    yield from (f"    {s.name} s{i};" for i, s in enumerate(structures))
    yield f"}};\nstatic inline void {name}_link(struct {name} *chain)\n{{\n    *chain = (struct {name}){{"
    for i, structure in enumerate([head, *structures]):
        yield f"        {{{structure.tag}, {f'&chain->s{i}' if i < len(structures) else 'NULL'}}},"
    yield "    };\n}"


def header(registry: Registry, xml: Path) -> Iterator[str]:
    features = each_member_once(registry.features.values())
    properties = each_member_once(registry.properties.values())
    yield "#pragma once"
    yield from chain("feature_chain", registry.structure("VkPhysicalDeviceFeatures2"), features)
    yield from chain("property_chain", registry.structure("VkPhysicalDeviceProperties2"), properties)
    core_features = members([registry.structure("VkPhysicalDeviceFeatures")], "core.features")
    limits = members([registry.structure("VkPhysicalDeviceLimits")], "core.properties.limits")
    yield macro("EACH_FEATURE", [*core_features, *members(features)])
    yield macro("EACH_PROPERTY", [*limits, *members(properties)])
    formats = ET.parse(xml).iterfind("formats/format")
    yield macro("EACH_FORMAT", (f"X({f.get('name')})" for f in formats))
    yield "static const char *const device_commands[] = {"
    for name, entry in registry.entry_points.items():
        if entry.command.parameters[0].type in ("VkDevice", "VkQueue", "VkCommandBuffer"):
            yield f'    "{name}",'
    yield "};"


def main() -> None:
    xml, offered, late_header, out = map(Path, sys.argv[2:])
    out.write_text("\n".join(header(Registry(xml, read_offered(offered), late_header), xml)) + "\n")


if __name__ == "__main__":
    main()
