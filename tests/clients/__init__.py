"""Installs real Vulkan programs and checks their answers on a driver. `scripts/clients` is the command."""
