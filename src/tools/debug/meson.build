debug_sources = files(
  'bytes.c',
  'code_' + isa + '.c',
  'debuggee.c',
  'dwarf.c',
  'elf.c',
  'follower.c',
  'session.c',
  'stand_in.c',
)
