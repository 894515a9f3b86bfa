# shellcheck shell=bash disable=SC2154
# Part of `scripts/setup --aarch64`: a cross compiler, AArch64's libraries, QEMU, and build-aarch64/.

sysroot=$deps/aarch64

unpack_sysroot() {
    say "unpacking from Debian unstable into $sysroot: $*"
    rm -rf "$sysroot"
    quietly "$root/scripts/unpack-debian" --arch arm64 "$sysroot" "$@"
    ln -s usr/lib "$sysroot/lib"
}

# Tests start one another, so the kernel has to hand AArch64's programs to QEMU. In a namespace that needs no root, and
# concerns no other process.
emulated() {
    local magic='\x7fELF\x02\x01\x01\x00\x00\x00\x00\x00\x00\x00\x00\x00\x02\x00\xb7\x00'
    local mask='\xff\xff\xff\xff\xff\xff\xff\x00\xff\xff\xff\xff\xff\xff\xff\xff\xfe\xff\xff\xff'
    # shellcheck disable=SC2016 # for the inner shell
    QEMU_LD_PREFIX=$sysroot QEMU_CPU=${QEMU_CPU-neoverse-n1} unshare --map-root-user --mount sh -c '
        mount -t binfmt_misc none "$1" && printf %s "$2" >"$1/register" && shift 2 && exec "$@"' - \
        "$deps/qemu/formats" ":aarch64:M::$magic:$mask:$deps/qemu/usr/bin/qemu-aarch64:PF" "$@"
}

write_cross_file() {
    local description
    mkdir -p "$sysroot/descriptions"
    for description in "$sysroot"/usr/{lib/aarch64-linux-gnu,share}/pkgconfig/*.pc; do
        sed "s|=/usr|=$sysroot/usr|" "$description" >"$sysroot/descriptions/${description##*/}"
    done
    local flags="'--no-default-config', '--target=aarch64-linux-gnu', '--sysroot=$sysroot'"
    cat >"$deps/aarch64.ini" <<INI
[host_machine]
system = 'linux'
cpu_family = 'aarch64'
cpu = 'aarch64'
endian = 'little'

[binaries]
c = ['clang', $flags]
cpp = ['clang', '--driver-mode=g++', $flags]
c_ld = 'lld'
cpp_ld = 'lld'
ar = 'llvm-ar'
strip = 'llvm-strip'
pkg-config = 'pkg-config'
llvm-config-22 = '$sysroot/usr/lib/llvm-22/bin/llvm-config'

[properties]
needs_exe_wrapper = false
pkg_config_libdir = '$sysroot/descriptions'
INI
}

prepare() {
    if [[ ! -f $deps/conda.done ]] || ! command -v apt-get >/dev/null; then
        say "the AArch64 build is made on Debian with conda-forge's compilers; see docs/building.md"
        exit 77 # as a skipped test does
    fi
    once conda-aarch64 conda_install clang=22 llvm-tools=22
    once qemu "$root/scripts/unpack-debian" --alone "$deps/qemu" qemu-user
    once aarch64 unpack_sysroot g++ llvm-22-dev zlib1g-dev libzstd-dev libxxhash-dev libvulkan-dev spirv-headers \
        spirv-tools-dev spirv-tools-headers libjson-c-dev libcmocka-dev libpng-dev
    mkdir -p "$deps/qemu/formats"
    if ! emulated true; then
        say "running AArch64's programs needs user namespaces and Linux 6.7 or later"
        exit 77
    fi
    unset CC CXX CFLAGS LDFLAGS PKG_CONFIG_PATH VK_LAYER_PATH
    runner=emulated
    [[ ! -f $root/build-aarch64/build.ninja ]] || return 0
    say "configuring $root/build-aarch64"
    write_cross_file
    quietly emulated meson setup "$root/build-aarch64" "$root" --cross-file "$deps/aarch64.ini" -Ddebug=false \
        -Dwerror=true -Dtests=enabled -Dexamples=enabled
}
