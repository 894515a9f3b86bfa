amber_sources = files(
  'amber_names.c',
  'amber_pipeline.c',
  'amber_script.c',
  'data.c',
  'device.c',
  'dispatch.c',
  'main.c',
  'reader.c',
  'resource.c',
  'shader.c',
  'vk_script.c',
)
