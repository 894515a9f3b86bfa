#!/usr/bin/env python3
"""`tuff run --like` makes Tuff offer only what another device has."""

import codecs
import copy
import functools
import json
import re
import subprocess

from support import ENVIRONMENT, FOLDER, PROGRAM, TUFF, Case, compiled, main, needs, program

PHONE = {
    "profiles": {"VP_TEST_phone": {"api-version": "1.3.0", "capabilities": ["base", "more", ["doubles", "base"]]}},
    "capabilities": {
        "base": {
            "features": {
                "VkPhysicalDeviceFeatures": {"shaderInt64": True, "geometryShader": True},
                "VkPhysicalDeviceCooperativeMatrixFeaturesNV": {"cooperativeMatrix": True},
            },
            "properties": {
                "VkPhysicalDeviceProperties": {
                    "limits": {"maxComputeSharedMemorySize": 8192, "maxComputeWorkGroupCount": [100, 100, 100]}
                },
                "VkPhysicalDeviceSubgroupProperties": {
                    "subgroupSize": 16,
                    "supportedOperations": ["VK_SUBGROUP_FEATURE_BASIC_BIT", "VK_SUBGROUP_FEATURE_FROM_THE_FUTURE"],
                },
            },
        },
        "more": {
            "extensions": {"VK_KHR_push_descriptor": 2, "VK_NV_mesh_shader": 1},
            "properties": {
                "VkPhysicalDeviceProperties": {
                    "limits": {"maxComputeSharedMemorySize": 20000, "maxImageDimension2D": "0x100000"}
                }
            },
        },
        "doubles": {"features": {"VkPhysicalDeviceFeatures": {"shaderFloat64": True}}},
    },
}
HEAD = """#version 460
#extension GL_KHR_shader_subgroup_arithmetic : require
layout(binding = 0) buffer Results { uint words[]; };
"""


def saved(description, name="device.json"):
    (FOLDER / name).write_text(json.dumps(description, indent=1))
    return FOLDER / name


def vulkaninfo(*options):
    path = FOLDER / "vulkaninfo.json"
    # A driver that is built with ASan needs its runtime to be loaded first.
    runtime = re.findall(r"=> (\S*libasan\S*)", subprocess.check_output(["ldd", PROGRAM], text=True))
    preload = ["env", f"LD_PRELOAD={runtime[0]}", "ASAN_OPTIONS=detect_leaks=0"] if runtime else []
    command = [TUFF, "run", *options, *preload, "vulkaninfo", "--json", "-o", path]
    subprocess.run(command, env={**ENVIRONMENT, "TUFF_COMPAT": "0"}, check=True, capture_output=True)
    return json.loads(path.read_text())


@functools.cache
def own_report():
    return vulkaninfo()


def report_with(features=(), limits=(), **properties):
    """The test program asks for all features, so its devices are Tuff's own report with a few changes."""
    report = copy.deepcopy(own_report())
    device = report["capabilities"]["device"]
    device["properties"]["VkPhysicalDeviceProperties"]["deviceName"] = "Pocket [GPU]"
    device["properties"]["VkPhysicalDeviceProperties"]["limits"].update(limits)
    device["features"]["VkPhysicalDeviceFeatures"].update(features)
    for structure in device["properties"].values():
        structure.update({name: value for name, value in properties.items() if name in structure})
    return report


@needs("vulkaninfo")
class Offer(Case):
    def test_a_profile_gives_what_both_have(self):
        device = vulkaninfo("--like", saved(PHONE))["capabilities"]["device"]
        self.assertEqual(list(device["extensions"]), ["VK_KHR_push_descriptor"])
        features = device["features"]["VkPhysicalDeviceFeatures"]
        self.assertEqual({name for name in features if features[name]}, {"shaderInt64", "robustBufferAccess"})
        self.assertTrue(device["features"]["VkPhysicalDeviceVulkan13Features"]["synchronization2"])

        core, subgroups = (device["properties"][f"VkPhysicalDevice{part}Properties"] for part in ("", "Vulkan11"))
        self.assertEqual((core["deviceName"], core["apiVersion"]), ("Tuff (like VP_TEST_phone)", 1 << 22 | 3 << 12))
        self.assertEqual(subgroups["subgroupSize"], 16)
        self.assertEqual(subgroups["subgroupSupportedOperations"], ["VK_SUBGROUP_FEATURE_BASIC_BIT"])
        expected = {
            "maxComputeSharedMemorySize": 20000,  # the better of two
            "maxImageDimension2D": 32768,  # Tuff's
            "maxComputeWorkGroupInvocations": 128,  # Vulkan's
            "minStorageBufferOffsetAlignment": 256,
        }
        self.assertEqual({name: core["limits"][name] for name in expected}, expected)

    def test_a_devices_report_narrows_the_formats(self):
        report = copy.deepcopy(own_report())
        formats = report["capabilities"]["device"]["formats"]
        del formats["VK_FORMAT_R64_UINT"], formats["VK_FORMAT_R64G64_UINT"]
        kept = formats["VK_FORMAT_R8_UNORM"]["VkFormatProperties"]
        kept["optimalTilingFeatures"].remove("VK_FORMAT_FEATURE_STORAGE_IMAGE_BIT")
        kept["bufferFeatures"] = ["VK_FORMAT_FEATURE_UNIFORM_TEXEL_BUFFER_BIT"]
        offered = vulkaninfo("--like", saved(report))["capabilities"]["device"]["formats"]
        self.assertNotIn("VK_FORMAT_R64_UINT", offered)
        self.assertNotIn("VK_FORMAT_R64G64_UINT", offered)
        self.assertEqual(offered["VK_FORMAT_R8_UNORM"]["VkFormatProperties"], kept)

    def test_like_itself_tuff_is_unchanged(self):
        own, alike = (report["capabilities"] for report in (own_report(), vulkaninfo("--like", saved(own_report()))))
        name = own["device"]["properties"]["VkPhysicalDeviceProperties"]["deviceName"]
        alike["device"]["properties"]["VkPhysicalDeviceProperties"]["deviceName"] = name
        self.assertEqual(alike, own)


@needs("vulkaninfo")
class Pipelines(Case):
    def run_like(self, report, text, status=0, **settings):
        module = compiled("like.comp", HEAD + text)
        return self.tuff("run", "--like", saved(report), PROGRAM, module, status=status, **settings)

    def test_shared_memory_is_refused_only_past_the_limit(self):
        report = report_with(limits={"maxComputeSharedMemorySize": 16384})
        text = "shared uint a, b[N], unused[999]; void main() { a = 1; b[words[0]] = 2; words[1] = a + b[0]; }"
        self.assertIn("results: 0 3", self.run_like(report, text.replace("N", "4095")))
        self.tuff("run", PROGRAM, compiled("like.comp", HEAD + text.replace("N", "4096")))  # Now it is in the cache.
        refusal = "it has 16388 bytes of shared memory, and maxComputeSharedMemorySize is 16384 on Pocket [GPU]\n"
        self.assertIn(refusal, self.run_like(report, text.replace("N", "4096"), status=1))

    def test_the_line_names_the_limit_or_the_feature(self):
        no_buffers = {f"maxPerStageDescriptor{kind}StorageBuffers": 0 for kind in ("", "UpdateAfterBind")}
        push = "layout(push_constant) uniform P { uint p[33]; }; void main() { words[0] = p[32]; }"
        for report, text, name in (
            (report_with(limits={"maxComputeWorkGroupInvocations": 128}), "layout(local_size_x = 129) in;", "is 128"),
            (report_with(limits={"maxComputeWorkGroupSize": [9, 9, 4]}), "layout(local_size_z = 5) in;", "Size[2]"),
            (report_with(limits={"maxPushConstantsSize": 128}), push, "132 bytes of push constants"),
            (report_with(limits=no_buffers, **no_buffers),
             "void main() { words[0] = 1; }", "1 storage buffers, and maxPerStageDescriptorStorageBuffers is 0"),
            (report_with({"shaderFloat64": False}), "void main() { words[0] = uint(words[1] * .1lf); }",
             "its capability Float64 needs shaderFloat64, which Pocket [GPU] lacks"),
            (report_with(subgroupSupportedOperations=["VK_SUBGROUP_FEATURE_BASIC_BIT"]),
             "void main() { words[0] = subgroupAdd(words[1]); }", "needs VK_SUBGROUP_FEATURE_ARITHMETIC_BIT"),
        ):  # fmt: skip
            self.assertIn(name, self.run_like(report, text if "main" in text else text + "void main() {}", status=1))

    def test_shaders_get_the_subgroup_size(self):
        text = "layout(local_size_x = 128) in; void main() { words[0] = subgroupAdd(1); }"
        self.assertIn("results: 8 ", self.run_like(report_with(subgroupSize=8), text))
        self.assertIn("results: 4 ", self.run_like(report_with(subgroupSize=8), text, TUFF_SUBGROUP_SIZE="4"))
        output = self.run_like(report_with(subgroupSize=128, minSubgroupSize=128, maxSubgroupSize=128), text)
        self.assertIn("has subgroups of 128, which Tuff has not; it uses 64", output)
        self.assertIn("results: 64 ", output)

    def test_a_grid_past_the_limit_is_skipped(self):
        report = report_with(limits={"maxComputeWorkGroupCount": [15, 1, 1]})
        output = self.tuff("run", "--like", saved(report), *program("clean"))
        self.assertIn("maxComputeWorkGroupCount[0] is 15", output)
        self.assertIn("results: 0 0 0", output)


class Files(Case):
    def what_the_driver_gets(self, path, *options):
        return self.tuff("run", "--like", path, *options, "sh", "-c", 'cat "$TUFF_LIKE"')

    def test_any_encoding_gives_the_same(self):
        text = json.dumps(PHONE, indent=1).replace("phone", "t\u00e9l\U0001f4de")
        path = FOLDER / "encoded.json"
        path.write_text(text, encoding="utf-8")
        plain = self.what_the_driver_gets(path)
        self.assertIn("name VP_TEST_t\u00e9l\U0001f4de\n", plain)
        text = text.replace("\n", "\r\n")
        for data in (text.encode("utf-8-sig"), text.encode("utf-16"), codecs.BOM_UTF16_BE + text.encode("utf-16-be")):
            path.write_bytes(data)
            self.assertEqual(self.what_the_driver_gets(path), plain)

    def test_one_of_several_profiles_is_chosen_and_may_include_another(self):
        tablet = {"api-version": "1.4.0", "profiles": ["VP_TEST_phone"], "capabilities": ["doubles"]}
        path = saved({**PHONE, "profiles": {**PHONE["profiles"], "tablet": tablet}})
        self.assertIn("--profile: VP_TEST_phone, tablet", self.tuff("run", "--like", path, "true", status=2))
        lines = self.what_the_driver_gets(path, "--profile=tablet").splitlines()
        self.assertLessEqual({"feature shaderFloat64", "feature shaderInt64"}, set(lines))

    def test_a_malformed_file_gets_one_line_that_names_the_place(self):
        good = json.dumps(PHONE, indent=1)
        limits = "capabilities.base.properties.VkPhysicalDeviceProperties.limits"
        for text, part in (
            ("", "bad.json:1:1: this is not JSON"),
            ('{\n "profiles": {\n  "a" 1}}', "bad.json:3:7: this is not JSON"),
            (good + "}", "more follows its end"),
            ("[" * 1000, "too deep"),
            (good.encode("utf-16-le").decode(), "has a zero at byte 1"),
            ("[]", "the top level must be an object"),
            ("{}", "profiles is missing"),
            (good.replace("1.3.0", "new"), "profiles.VP_TEST_phone.api-version must be a version"),
            (good.replace('"more",', '"less",'), "capabilities.less is missing"),
            (good.replace('"api-', '"profiles": ["VP_TEST_phone"], "api-'), "includes itself"),
            (good.replace("8192", "-1"), f"{limits}.maxComputeSharedMemorySize must be a number"),
            (good.replace("8192", "null"), f"{limits}.maxComputeSharedMemorySize must be a number"),
            (good.replace("100,", "", 1), f"{limits}.maxComputeWorkGroupCount must be an array of three"),
            (good.replace("true", '"yes"', 1), "VkPhysicalDeviceFeatures.shaderInt64 must be a boolean"),
        ):
            (FOLDER / "bad.json").write_text(text)
            output = self.tuff("run", "--like", FOLDER / "bad.json", "echo", "ran", status=2)
            self.assertRegex(output, r"\Atuff: [^\n]+\n\Z")
            self.assertIn(part, output)


if __name__ == "__main__":
    main()
