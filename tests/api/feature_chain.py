#!/usr/bin/env python3
"""Writes a header with one pNext chain that holds each feature of the driver once.

usage: feature_chain.py GENERATOR_DIR VK_XML OFFERED_TXT TUFF_VULKAN_H OUT_H
"""

import sys
from pathlib import Path

sys.path.insert(0, sys.argv[1])
from registry import Registry, read_offered

xml, offered, late_header, out = map(Path, sys.argv[2:])
structures = list(Registry(xml, read_offered(offered), late_header).features.values())
summaries = [s for s in structures if s.name.startswith("VkPhysicalDeviceVulkan1")]
summarised = {member.name for summary in summaries for member in summary.members}
chain = summaries + [s for s in structures if s.members[0].name not in summarised]
chain.sort(key=lambda s: "DeviceAddressCommands" in s.name)

lines = ["#pragma once", "struct feature_chain {", "    VkPhysicalDeviceFeatures2 core;"]
lines += [f"    {s.name} s{i};" for i, s in enumerate(chain)]
lines += ["};", "static inline void feature_chain_link(struct feature_chain *chain, bool with_address_commands)", "{"]
lines += ["    *chain = (struct feature_chain){{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2, &chain->s0},"]
for i, structure in enumerate(chain):
    following = f"&chain->s{i + 1}" if i + 1 < len(chain) else "NULL"
    if i + 2 == len(chain):
        following = f"with_address_commands ? {following} : NULL"
    lines += [f"        {{{structure.tag}, {following}}},"]
out.write_text("\n".join([*lines, "    };", "}", ""]))
