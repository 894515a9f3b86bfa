#!/usr/bin/env python3
"""Writes the lists that `tuff run --like` needs, as macros.

usage: like_tables.py VK_XML OFFERED_TXT TUFF_VULKAN_H OUT_H
"""

from __future__ import annotations

import re
import sys
import xml.etree.ElementTree as ET
from collections.abc import Iterable, Iterator
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "generate"))

from generate import RENAMED, all_features, extension_constant
from registry import Registry, for_vulkan, read_offered

TYPES = {
    "VkBool32": "BOOLEAN",
    "float": "FLOAT",
    "int32_t": "SIGNED",
    "int64_t": "SIGNED",
    "uint32_t": "UNSIGNED",
    "uint64_t": "UNSIGNED",
    "size_t": "UNSIGNED",
    "VkDeviceSize": "UNSIGNED",
    "VkSampleCountFlags": "FLAGS",
    "VkShaderStageFlags": "FLAGS",
    "VkSubgroupFeatureFlags": "FLAGS",
}
ENUMERATIONS = [
    "VkFormat",
    "VkFormatFeatureFlagBits",
    "VkFormatFeatureFlagBits2",
    "VkSampleCountFlagBits",
    "VkShaderStageFlagBits",
    "VkSubgroupFeatureFlagBits",
]
# These describe Tuff's own data, so another value would be untrue.
OWN_FACTS = re.compile(
    r"Descriptor(Size|Alignment)|DataSize|Reserved|(MemoryMap|Heap)Alignment|SingleArray|[Pp]recisionBits"
)


class Tables:
    def __init__(self, xml: Path, offered: Path, late_header: Path) -> None:
        self.root = ET.parse(xml).getroot()
        self.registry = Registry(xml, read_offered(offered), late_header)
        self.types = {e.get("name", ""): e for e in self.root.iterfind("types/type") if for_vulkan(e)}
        self.features = all_features(self.registry)

    def structures(self) -> Iterator[str]:
        """X(name): those whose members mean what Tuff's of the same name do."""
        own = {"VkPhysicalDeviceFeatures", "VkPhysicalDeviceProperties", *self.registry.features}
        own.update(self.registry.properties)
        aliases = {name for name, element in self.types.items() if element.get("alias") in own}
        yield from sorted(own | aliases)

    def limits(self) -> Iterator[str]:
        """X(name, place in struct properties, type, count, whether less is better)"""
        places = {
            "VkPhysicalDeviceLimits": "core.limits.",
            "VkPhysicalDeviceSparseProperties": "core.sparseProperties.",
        }
        seen = set()
        for structure in [*places, *self.registry.properties]:
            for member in filter(for_vulkan, self.types[structure].iterfind("member")):
                name, kind = member.findtext("name", ""), TYPES.get(member.findtext("type", ""))
                rule = member.get("limittype", "").split(",")[0]
                count = re.search(r"\[(\d)\]", "".join(member.itertext()))
                rule = "max" if name.startswith("max") and rule == "min" else rule  # vk.xml has some reversed
                # The floats are passed as whole numbers, which suits those of samplers.
                is_whole = kind != "FLOAT" or name.startswith("maxSampler")
                is_limit = kind and rule in ("max", "min", "bitmask", "true") and is_whole
                if is_limit and name not in seen and not OWN_FACTS.search(name):
                    seen.add(name)
                    place = places.get(structure, "") + RENAMED.get(name, name)
                    yield f"{name}, {place}, {kind}, {count[1] if count else 1}, {str(rule == 'min').lower()}"

    def constants(self) -> Iterator[str]:
        """X(name, value): formats and flags."""
        elements = [(e, "0") for name in ENUMERATIONS for e in self.root.iterfind(f"enums[@name='{name}']/enum")]
        for source in [*self.root.iterfind("feature"), *self.root.iterfind("extensions/extension")]:
            added = (e for e in source.iterfind("require/enum") if e.get("extends") in ENUMERATIONS)
            elements += [(e, e.get("extnumber", source.get("number", ""))) for e in added]
        values = {}
        for element, extension in elements:
            name = element.get("name", "")
            if "bitpos" in element.attrib:
                values[name] = 1 << int(element.attrib["bitpos"])
            elif "offset" in element.attrib:
                values[name] = 1_000_000_000 + 1000 * (int(extension) - 1) + int(element.attrib["offset"])
            elif "value" in element.attrib:
                values[name] = int(element.attrib["value"], 0)
        values.update({e.attrib["name"]: values[e.attrib["alias"]] for e, _ in elements if e.get("alias") in values})
        yield from (f"{name}, {value}U" for name, value in values.items())

    def required_features(self) -> Iterator[str]:
        """X(version, feature): those that every device of that version has."""
        for version in filter(for_vulkan, self.root.iterfind("feature")):
            for block in filter(for_vulkan, version.iterfind("require")):
                for feature in [] if block.get("depends") else block.iterfind("feature"):
                    if feature.get("name") in self.features:
                        yield f"VK_API_VERSION_{version.attrib['number'].replace('.', '_')}, {feature.get('name')}"

    def condition(self, enable: ET.Element) -> tuple[str, str] | None:
        """A name for one of the things that allow a capability, and a test of the physical device `p` for it."""
        extension, feature, member = (enable.get(key, "") for key in ("extension", "feature", "member"))
        if version := enable.get("version", "").replace("API_", ""):
            return version, f"p->properties.core.apiVersion >= {version.replace('VK_', 'VK_API_')}"
        if extension in self.registry.offered:
            return extension, f"!p->like.lacks[{extension_constant(extension)}]"
        if feature in self.features:
            return feature, f"p->features.{feature}"
        if member and enable.get("property") in self.registry.properties:
            value = enable.attrib["value"]
            return member if value == "VK_TRUE" else value, f"p->properties.{RENAMED.get(member, member)} & {value}"
        return None

    def capabilities(self) -> Iterator[str]:
        """X(SPIR-V's name, what it needs, whether the device has that)"""
        for capability in self.root.iterfind("spirvcapabilities/spirvcapability"):
            if conditions := dict(filter(None, map(self.condition, capability))):
                test = " || ".join(f"({test})" for test in conditions.values())
                yield f'{capability.get("name")}, "{" or ".join(conditions)}", {test}'


def macro(name: str, rows: Iterable[str]) -> str:
    return " \\\n    ".join([f"#define {name}(X)", *(f"X({row})" for row in rows)]) + "\n"


def main() -> None:
    *inputs, output = map(Path, sys.argv[1:])
    tables = Tables(*inputs)
    parts = [
        "/* Generated by src/icd/physical/like_tables.py, which describes the lists. */\n#pragma once\n",
        macro("LIKE_STRUCTURES", tables.structures()),
        macro("LIKE_LIMITS", tables.limits()),
        macro("LIKE_CONSTANTS", tables.constants()),
        macro("LIKE_REQUIRED_FEATURES", tables.required_features()),
        macro("LIKE_CAPABILITIES", tables.capabilities()),
    ]
    output.write_text("\n".join(parts))


if __name__ == "__main__":
    main()
