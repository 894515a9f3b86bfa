# The C++ runtime that comes with LLVM has its own operators new and delete, which must not be mixed with ASan's.
fuzzer_link_args = ['-fsanitize=fuzzer', '-fno-sanitize-link-c++-runtime']
fuzzers = {
  'spirv': {'sources': ['spirv.c', 'mutator.c'], 'dependencies': jit},
  'blobs': {'sources': ['blobs.c'], 'dependencies': api_harness},
}
foreach name, parts : fuzzers
  if fuzzing
    executable('fuzz-' + name, kwargs: parts, link_args: fuzzer_link_args, link_language: 'cpp', export_dynamic: name == 'blobs')
  else
    # So that the compiler and the linter see it.
    static_library('fuzz-' + name, kwargs: parts)
  endif
endforeach
