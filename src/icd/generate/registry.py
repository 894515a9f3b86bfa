"""Reads vk.xml, and keeps the commands and structures of what offered.txt names."""

from __future__ import annotations

import re
import xml.etree.ElementTree as ET
from dataclasses import dataclass, field
from pathlib import Path

# Draws, and the commands that set their state. These are generated; every other command is written in C.
GRAPHICS_NAME = re.compile(r"vkCmd(Draw|BindIndexBuffer|BindVertexBuffers|Set(?!Event|DeviceMask|Descriptor))")


@dataclass
class Declaration:
    """A parameter or a member."""

    name: str
    type: str
    text: str


@dataclass
class Command:
    name: str
    result: str
    parameters: list[Declaration]
    graphics: bool = False


@dataclass
class Structure:
    name: str
    tag: str
    members: list[Declaration]


@dataclass
class Extension:
    name: str
    version: int
    of_instance: bool


@dataclass
class EntryPoint:
    """One spelling of a command, with the core version or the extensions that provide it."""

    command: Command
    version: str | None = None
    extensions: list[str] = field(default_factory=list)


def for_vulkan(element: ET.Element) -> bool:
    return "vulkan" in element.get("api", "vulkan").split(",")


def declaration(element: ET.Element) -> Declaration:
    parts = [element.text or ""]
    for child in element:
        parts += ["" if child.tag == "comment" else child.text or "", child.tail or ""]
    return Declaration(element.findtext("name", ""), element.findtext("type", ""), " ".join("".join(parts).split()))


def read_offered(path: Path) -> dict[str, list[str]]:
    """Maps each version and extension to its features."""
    text = re.sub(r"\n +", " ", re.sub(r"#.*", "", path.read_text()))
    offered: dict[str, list[str]] = {}
    for line in filter(str.strip, text.splitlines()):
        name, *features = line.split()
        offered.setdefault(name, []).extend(features)
    return offered


class Registry:
    def __init__(self, xml: Path, offered: dict[str, list[str]], late_header: Path) -> None:
        root = ET.parse(xml).getroot()
        self.offered = offered
        self.extensions: list[Extension] = []
        self.entry_points: dict[str, EntryPoint] = {}
        self.features: dict[str, Structure] = {}
        self.properties: dict[str, Structure] = {}
        self._types = {e.get("name", ""): e for e in root.iterfind("types/type") if for_vulkan(e)}
        self._definitions = {
            e.get("name", e.findtext("proto/name", "")): e for e in root.iterfind("commands/command") if for_vulkan(e)
        }
        self.commands: dict[str, Command] = {}

        for version in filter(for_vulkan, root.iterfind("feature")):
            if "VK_VERSION_" + version.get("number", "").replace(".", "_") in offered:
                self._add_requirements(version)
        extensions = {e.get("name", ""): e for e in root.iterfind("extensions/extension")}
        late = dict(re.findall(r"^#ifndef (\w+)$(.*?)^#endif", late_header.read_text(), re.MULTILINE | re.DOTALL))
        for name in sorted(n for n in offered if n.startswith("VK_") and not n.startswith("VK_VERSION")):
            if name in extensions:
                self._add_extension(extensions[name])
            else:
                self._add_late_extension(name, late[name])

    def structure(self, name: str) -> Structure:
        members = [m for m in self._types[name].iterfind("member") if for_vulkan(m)]
        own = [d for d in map(declaration, members) if d.name not in ("sType", "pNext")]
        return Structure(name, members[0].get("values", ""), own)

    def _holds(self, depends: str) -> bool:
        """Evaluates one of vk.xml's conditions, whose operators have equal precedence, against what is offered."""
        while (inner := re.search(r"\(([^()]*)\)", depends)) is not None:
            depends = depends.replace(inner[0], "VK_VERSION_1_0" if self._holds(inner[1]) else "none")
        result = True
        for operator, name in re.findall(r"([+,])([\w:]+)", "+" + depends):
            result = (result and name in self.offered) if operator == "+" else (result or name in self.offered)
        return result

    def _add_extension(self, element: ET.Element) -> None:
        version = next(e for e in element.iter("enum") if e.get("name", "").endswith("_SPEC_VERSION"))
        of_instance = element.get("type") == "instance"
        self.extensions.append(Extension(element.get("name", ""), int(version.get("value", "")), of_instance))
        self._add_requirements(element)

    def _add_requirements(self, source: ET.Element) -> None:
        for block in filter(for_vulkan, source.iterfind("require")):
            # Programs that use shader objects load all of their state commands, whatever else is offered.
            if not self._holds(block.get("depends", "")) and source.get("name") != "VK_EXT_shader_object":
                continue
            for element in block.iterfind("type"):
                self._add_structure(element.get("name", ""))
            for element in block.iterfind("command"):
                name = element.get("name", "")
                entry = self.entry_points.setdefault(name, EntryPoint(self._command(name)))
                if source.tag == "feature":
                    entry.version = source.get("number", "").replace(".", "_")
                elif source.get("name") not in entry.extensions:
                    entry.extensions.append(source.get("name", ""))

    def _add_structure(self, name: str) -> None:
        while name in self._types and self._types[name].get("alias"):
            name = self._types[name].get("alias", "")
        extends = self._types[name].get("structextends", "").split(",") if name in self._types else []
        if "VkPhysicalDeviceFeatures2" in extends:
            self.features[name] = self.structure(name)
        elif "VkPhysicalDeviceProperties2" in extends:
            self.properties[name] = self.structure(name)

    def _command(self, name: str) -> Command:
        while self._definitions[name].get("alias"):
            name = self._definitions[name].get("alias", "")
        element = self._definitions[name]
        parameters = [declaration(p) for p in element.iterfind("param") if for_vulkan(p)]
        command = Command(name, element.findtext("proto/type", ""), parameters, bool(GRAPHICS_NAME.match(name)))
        return self.commands.setdefault(name, command)

    def _add_late_extension(self, extension: str, header: str) -> None:
        """Takes from its part of include/tuff/vulkan.h what an older vk.xml does not describe."""
        self.extensions.append(Extension(extension, int(re.findall(r"_SPEC_VERSION (\d+)", header)[0]), False))
        feature, name = re.findall(r"VkBool32 (\w+);\n} (\w+);", header)[0]
        tag = re.findall(r"VK_STRUCTURE_TYPE_\w+_FEATURES_KHR", header)[0]
        self.features[name] = Structure(name, tag, [Declaration(feature, "VkBool32", f"VkBool32 {feature}")])
        for result, name, types in re.findall(r"(\w+)\(VKAPI_PTR \*PFN_(\w+)\)\(([^)]*)\)", header):
            parameters = [Declaration(f"p{i}", t.strip(), f"{t.strip()} p{i}") for i, t in enumerate(types.split(","))]
            self.commands[name] = Command(name, result, parameters, bool(GRAPHICS_NAME.match(name)))
            self.entry_points[name] = EntryPoint(self.commands[name], None, [extension])
