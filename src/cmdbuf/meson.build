cmdbuf_sources = files('image_transfer.c', 'record.c', 'record_query.c', 'sequences.c', 'stream.c', 'tensor_copy.c')
cmdbuf_lib = static_library('cmdbuf', cmdbuf_sources, dependencies: runtime)
cmdbuf = declare_dependency(link_with: cmdbuf_lib, dependencies: runtime)
