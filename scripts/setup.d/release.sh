# shellcheck shell=bash disable=SC2154
# Part of `scripts/setup --release`: what the packages need, and build-release/.

# conda-forge has SPIRV-Tools only as a shared library that needs the C++ runtime, and Debian has it as a static one.
unpack_validator() {
    say "unpacking from Debian unstable into $deps/validator: $*"
    rm -rf "$deps/validator"
    quietly "$root/scripts/unpack-debian" --alone "$deps/validator" "$@"
    local libraries name renamings=()
    libraries=$(echo "$deps"/validator/usr/lib/*-linux-gnu)
    # These come with glibc 2.38, and differ from the old ones only in reading "0b" as a prefix.
    for name in strto{l,ul,ll,ull}; do
        renamings+=(--redefine-sym "__isoc23_$name=$name")
    done
    objcopy "${renamings[@]}" "$libraries/libSPIRV-Tools.a"
    sed "s|=/usr|=$deps/validator/usr|" "$libraries/pkgconfig/SPIRV-Tools.pc" >"$deps/validator/SPIRV-Tools.pc"
}

prepare() {
    if [[ ! -f $deps/conda.done ]] || ! command -v apt-get >/dev/null; then
        say "packages are built on Debian with conda-forge's compilers; see docs/building.md"
        exit 77 # as a skipped test does
    fi
    ((EUID != 0)) || apt_install debootstrap # for scripts/test-release
    once conda-release conda_install wheel
    once validator unpack_validator spirv-tools-dev spirv-tools-headers
    # conda-forge's LLVM lacks the notices of the code that LLVM took from others.
    once notices "$root/scripts/unpack-debian" --release bookworm --alone "$deps/notices" llvm-22-runtime
    [[ ! -f $root/build-release/build.ninja ]] || return 0
    say "configuring $root/build-release"
    # GCC's own link command lacks the run path to .deps that conda-forge's has.
    gcc -dumpspecs | sed -n '/^\*link_command:/,/^$/p' >"$deps/plain.specs"
    LDFLAGS="-specs=$deps/plain.specs $LDFLAGS" PKG_CONFIG_PATH=$deps/validator:$PKG_CONFIG_PATH \
        quietly meson setup "$root/build-release" "$root" -Ddebug=false -Db_ndebug=true -Dtests=disabled \
        -Dexamples=disabled -Dvalidator=static --prefix=/usr --libdir=lib --strip
}
