"""A Python program that uses Vulkan itself and in a child. With an argument, it selects Tuff itself."""

import ctypes
import subprocess
import sys

if sys.argv[1:]:
    import tuff_vulkan

    tuff_vulkan.select()

INSTANCE_CREATE_INFO, NAME_OFFSET = 1, 20
vulkan = ctypes.CDLL("libvulkan.so.1")
instance, device, properties = ctypes.c_void_p(), ctypes.c_void_p(), (ctypes.c_uint64 * 256)()
assert vulkan.vkCreateInstance((ctypes.c_uint64 * 8)(INSTANCE_CREATE_INFO), None, ctypes.byref(instance)) == 0
assert vulkan.vkEnumeratePhysicalDevices(instance, ctypes.byref(ctypes.c_uint32(1)), ctypes.byref(device)) == 0
vulkan.vkGetPhysicalDeviceProperties(device, properties)
print("Python sees", ctypes.string_at(ctypes.addressof(properties) + NAME_OFFSET).decode(), flush=True)
subprocess.run(["collatz"], check=True)
